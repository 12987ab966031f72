"""The proofs of `bound.py`, `routing.py` and `energy.py`, for a deployment less one node or link.

Building a deployment and a plan for each outage would cost more than solving it. So the links'
costs are read once, and each claim is checked against those that its outage leaves.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.outage import Outage, Rerouting
from wsnplan.model.plan import LinkPrices, Plan
from wsnplan.verify.energy import costs, net_w, standing_parts, usable_ends
from wsnplan.verify.routing import BANDWIDTH_TOLERANCE
from wsnplan.verify.terms import ROUNDING, check_status, node_name, require, require_all


def unaffected(plan: Plan, source: Indices, target: Indices) -> Mask:
    """The links without which a verified plan is still as good as it was.

    They are those that it has no route on. Every node keeps its next hops, and taking a link away
    shortens no distance, so the bound holds too.
    """
    size, flows = len(plan.site.nodes), plan.flows
    routed = np.isin(source * size + target, flows.source * size + flows.target)
    return ~routed & (plan.status == "optimal")


class OutageChecker:
    def __init__(self, site: Deployment) -> None:
        size, (source, target) = len(site.nodes), usable_ends(site)
        rows = np.argsort(target * size + source)
        self._site, self._source, self._target = site, source[rows], target[rows]
        self._keys = np.append(self._target * size + self._source, size**2)
        self._costs = costs(site, self._source, self._target)
        self._standing_w = net_w(standing_parts(site))
        starts = np.searchsorted(self._target, np.arange(size + 1))
        self._inward = self._source.astype(np.int32), starts.astype(np.int32)
        self._expected: tuple[Floats, LinkPrices, Floats] | None = None

    def expect(self, prices: Floats, tolls: LinkPrices) -> None:
        """Measures the whole network's distances at prices that many claims will have.

        A loss shortens no distance, so these prove a bound after any loss.
        """
        self._expected = prices, tolls, self._distances(prices, tolls, None)

    def check(self, claim: Rerouting) -> None:
        """Raises `BrokenPromise` unless the claim's lifetime is reached, and is the optimum."""
        nodes, price, toll = self._site.nodes, claim.prices, claim.tolls.price_s_per_bps
        present = np.arange(len(nodes)) != claim.outage.node
        require(np.all(np.isfinite(price) & (price >= 0)), "a node's price is not 0 or more")
        require(np.all(np.isfinite(toll) & (toll >= 0)), "a link's price is not 0 or more")
        tolled = self._rows(claim.tolls.source, claim.tolls.target, claim.outage)
        rows = self._rows(claim.flows.source, claim.flows.target, claim.outage)
        if (distance := self._known_distances(claim, present)) is None:
            distance = self._distances(price, claim.tolls, claim.outage)
        inside = np.isfinite(distance) & present
        require(
            np.array_equal(claim.unreachable, np.flatnonzero(present & ~inside)),
            "the nodes called cut off are not those that reach no sink",
        )

        lifetime = self._lifetime(claim, rows, inside)
        require(
            math.isclose(claim.lifetime_s, lifetime, rel_tol=ROUNDING),
            f"the first battery empties after {lifetime:.12g} s, not {claim.lifetime_s:.12g}",
        )
        priced = price > 0
        require(not (priced & ~(inside & nodes.on_battery)).any(), "a price is on no battery")
        worth = np.sum(price[priced] * nodes.energy_j[priced])
        spending = np.sum(nodes.rate_bps[inside] * distance[inside] * ~nodes.is_sink[inside])
        spending += np.sum(price * self._standing_w)
        spending -= np.sum(toll[toll > 0] * self._costs.bandwidth[tolled[toll > 0]])
        check_status("optimal", lifetime, worth / spending if spending > 0 else math.inf)

    def _distances(self, price: Floats, tolls: LinkPrices, outage: Outage | None) -> Floats:
        nodes = self._site.nodes
        length = price[self._source] * self._costs.sender
        length += price[self._target] * self._costs.receiver
        np.add.at(length, self._rows(tolls.source, tolls.target, outage), tolls.price_s_per_bps)
        if outage is not None:
            length[outage.closes(self._source, self._target)] = np.inf
        graph = sparse.csr_array((length, *self._inward), (len(nodes), len(nodes)))
        sinks = np.flatnonzero(nodes.is_sink)
        return np.asarray(csgraph.dijkstra(graph, indices=sinks, min_only=True))

    def _known_distances(self, claim: Rerouting, present: Mask) -> Floats | None:
        """The expected ones, if the claim has those prices and its routes cut nobody off."""
        if self._expected is None:
            return None
        prices, tolls, distance = self._expected
        if claim.prices is not prices or claim.tolls is not tolls:
            return None
        size, is_sink = len(prices), self._site.nodes.is_sink
        due = np.isfinite(distance) & present & ~is_sink
        # Flows that balance lead every node that has data of its own to a sink.
        if np.all(self._site.nodes.rate_bps[due] > 2 * ROUNDING * claim.flows.rate_bps.sum()):
            return distance
        ends = np.where(is_sink[claim.flows.target], size, claim.flows.target), claim.flows.source
        inward = sparse.csr_array((np.ones(len(ends[0])), ends), (size + 1, size + 1))
        led = len(csgraph.breadth_first_order(inward, size, return_predecessors=False)) - 1
        return distance if led == np.count_nonzero(due) else None

    def _lifetime(self, claim: Rerouting, rows: Indices, inside: Mask) -> float:
        """Of flows that deliver everything. A loop in them could only shorten it."""
        site, flows = self._site, claim.flows
        nodes, size, rate = site.nodes, len(site.nodes), flows.rate_bps
        require(np.all(inside[flows.target]), "a route leads to a node that is cut off")
        require(np.all(np.isfinite(rate) & (rate >= 0)), "a rate is not 0 or more")
        _, link = np.unique(rows, return_inverse=True)  # a link may be listed more than once
        carried = np.bincount(link, rate)[link]
        require(
            np.all(carried <= self._costs.bandwidth[rows] * (1 + BANDWIDTH_TOLERANCE)),
            "a link carries more than its bandwidth",
        )
        sent = np.bincount(flows.source, rate, size)
        due = np.bincount(flows.target, rate, size) + nodes.rate_bps
        require_all(
            nodes.is_sink | ~inside | (np.abs(sent - due) <= ROUNDING * due),
            lambda i: f"{node_name(site, i)} has {due[i]:.12g} b/s but sends {sent[i]:.12g}",
        )
        power: Floats = (
            self._standing_w
            + np.bincount(flows.source, rate * self._costs.sender[rows], size)
            + np.bincount(flows.target, rate * self._costs.receiver[rows], size)
        )
        # What is left after a harvest is only as exact as the harvest's last digits.
        mortal = inside & nodes.on_battery & (power > 1e-14 * nodes.harvest_w)
        return float(np.min(nodes.energy_j[mortal] / power[mortal], initial=math.inf))

    def _rows(self, source: Indices, target: Indices, outage: Outage | None) -> Indices:
        wanted = target * len(self._site.nodes) + source
        rows = np.searchsorted(self._keys[:-1], wanted)
        require(np.array_equal(self._keys[rows], wanted), "it names a link that cannot carry data")
        require(
            outage is None or not outage.closes(source, target).any(),
            "it names a link that is lost",
        )
        return rows
