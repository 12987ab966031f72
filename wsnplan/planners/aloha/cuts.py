"""Decides whether the traffic fits given capacities: with a routing, or with a cut."""

from dataclasses import dataclass, replace

import numpy as np

from wsnplan.model.deployment import Links
from wsnplan.model.fields import Floats, Indices
from wsnplan.planners import lifetime
from wsnplan.planners.aloha.channel import SLACK
from wsnplan.planners.outcomes import Bound, links_of
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.maxflow import minimum_cut
from wsnplan.solvers.network import Network


@dataclass(frozen=True)
class Cut:
    """Weights on nodes and tolls on links: 1 on a minimum cut, or any numbers on lossy links.

    In every routing, Σ weight · load + Σ toll · flow is at least `needed`.
    """

    weight: Floats
    toll: Floats
    needed: float

    @classmethod
    def of(cls, network: Network, weight: Floats, toll: Floats) -> "Cut":
        distance = network.shortest_tree(network.lengths(weight) + toll).distance
        return cls(weight, toll, float(np.sum(network.rate * distance)))

    @property
    def nodes(self) -> Indices:
        return np.flatnonzero(self.weight)

    @property
    def links(self) -> Indices:
        return np.flatnonzero(self.toll)

    def carries(self, network: Network, capacity_bps: Floats) -> float:
        """The most that the same sum can be, given a capacity for each of `nodes`."""
        tolls = np.sum(self.toll[self.links] * network.bandwidth[self.links])
        return float(np.sum(self.weight[self.nodes] * capacity_bps) + tolls)


def fit(network: Network, capacity_bps: Floats) -> Routing | Cut:
    """A routing within the nodes' capacities that wastes fewest sends, or why there is none.

    On perfect links maximum flow decides. It counts a bit once on every link, so on lossy links
    its cuts still hold, but traffic that passes it may not fit.
    """
    if (cut := minimum_cut(network, capacity_bps)) is not None:
        return Cut.of(network, cut[0].astype(float), cut[1].astype(float))
    return _route(network, capacity_bps)


def _route(network: Network, capacity_bps: Floats) -> Routing | Cut:
    """With capacities for batteries, the traffic fits if the longest lifetime is 1 or more."""
    closed = network.senders & (capacity_bps == 0)
    nodes = replace(network.site.nodes, energy_j=np.where(capacity_bps > 0, capacity_bps, np.inf))
    rest = replace(network, site=replace(network.site, nodes=nodes)).only(~closed[network.source])
    plan = lifetime.longest(rest.only(rest.reachable[rest.target]))

    if plan.lifetime_s >= 1 - SLACK:
        return Routing(links_of(network, plan.flows), plan.flows.rate_bps)
    weight, toll = np.zeros(network.size), np.zeros(len(network.source))
    if plan.overload is not None:
        toll[links_of(network, Links(*np.array(plan.overload.links).T))] = 1
    else:
        weight, full = Bound.of(plan).price_s_per_j * plan.bound_s, plan.link_prices
        toll[links_of(network, full)] = full.price_s_per_bps
    if closed.any():  # they carry nothing, so any weight is free: make them no short cut
        lengths = np.where(closed[network.source], np.inf, network.lengths(weight) + toll)
        weight[closed] = network.shortest_tree(lengths).distance.max()
    return Cut.of(network, weight, toll)
