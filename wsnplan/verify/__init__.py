"""The independent check: recomputes every promise of a plan from the plan and its deployment.

Nothing here calls a solver or shares arithmetic with the planners. Each `Kind` of plan names its
checker among these modules.
"""

from dataclasses import MISSING, fields

from wsnplan.model.details import Details
from wsnplan.model.errors import VerificationError
from wsnplan.model.plan import PARTS, Kind, Plan
from wsnplan.verify.steady import check_steady_flows
from wsnplan.verify.terms import BrokenPromise, figure, require

FLOWS = Kind("flows", check_steady_flows, parts=("paths", "rota"))


def verify(plan: Plan) -> None:
    """Raises `VerificationError`, naming the first promise that the plan does not keep."""
    kind = plan.resolved_kind or FLOWS
    try:
        statuses = ("optimal", "feasible", "infeasible")
        require(plan.status in statuses, f"{plan.status!r} is no status")
        require(plan.kind in (None, kind.name), f"there is no checker for its kind {plan.kind}")
        for part in PARTS:
            require(
                part in kind.parts or not getattr(plan, part),
                f"the checker of {kind.name} plans does not cover its {part}",
            )
        if kind.details and plan.status != "infeasible":
            _check_details(plan, kind.details)
        kind.check(plan)
    except BrokenPromise as broken:
        raise VerificationError(
            f"The {plan.planner} plan for {plan.deployment} failed its check: {broken}. "
            "It is neither shown nor stored; plan again, and report it if this repeats."
        ) from None


def _check_details(plan: Plan, details: type[Details]) -> None:
    """The plan states each that has no default, so that `Plan.details` can be read."""
    for field in fields(details):
        if field.default is MISSING and field.default_factory is MISSING:
            figure(plan, field.name)
