"""The longest lifetime when packets collide, after Shiou, Lin, Cheng and Wen.

`docs/concepts/aloha.md` has the model and the methods.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment
from wsnplan.model.details import AlohaDetails
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Budget, Kind, Plan
from wsnplan.model.plan_parts import Figure
from wsnplan.model.words import listed
from wsnplan.planners import outcomes
from wsnplan.planners.aloha import answers, exact, lagrangean, model_warnings, presenter, primal
from wsnplan.planners.aloha.channel import Channel
from wsnplan.planners.planner import Planner, check_ranges, option
from wsnplan.solvers import flows
from wsnplan.verify.aloha import check_aloha

_ITERATIVE = {"lagrangean": lagrangean, "primal": primal}
_DUST = 1e-9  # a share below this is what is left of a path that was given up


@dataclass(frozen=True)
class Options:
    method: Literal["exact", "lagrangean", "primal", "shortest-path"] = option(
        "exact", help="How to find the routes."
    )
    iterations: int | None = option(
        None,
        help=f"The most iterations of lagrangean [{lagrangean.ITERATIONS}] "
        f"or primal [{primal.ITERATIONS}].",
    )

    def __post_init__(self) -> None:
        check_ranges(
            self, ("iterations", self.iterations is None or self.iterations > 0, "1 or more")
        )
        if self.iterations is not None and self.method not in _ITERATIVE:
            raise InputError(
                f"--iterations does not apply to the {self.method} method. "
                "Leave it out, or add --method lagrangean or --method primal."
            )


def solve(site: Deployment, options: Options) -> Plan:
    plan = _solve(energy.payload_only(site), options)
    if terms := energy.terms_beyond_payload(site):
        warning = (
            f"The aloha planner keeps to its paper's model, which leaves out {listed(terms)}. "
            "The lifetime planner counts them."
        )
        return replace(plan, site=site, warnings=(warning, *plan.warnings))
    return plan


def _solve(site: Deployment, options: Options) -> Plan:
    """Every method carries the exact one's bound, so that its plan says how far off it is."""
    channel = Channel.of(site)
    if stranded := outcomes.stranded(answers.NAME, channel.radio_links):
        return stranded
    best = exact.optimum(channel)
    if isinstance(best, exact.Jam):
        return answers.jammed(channel, best)
    if options.method == "shortest-path":
        return _shortest_paths(channel, best.proof)
    if options.method == "exact":
        return _plan(channel, best.routing, best.proof, {"bound_history_s": tuple(best.trials_s)})
    method = _ITERATIVE[options.method]
    record = method.run(channel, options.iterations or method.ITERATIONS)
    histories: dict[str, Figure] = {"history_s": tuple(record.history_s)}
    if record.bound_history_s:
        histories["bound_history_s"] = tuple(record.bound_history_s)
    plan = _plan(channel, record.best or best.routing, best.proof, histories)
    if record.best is None or (record.set_aside and plan.status != "optimal"):
        outcome = "its best routing that fits" if record.best else "the exact method's routing"
        warning = (
            f"The {options.method} method does not steer by bandwidths or by the limit of half "
            f"the bitrate, and ran into them. This is {outcome}."
        )
        return replace(plan, warnings=(warning, *plan.warnings))
    return plan


def _plan(
    channel: Channel, rough: flows.Routing, proof: exact.Proof, figures: dict[str, Figure]
) -> Plan:
    network = channel.network
    rough = replace(rough, flow=np.where(rough.shares(network) > _DUST, rough.flow, 0))
    routing = flows.cleaned(network, rough, network.shortest_tree(network.attempts))
    plan = answers.routed(channel, routing, proof)
    warnings = (
        *model_warnings.about_the_load(channel, routing),
        *model_warnings.about_the_site(channel, plan),
    )
    return replace(plan, figures={**figures, **plan.figures}, warnings=warnings)


def _shortest_paths(channel: Channel, proof: exact.Proof) -> Plan:
    """Section 5's baseline: fewest transmissions, each event from its nearest sensor."""
    network = channel.network
    routing = flows.along_tree(network, network.shortest_tree(network.attempts))
    if not channel.fits(routing):
        return answers.overloaded(channel, routing)
    return _plan(channel, routing, proof, {})


def _baselines(plan: Plan) -> dict[str, Plan]:
    if plan.options.get("method") == "shortest-path":
        return {}
    proof = exact.Proof(outcomes.Bound.of(plan), np.array(AlohaDetails.of(plan).cut))
    baseline = _shortest_paths(Channel.of(energy.payload_only(plan.site)), proof)
    return {
        "shortest-path": replace(
            baseline, site=plan.site, kind=_KIND.name, options={"method": "shortest-path"}
        )
    }


def _budget(plan: Plan) -> Budget:
    """Being awake stands for receiving."""
    site, rows = energy.payload_only(plan.site), plan.predictions.node
    flows, channel = plan.flows, Channel.of(site)
    offered = flows.rate_bps * energy.costs(site, flows.source, flows.target).attempts
    return channel.budget(
        np.bincount(flows.source, offered, len(site.nodes))[rows].astype(float), rows
    )


_KIND = Kind("aloha", check_aloha, presenter.present, ("paths",), AlohaDetails, budget=_budget)
ALOHA = Planner(
    "The longest lifetime when packets collide; shares events among their sensors.",
    solve,
    Options,
    _baselines,
    routes_events=True,
    kind=_KIND,
)
