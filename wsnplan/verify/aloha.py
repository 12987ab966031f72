"""All the promises of an `aloha` plan."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wsnplan.model.plan import OPTIMAL_GAP, Flows, Overload, Plan
from wsnplan.model.words import quoted
from wsnplan.verify.aloha_cut import check_cut, check_jam
from wsnplan.verify.aloha_model import loads, spending
from wsnplan.verify.energy import as_in_the_papers, check_predictions, costs
from wsnplan.verify.overload import check_overload, check_refused
from wsnplan.verify.routing import check_bandwidth, check_routing
from wsnplan.verify.terms import (
    ROUNDING,
    close,
    link_name,
    link_rows,
    node_name,
    require,
    require_all,
)


def check_aloha(plan: Plan) -> None:
    plan = replace(plan, site=as_in_the_papers(plan.site))
    if plan.status == "infeasible":
        _check_infeasible(plan)
        return
    site, flows = plan.site, plan.flows
    _check_delivery(plan, flows)
    check_bandwidth(site, flows)
    load, spent = loads(plan, flows), spending(plan)
    h = load / site.radio.bitrate_bps
    require_all(
        h <= (1 + OPTIMAL_GAP) / 2,
        lambda i: f"{node_name(site, i)} sends {h[i]:.9g} of the bitrate, which is over half",
    )
    require(
        close(plan.figures.get("peak_throughput", np.nan), h.max()).all(),
        f"the peak throughput is {h.max():.12g}, not as stated",
    )
    if site.all_pairs:
        needed_j = costs(site, flows.source, flows.target).sender
        require_all(
            needed_j <= spent.attempt[flows.source] * (1 + ROUNDING),
            lambda k: f"{link_name(site, flows.source[k], flows.target[k])} needs more power",
        )
    check_predictions(plan, spent.parts(load))
    check_cut(plan, spent)
    reached, bounds = (np.array(plan.figures.get(k, ())) for k in ("history_s", "bound_history_s"))
    require(
        np.all(reached <= plan.lifetime_s * (1 + OPTIMAL_GAP)),
        "its history has a longer lifetime than the plan's",
    )
    require(
        np.all(bounds >= plan.lifetime_s * (1 - OPTIMAL_GAP)),
        "its history has a bound that the plan outlives",
    )


def _check_delivery(plan: Plan, flows: Flows) -> None:
    """The routes carry each node's own data, and the part of each event that it reports."""
    site, nodes = plan.site, plan.site.nodes
    rate, reported = nodes.rate_bps.copy(), {event.id: 0.0 for event in site.events}
    sensors = {event.id: set(event.sensors) for event in site.events}
    for path in plan.paths:
        event, bps = path.event or "", path.rate_bps or 0.0
        require(event in sensors, f"a path is for {quoted(event)}, which is no event")
        require(bps > 0, f"a path of event {quoted(event)} has no traffic")
        require(
            path.nodes and path.nodes[0] in sensors[event],
            f"a path of event {quoted(event)} does not start at one of its sensors",
        )
        rate[nodes.index[path.nodes[0]]] += bps
        reported[event] += bps
    lost = set(plan.unreachable)
    for each in site.events:  # equation 5
        due = 0.0 if sensors[each.id] <= lost else each.rate_bps
        require(
            close(reported[each.id], due).all(),
            f"event {quoted(each.id)} has {due:.12g} b/s, but {reported[each.id]:.12g} is reported",
        )
    if plan.paths:
        plan = replace(plan, site=replace(site, nodes=replace(nodes, rate_bps=rate)))
    check_routing(plan, flows)
    _check_paths(plan, flows)


def _check_paths(plan: Plan, flows: Flows) -> None:
    """The events' paths lead to sinks, and together stay within the routes."""
    site, nodes = plan.site, plan.site.nodes
    ends = zip(flows.source.tolist(), flows.target.tolist(), strict=True)
    route = {pair: k for k, pair in enumerate(ends)}
    delay = np.zeros(len(route))
    if not site.all_pairs:
        delay = site.link_table.delay_s[link_rows(site, flows.source, flows.target)]
    taken: dict[int, float] = defaultdict(float)
    for path in plan.paths:
        name, rows = f"event {quoted(path.event)}", [nodes.index.get(n, -1) for n in path.nodes]
        hops = [route.get(pair, -1) for pair in pairwise(rows)]
        require(-1 not in hops, f"a path of {name} leaves the routes")
        require(nodes.is_sink[rows[-1]], f"a path of {name} does not end at a sink")
        require(close(path.delay_s, delay[hops].sum()).all(), f"a path of {name} has a wrong delay")
        for k in hops:
            taken[k] += path.rate_bps or 0.0
    for k, bps in taken.items():
        require(
            bps <= flows.rate_bps[k] * (1 + OPTIMAL_GAP),
            f"the events' paths overfill {link_name(site, flows.source[k], flows.target[k])}",
        )


def _check_infeasible(plan: Plan) -> None:
    if plan.overload is None and "cut" not in plan.figures:
        check_overload(plan)  # nothing reaches a sink
        return
    check_refused(plan)
    if plan.overload is None:
        check_jam(plan)
    else:
        _check_one_routing(plan, plan.overload)


def _check_one_routing(plan: Plan, overload: Overload) -> None:
    """The claim that the shortest paths overload a link or, if none is named, a node."""
    flows = overload.routing or Flows.none()
    _check_delivery(plan, flows)
    needed, most = loads(plan, flows), np.array(plan.site.radio.bitrate_bps / 2)
    if overload.links:
        source, target = overload.links[0]
        needed = flows.rate_bps * ((flows.source == source) & (flows.target == target))
        most = costs(plan.site, flows.source, flows.target).bandwidth
    require(
        np.any(close(overload.needed_bps, needed) & (needed > most)),
        f"nothing that must carry {overload.needed_bps:.12g} b/s is overloaded",
    )
