"""What a plan's shares do at other rates than those it was made for (Hou and Shi, Algorithm 1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.model.words import listed
from wsnplan.solvers.network import Network


@dataclass(frozen=True, eq=False)
class Shares:
    """A plan's routes, laid on a deployment whose rates, batteries and links may have moved on.

    `send` and `receive` are joules for each bit delivered. `lost` names the routes that the
    deployment no longer allows, which are left out.
    """

    site: Deployment
    source: Indices
    target: Indices
    share: Floats
    send: Floats
    receive: Floats
    bandwidth: Floats
    lost: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, plan: Plan, site: Deployment) -> "Shares":
        nodes, ids = site.nodes, plan.site.nodes.id
        row = np.array([nodes.index.get(name, -1) for name in ids])
        source, target = row[plan.flows.source], row[plan.flows.target]
        link = energy.link_rows(site, source, target)
        kept = (source >= 0) & (target >= 0) & ((link >= 0) | site.all_pairs)
        kept &= ~nodes.is_sink[source] & ~nodes.is_leaf[target]
        kept[kept] = np.isfinite(energy.costs(site, source[kept], target[kept]).attempts)
        # A node that is gone, or is now a sink, needs no route.
        missed = ~kept & (source >= 0) & ~nodes.is_sink[source]
        lost = zip(ids[plan.flows.source[missed]], ids[plan.flows.target[missed]], strict=True)
        source, target = source[kept], target[kept]
        _, send, receive, bandwidth = energy.costs(site, source, target)
        share = plan.flows.share[kept]
        return cls(site, source, target, share, send, receive, bandwidth, tuple(lost))

    @cached_property
    def routed(self) -> Mask:
        """The nodes that have a next hop."""
        return np.bincount(self.source, minlength=len(self.site.nodes)) > 0

    def flow_bps(self, rate_bps: Floats) -> Floats:
        """Equations 14 and 15, with one sparse solve in place of the weights themselves."""
        sent: Floats = np.maximum(self._balance.solve(np.array(rate_bps, float)), 0)
        return sent[self.source] * self.share

    def power_w(self, rate_bps: Floats, retries: Floats | float = 1.0) -> Floats:
        """`retries` is each route's attempts for a bit, as a multiple of its usual number."""
        flow, size = self.flow_bps(rate_bps) * retries, len(rate_bps)
        power: Floats = (
            energy.standing_w(self.site, rate_bps)
            + np.bincount(self.source, flow * self.send, size)
            + np.bincount(self.target, flow * self.receive, size)
        )
        return power

    def lifetimes_s(self, rate_bps: Floats, retries: Floats | float = 1.0) -> Floats:
        """Infinite for a node that is on mains, draws nothing, or is out of the plan."""
        power = np.where(self.routed, self.power_w(rate_bps, retries), 0)
        return energy.lifetimes_s(self.site.nodes.energy_j, power)

    def overloaded(self, rate_bps: Floats) -> list[str]:
        """The routes that would carry more than their bandwidth."""
        over, ids = self.flow_bps(rate_bps) > self.bandwidth * (1 + 1e-6), self.site.nodes.id
        return [
            f"{a} → {b}"
            for a, b in zip(ids[self.source[over]], ids[self.target[over]], strict=True)
        ]

    @cached_property
    def _balance(self) -> SuperLU:
        """What a node sends is what it makes, and its share of what the others send."""
        size = len(self.site.nodes)
        passed = sparse.csc_array((self.share, (self.target, self.source)), (size, size))
        # Pivoting on the diagonal never subtracts flows, so a silent node's stays exactly 0.
        return splu(sparse.eye_array(size, format="csc") - passed, diag_pivot_thresh=0)


def is_steady(plan: Plan) -> bool:
    """Whether the plan's shares at the nodes' own rates give the powers that it predicts."""
    predicted = plan.predictions
    if not plan.is_for_lifetime or not len(predicted.node):
        return False
    power = Shares.of(plan, plan.site).power_w(plan.site.nodes.rate_bps)[predicted.node]
    # What is left after a harvest is only as exact as the draw that the harvest cancels.
    allowed = 1e-6 * np.abs(predicted.power_w) + 1e-9 * plan.site.nodes.harvest_w[predicted.node]
    return bool(np.all(np.abs(power - predicted.power_w) <= allowed))


def why_not_steady(plan: Plan) -> str:
    if not plan.is_for_lifetime:
        return f"The {plan.planner} plan is for one node's packets, not for all the traffic."
    return f"In the {plan.planner} plan, power does not follow from the nodes' rates in proportion."


def unserved(shares: Shares) -> str | None:
    """Why the routes no longer deliver all that could be delivered, if they do not."""
    nodes = shares.site.nodes
    if shares.lost:
        routes = listed([f"{source} → {target}" for source, target in shares.lost], 4)
        return f"The old plan uses {routes}, which the network no longer allows."
    needy = Network.of(shares.site).senders.copy()
    needy[shares.target] = True
    stranded = nodes.id[needy & ~shares.routed & ~nodes.is_sink]
    return f"The old plan has no route for {listed(stranded)}." if len(stranded) else None
