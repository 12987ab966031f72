"""Builds the `Plan` for a routing, or for a network that has none."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnplan.model import energy, units
from wsnplan.model.deployment import Links
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, Flows, LinkPrices, Overload, Plan, Predictions, Status
from wsnplan.model.words import listed, named
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.network import Network


@dataclass(frozen=True)
class Bound:
    """A lifetime that no routing passes, and the prices that prove it."""

    seconds: float
    price_s_per_j: Floats
    links: LinkPrices

    @classmethod
    def of(cls, plan: Plan) -> "Bound":
        prices = np.zeros(len(plan.site.nodes))
        prices[plan.predictions.node] = plan.predictions.price_s_per_j
        return cls(plan.bound_s, prices, plan.link_prices)

    def status(self, lifetime_s: float) -> Status:
        """Optimal within a gap that is safely inside the checker's."""
        return "optimal" if lifetime_s >= self.seconds * (1 - 0.99 * OPTIMAL_GAP) else "feasible"


def routed(planner: str, network: Network, routing: Routing, bound: Bound) -> Plan:
    nodes = np.flatnonzero(network.reachable)
    power = network.power_w(routing.links, routing.flow)[nodes]
    lifetimes = energy.lifetimes_s(network.battery[nodes], power)
    lifetime = float(lifetimes.min())
    return Plan(
        site=network.site,
        planner=planner,
        status=bound.status(lifetime),
        lifetime_s=lifetime,
        bound_s=max(bound.seconds, lifetime),
        unreachable=unreachable(network),
        flows=_flows(network, routing),
        predictions=Predictions(nodes, power, lifetimes, bound.price_s_per_j[nodes]),
        link_prices=bound.links,
    )


def links_of(network: Network, table: Flows | LinkPrices | Links) -> Indices:
    """The network's numbers for a plan's links."""
    keys = network.target * network.size + network.source
    return np.searchsorted(keys, table.target * network.size + table.source)


def stranded(planner: str, network: Network) -> Plan | None:
    """The infeasible plan of a network in which nothing reaches a sink, if this is one."""
    if network.senders.any() or network.reachable.all():
        return None
    sinks = listed(network.site.nodes.id[network.sinks], last="or")
    reason = (
        f"No node has a link to the sink {sinks}. Links are directed, so check that they point "
        "toward it; or choose another sink, or a longer range."
    )
    links = network.site.links
    if (
        links is not None
        and (links.ack_reliability[np.isin(links.target, network.sinks)] == 0).any()
    ):
        reason = (
            f"No usable link leads to the sink {sinks}: where ack_reliability is 0, no ACK comes "
            "back. Mend the reverse link, or choose another sink."
        )
    return infeasible(planner, network, reason)


def overloaded(
    planner: str, network: Network, links: Indices, needed_bps: float, by: Routing | None = None
) -> Plan:
    """The infeasible plan when these links must carry too much: under one routing, or under all."""
    capacity = float(network.bandwidth[links].sum())
    ends = list(zip(network.source[links].tolist(), network.target[links].tolist(), strict=True))
    names = named("link", link_names(network, links), most=4)
    fits = math.floor(1000 * capacity / needed_bps) / 1000
    reason = (
        f"{'These routes' if by else 'Any routing'} must send "
        f"{units.with_prefix(needed_bps, 'b/s')} over the {names}, "
        f"which can carry {units.with_prefix(capacity, 'b/s')}. The traffic would fit at "
        f"{units.percent(fits or capacity / needed_bps)} of its rates; "
        + ("or try the lifetime planner, which splits it." if by else "or add a sink or bandwidth.")
    )
    overload = Overload(tuple(ends), needed_bps, _flows(network, by) if by else None)
    return infeasible(planner, network, reason, overload=overload)


def too_full(planner: str, network: Network, routing: Routing) -> Plan:
    """The infeasible plan for a routing that passes a bandwidth, which names its fullest link."""
    worst = routing.congestion(network).argmax()
    return overloaded(planner, network, routing.links[[worst]], float(routing.flow[worst]), routing)


def infeasible(planner: str, network: Network, reason: str, **proof: Any) -> Plan:
    """Its lifetime is 0, since in JSON null would mean for ever."""
    lost = unreachable(network)
    return Plan(network.site, planner, "infeasible", 0.0, 0.0, lost, reason=reason, **proof)


def link_names(network: Network, links: Indices) -> list[str]:
    ids = network.site.nodes.id
    return [f"{ids[network.source[k]]} → {ids[network.target[k]]}" for k in links]


def unreachable(network: Network) -> tuple[str, ...]:
    return tuple(network.site.nodes.id[~network.reachable])


def _flows(network: Network, routing: Routing) -> Flows:
    source, target = network.source[routing.links], network.target[routing.links]
    order = np.argsort(source * network.size + target)
    return Flows(source[order], target[order], routing.flow[order], routing.shares(network)[order])
