"""A tree, a slotframe and cells for IEEE 802.15.4 TSCH, under a deadline and a delivery ratio.

It brings the central TDMA schedule of Ergen and Varaiya to the standard that today's motes run.
`docs/concepts/tsch.md` has the model and the method.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from wsnplan.model import energy, hardware
from wsnplan.model.deployment import Deployment
from wsnplan.model.details import TschDetails
from wsnplan.model.plan import Budget, Flows, Kind, Plan, Predictions
from wsnplan.model.plan_parts import Cell
from wsnplan.model.radio import Radio
from wsnplan.model.units import YEAR_S
from wsnplan.planners import baselines, outcomes
from wsnplan.planners.planner import NoOptions, Planner
from wsnplan.planners.tree import starts, too_few_hops
from wsnplan.planners.tsch import bound, cells, delays, presenter, refusals
from wsnplan.planners.tsch.air import Air
from wsnplan.planners.tsch.options import Options
from wsnplan.planners.tsch.refusals import NAME
from wsnplan.planners.tsch.traffic import DESYNC_S, KEEPALIVE_S, Counts, Traffic
from wsnplan.planners.tsch.trees import Trees
from wsnplan.solvers import tree_search
from wsnplan.solvers.flows import Routing
from wsnplan.verify.tsch import check_tsch

_USUAL_MARGIN, _USUAL_DEADLINE_S = 1.5, 60.0


def solve(site: Deployment, options: Options) -> Plan:
    air = Air.of(site, options.retries)
    refusal = outcomes.stranded(NAME, air.bits) or too_few_hops(NAME, air.bits, options.max_hops)
    return replace(refusal or _solve(air, options), site=site)


def _solve(air: Air, options: Options) -> Plan:
    relaxed, ceiling = bound.relaxed(air, options.delivery)
    trees, deadline_s = Trees(air, options, relaxed), options.max_delay_s
    if trees.surest.delivery < options.delivery * (1 - 1e-12):
        return refusals.too_lossy(trees, trees.surest)

    def scheduled(traffic: Traffic, step: int = 2) -> cells.Schedule | None:
        return cells.Search(traffic, deadline_s, options.channels).best(
            f"Step {step} of 4, its cells"
        )

    first = trees.searched(deadline_s, _USUAL_MARGIN)
    if not trees.serves(first):
        return _overloaded(first) or refusals.too_lossy(trees, first)
    if (best := scheduled(first)) is None:
        # These do not depend on the deadline, so the one that a refusal offers will be met.
        others = [trees.quickest, trees.surest, trees.searched(_USUAL_DEADLINE_S, _USUAL_MARGIN)]
        others = list({t.exits.tobytes(): t for t in others if trees.serves(t)}.values()) or [first]
        if not (found := list(filter(None, map(scheduled, others)))):
            return refusals.too_slow(trees, others)
        best = min(found, key=lambda each: each.drain)
    second = trees.searched(deadline_s, best.margin, best.traffic)
    if trees.serves(second) and not np.array_equal(second.exits, best.traffic.exits):
        best = min(best, scheduled(second, 4) or best, key=lambda each: each.drain)
    return _plan(trees, best, ceiling)


def _overloaded(traffic: Traffic) -> Plan | None:
    network, routing = traffic.air.bits, Routing(traffic.links, traffic.offered_bps)
    is_full = routing.congestion(network).max(initial=0) > 1
    return outcomes.too_full(NAME, network, routing) if is_full else None


def _plan(trees: Trees, found: cells.Schedule, ceiling: outcomes.Bound) -> Plan:
    traffic, options, network = found.traffic, trees.options, trees.air.bits
    ids, rows = network.site.nodes.id, np.flatnonzero(network.reachable)
    power = traffic.power_w(found.counts, options.channels)[rows]
    lifetimes = energy.lifetimes_s(network.battery[rows], power)
    lifetime, order = float(lifetimes.min()), np.argsort(traffic.nodes)
    parents = starts.named(network, traffic.exits)
    listed = [
        Cell(*place, kind, ids[node], parents[ids[node]] if kind == "data" else None)  # type: ignore[arg-type]
        for kind, places in (("data", found.cells.data), ("beacon", found.cells.beacons))
        for node in places
        for place in places[node]
    ]
    tree = tree_search.RoutedTree(trees.goal(options.max_delay_s, found.margin, 1), traffic.exits)
    ends = traffic.nodes[order], traffic.parents[order]
    return Plan(
        network.site,
        NAME,
        ceiling.status(lifetime),
        lifetime,
        ceiling.seconds,
        outcomes.unreachable(network),
        Flows(*ends, traffic.offered_bps[order], np.ones(len(order))),
        Predictions(rows, power, lifetimes, ceiling.price_s_per_j[rows]),
        parents=parents,
        fallbacks=starts.named(network, tree_search.fallbacks(tree)),
        cells=tuple(sorted(listed, key=lambda c: (c.slot, c.channel_offset, c.source))),
        figures=_details(found, options).figures(),
    )


def _details(found: cells.Schedule, options: Options) -> TschDetails:
    """The delays are of other packets than those that the search was tuned on."""
    traffic = found.traffic
    horizon_s = 3 * found.horizon_s
    fresh = delays.sample(traffic, found.cells, horizon_s, seed=1)
    seconds = fresh.seconds if len(fresh.seconds) else np.zeros(1)
    return TschDetails(
        slot_s=traffic.air.slot_s,
        slotframe_slots=found.cells.slots,
        channels=options.channels,
        delivery=traffic.delivery,
        delay_p99_s=float(np.quantile(seconds, 0.99)),
        delay_mean_s=float(seconds.mean()),
        worst_hops=traffic.hops,
        retries=options.retries,
        queue_packets=min(2 ** math.ceil(math.log2(1.5 * fresh.queue + 4)), 128),
        keepalive_s=KEEPALIVE_S,
        desync_s=DESYNC_S,
        leaves_per_year=float(traffic.leaves_per_s(found.counts).max(initial=0) * YEAR_S),
    )


def _budget(plan: Plan) -> Budget:
    details, ids = TschDetails.of(plan), plan.site.nodes.id
    air = Air.of(plan.site, details.retries)
    exits = np.full(len(ids), -1)
    exits[plan.flows.source] = outcomes.links_of(air.bits, plan.flows)
    traffic, number = Traffic(air, exits), Counter((c.kind, c.source) for c in plan.cells)
    data, beacons = (np.array([number[kind, name] for name in ids]) for kind in ("data", "beacon"))
    counts = Counts(details.slotframe_slots * details.slot_s, data[traffic.nodes], beacons)
    whole = traffic.budget(counts, details.channels)
    return Budget(**{name: watts[plan.predictions.node] for name, watts in vars(whole).items()})


def on_stock_orchestra(site: Deployment) -> Plan | None:
    """RPL's tree under Contiki-NG's default schedule; None if listening has no cost."""

    def running(radio: Radio) -> Radio:
        stock = hardware.profile(mac="orchestra", base=radio).radio
        return replace(stock, idle_w=radio.idle_w)

    if not all(radio.listen_w for radio in (site.radio, *site.radios.values())):
        return None
    return baselines.ETX.solve(energy.with_radios(site, running), NoOptions())


def _baselines(plan: Plan) -> dict[str, Plan]:
    """The network as it runs now, too, if its own MAC is a real one and not that."""
    site, stock = plan.site, on_stock_orchestra(plan.site)
    found = {"orchestra": stock} if stock else {}
    if energy.has_real_mac(site) and site.radio.mac != "orchestra":
        found["own-mac"] = baselines.ETX.solve(site, NoOptions())
    return found


_PARTS = ("parents", "fallbacks", "cells")
TSCH = Planner(
    "A tree and a TSCH schedule that meet a deadline, and last longest.",
    solve,
    Options,
    _baselines,
    kind=Kind("tsch", check_tsch, presenter.present, _PARTS, TschDetails, budget=_budget),
)
