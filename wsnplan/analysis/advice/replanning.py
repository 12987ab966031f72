"""Plans of changed networks, on the terms of the plan that they are to improve on."""

from wsnplan import planning
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan


def hop_limit(plan: Plan) -> int | None:
    return plan.options.get("max_hops")


def plan_like(base: Plan, site: Deployment) -> Plan:
    """Checked, within the same hop limit, and as one step of a search."""
    with progress.inner_step():
        return planning.plan(site, max_hops=hop_limit(base))
