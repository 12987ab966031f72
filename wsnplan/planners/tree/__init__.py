"""The longest-lived routing with one parent for each node, as RPL, Thread and TSCH can hold.

That is NP-hard. The search starts from the lifetime LP's flows, whose bound the plan carries, and a
small network is then solved exactly. `docs/concepts/tree.md` has the method.
"""

from dataclasses import dataclass, replace

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.details import TreeDetails
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import Kind, Plan
from wsnplan.planners import lifetime, outcomes, tdma
from wsnplan.planners.planner import Planner, check_ranges, option
from wsnplan.planners.tree import exact, presenter, starts
from wsnplan.solvers import tree_search
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.labels import fewest_hops
from wsnplan.solvers.network import Network
from wsnplan.verify.tree import check_tree

_NAME = "tree"


@dataclass(frozen=True)
class Options:
    max_hops: int | None = option(None, help="The most hops that any packet may take.")

    def __post_init__(self) -> None:
        check_ranges(self, ("max_hops", (self.max_hops or 0) >= 0, "0 or more"))


def solve(site: Deployment, options: Options) -> Plan:
    network = Network.of(site)
    best = outcomes.stranded(_NAME, network) or lifetime.longest(network)
    if best.status == "infeasible":
        return best
    if refusal := too_few_hops(_NAME, network, options.max_hops):
        return refusal
    goal = _goal(network, options.max_hops)
    sweeps = int(np.clip(300_000 / max(len(network.source), 1), 16, 120))
    found = tree_search.improved(goal, starts.from_optimum(goal, best), sweeps)
    tree, exhaustive = exact.best_tree(found)
    routing = Routing(tree.links, tree.load[tree.senders])
    if tree.excess:
        return outcomes.too_full(_NAME, network, routing)
    return replace(
        outcomes.routed(_NAME, network, routing, outcomes.Bound.of(best)),
        parents=starts.named(network, tree.exits),
        fallbacks=starts.named(network, tree_search.fallbacks(tree)),
        figures=TreeDetails(worst_hops=tree.hops, exhaustive=exhaustive).figures(),
    )


def too_few_hops(planner: str, network: Network, limit: int | None) -> Plan | None:
    """The infeasible plan, if some node with data is further than that from every sink."""
    fewest = fewest_hops(network)
    least = int(fewest[network.rate > 0].max(initial=0))
    if limit is None or limit >= least:
        return None
    reason = (
        f"{tdma.too_far(network, fewest, limit)} The least that can be met is --max-hops {least}."
    )
    return tdma.unmet(planner, network, reason, {"least_hops": least})


def _goal(network: Network, max_hops: int | None) -> tree_search.Goal:
    send = network.send / network.battery[network.source]
    receive = network.receive / network.battery[network.target]

    def ends(links: Indices, load: Floats) -> tuple[Floats, Floats]:
        return load * send[links], load * receive[links]

    def overload(links: Indices, load: Floats) -> Floats:
        return np.maximum(load / network.bandwidth[links] - 1, 0)

    floor = network.floor_w / network.battery
    return tree_search.Goal(network, floor, ends, overload, 1e-9, max_hops)


TREE = Planner(
    "The longest lifetime with one parent for each node.",
    solve,
    Options,
    kind=Kind("tree", check_tree, presenter.present, ("parents", "fallbacks"), TreeDetails),
)
