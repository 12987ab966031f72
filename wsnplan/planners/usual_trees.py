"""The trees that ordinary routing protocols build, to measure a plan against."""

from collections.abc import Callable

import numpy as np

from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan
from wsnplan.planners import outcomes
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers.flows import Routing, along_tree
from wsnplan.solvers.network import Network

Metric = Callable[[Network], Floats]


def _hops(network: Network) -> Floats:
    return np.ones(len(network.source))


def _expected_transmissions(network: Network) -> Floats:
    return np.array(network.attempts)


# Each metric breaks the ties of the one before, and energy breaks what is left.
_METRICS: dict[str, tuple[Metric, ...]] = {
    "etx": (_expected_transmissions,),
    "min-hop": (_hops, _expected_transmissions),
}


def compare_with(plan: Plan) -> dict[str, Plan]:
    """The baselines for a plan's network, sharing its bound."""
    network = Network.of(plan.site)
    return {name: tree_plan(name, network, lambda: Bound.of(plan)) for name in _METRICS}


def tree_routing(name: str, network: Network) -> Routing:
    links, rest = np.arange(len(network.source)), network
    for metric in _METRICS[name]:
        tight = rest.tight(metric(rest))
        links, rest = links[tight], rest.only(tight)
    routing = along_tree(rest, rest.shortest_tree(rest.energy))
    return Routing(links[routing.links], routing.flow)


def tree_plan(name: str, network: Network, bound: Callable[[], Bound]) -> Plan:
    """`bound` is called only if the tree fits its links."""
    routing = tree_routing(name, network)
    if routing.congestion(network).max(initial=0) > 1 + 1e-9:
        return outcomes.too_full(name, network, routing)
    return outcomes.routed(name, network, routing, bound())
