"""What a plan says of its run, frame by frame: `frames`, `step_s`, and the nodes that it loses."""

import math
from collections.abc import Callable

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Flows, Plan
from wsnplan.verify.energy import costs, flow_parts, net_w, standing_parts, usable_ends
from wsnplan.verify.terms import close, distances_from, included, number, require, series

_ROOM = 1e-6  # for the sum of many frames, and for a power that is the small rest of a harvest
_PARTS = np.arange(100, 1001)  # with no step given, a frame is one of these parts of the optimum

# From the hops of each node that is left, and 0 for the others, to those that can still report.
Served = Callable[[Floats], Mask]


def check_steps(plan: Plan) -> None:
    """For a plan whose rota and lifetime are known to be true. Only the last frame is cut short."""
    frames, step_s = number(plan, "frames"), number(plan, "step_s")
    shares = np.array([tree.share for tree in plan.rota] or series(plan, "rota_shares"))
    require(
        frames % 1 == 0 and frames >= len(shares),
        f"its frames are {frames:g}, but it has {len(shares)} different routings",
    )
    require(step_s > 0, "its step_s is not above 0")
    end_s = _first_death_s(plan.site, plan.flows, included(plan))
    if math.isinf(step_s) or (math.isinf(end_s) and len(shares) == 1):
        require(
            math.isinf(step_s) and frames == 1 and not math.isfinite(end_s),
            "it must have 1 frame of infinite step_s just when one routing lasts for ever",
        )
        return
    before_s, start_s, full_s = _frame_ends(plan, np.maximum(frames - np.array([[2], [1], [0]]), 0))
    if math.isnan(end_s) or np.isnan(full_s).any():
        return
    stop_s = full_s if math.isinf(end_s) else end_s  # no battery cuts the last frame short
    fits = (start_s <= stop_s * (1 + _ROOM)) & (stop_s <= full_s * (1 + _ROOM))
    least, most = (
        np.maximum(start_s - before_s, np.minimum(stop_s * each, full_s) - start_s)
        for each in (1 - _ROOM, 1 + _ROOM)
    )
    fits &= (least * (1 - _ROOM) <= step_s) & (step_s <= most * (1 + _ROOM))
    require(fits.any(), f"its frames ({frames:g}) and its step_s ({step_s:.12g}) are not its run's")
    if "step_s" in plan.options or math.isfinite(plan.bound_s) or frames <= _PARTS[fits].min():
        turns = shares * (frames if math.isinf(end_s) else end_s / step_s)
        broken = np.count_nonzero(np.abs(turns - np.rint(turns)) > _ROOM * frames)
        require(broken <= math.isfinite(end_s), "its routings do not last whole frames of step_s")


def _frame_ends(plan: Plan, counts: Floats) -> Floats:
    """When that many whole frames are over, with a column for each step that the run may have had.

    If the optimum lasts for ever, the first routing's lifetime stands in for it. Past that time a
    frame is the same part of the time so far.
    """
    if "step_s" in plan.options:
        return np.asarray(counts * plan.options["step_s"])
    scale_s = plan.bound_s
    if math.isinf(scale_s):
        scale_s = _first_death_s(plan.site, _first_routing(plan), included(plan))
        require(not math.isinf(scale_s), "its first routing lasts for ever, yet its step_s ends it")
    growth = np.exp(np.clip((counts - _PARTS) * np.log1p(1 / _PARTS), 0, 600))
    return np.asarray(scale_s * np.minimum(counts / _PARTS, 1) * growth)


def _first_routing(plan: Plan) -> Flows:
    nodes = plan.site.nodes
    if plan.rota:
        parent = plan.rota[0].next_hop
        at = source = np.flatnonzero(parent >= 0)
        load, rate = np.zeros(len(nodes)), nodes.rate_bps[source]
        while len(at):
            np.add.at(load, at, rate)
            onward = ~nodes.is_sink[parent[at]]
            at, rate = parent[at[onward]], rate[onward]
        return Flows(source, parent[source], load[source], np.ones(len(source)))
    turn = series(plan, "rota_paths").reshape(len(series(plan, "rota_shares")), -1)[0]
    ways = [[nodes.index[name] for name in plan.paths[int(k)].nodes] for k in turn]
    hops = [(*way[k : k + 2], way[0]) for way in ways for k in range(len(way) - 1)]
    source, target, origin = np.array(hops, np.intp).reshape(-1, 3).T
    return Flows(source, target, nodes.rate_bps[origin], np.ones(len(hops)))


def _first_death_s(site: Deployment, flows: Flows, inside: Mask) -> float:
    """NaN if it hangs on a node whose harvest meets its needs but for rounding."""
    parts, rows = flow_parts(site, flows), inside & site.nodes.on_battery
    power, doubt = net_w(parts)[rows], 1e-7 * parts["harvest"][rows]
    soonest, latest = (
        float(_lasts_s(site.nodes.energy_j[rows], watts).min(initial=math.inf))
        for watts in (np.where(np.abs(power) < doubt, doubt, power), power)
    )
    return latest if soonest == latest else math.nan


def _lasts_s(joules: Floats, watts: Floats) -> Floats:
    drains = np.isfinite(joules) & (watts > 0)
    return np.asarray(np.divide(joules, watts, out=np.full(len(joules), np.inf), where=drains))


def check_losses(plan: Plan, served: Served) -> None:
    """The first loss is recomputed. Later frames are not kept, so later losses are only bounded."""
    if "until_lost" not in plan.options:
        require(not plan.figures.keys() & {"lost_at_s", "lost_share"}, "it was asked for no losses")
        return
    times, shares = series(plan, "lost_at_s"), series(plan, "lost_share")
    require(
        len(times) == len(shares)
        and close(times[0] if len(times) else math.inf, plan.lifetime_s, _ROOM).all(),
        "the losses do not begin at the first empty battery",
    )
    if not len(times):
        return
    require(
        np.isfinite(times).all()
        and np.all(np.diff(times) >= 0)
        and np.all(np.diff(shares, prepend=0) > 0)
        and np.all(shares <= 1),
        "the losses do not grow with time",
    )
    senders = included(plan) & ~plan.site.nodes.is_sink
    lost = np.rint(shares * senders.sum())
    require(
        np.allclose(lost / senders.sum(), shares, rtol=0, atol=1e-12),
        f"a lost_share is no whole number of its {senders.sum()} nodes",
    )
    enough = shares >= plan.options["until_lost"] - 1e-12
    require(not enough[:-1].any(), "the losses go on past the share that was asked for")
    lifetime = np.full(len(senders), np.inf)
    lifetime[plan.predictions.node] = plan.predictions.lifetime_s
    ends = None if plan.site.all_pairs else usable_ends(plan.site)
    # Batteries that empty within a billionth of each other die together, as far as rounding goes.
    first = [
        senders.sum() - _still_served(plan.site, ends, senders & alive, served).sum()
        for alive in (lifetime > plan.lifetime_s * (1 + each) for each in (1e-12, 1e-9, _ROOM))
    ]
    require(
        min(first) <= lost[0] <= max(first),
        f"its first lost_share is {first[1] / senders.sum():.12g}, not {shares[0]:.12g}",
    )
    soonest, latest = (np.sort(each[senders]) for each in _deaths_s(plan, ends))
    require(
        np.all(times >= soonest[: len(times)] * (1 - _ROOM)),  # each loss takes one more battery
        "a lost_at_s is sooner than the batteries can empty",
    )
    until_s = times[1:] if enough[-1] else np.append(times[1:], np.inf)
    require(
        np.all(np.searchsorted(latest * (1 + _ROOM), until_s) <= lost[: len(until_s)]),
        "its lost_at_s and lost_share keep nodes alive for longer than their batteries can",
    )


def _still_served(
    site: Deployment, ends: tuple[Indices, Indices] | None, left: Mask, served: Served
) -> Mask:
    """Those of the nodes left that have a way to a sink, within the plan's limit."""
    sinks = site.nodes.is_sink
    while True:
        hops = np.ones(len(left))
        if ends is not None:
            source, target = (end[left[ends[0]] & (left | sinks)[ends[1]]] for end in ends)
            hops = distances_from(sinks, target, source, np.ones(len(source)))
        left = left & np.isfinite(hops)
        kept = left & served(np.where(left, hops, 0))
        if np.array_equal(kept, left):
            return kept
        left = kept


def _deaths_s(plan: Plan, ends: tuple[Indices, Indices] | None) -> tuple[Floats, Floats]:
    """When each battery empties at the soonest and the latest, on any routes after the first death.

    At most a node relays everything over its dearest links. At least it sends its own data over
    its cheapest.
    """
    site, nodes, now_s = plan.site, plan.site.nodes, plan.lifetime_s
    parts, power = standing_parts(site), np.zeros(len(nodes))
    least = net_w(parts) - _ROOM * parts["harvest"]
    power[plan.predictions.node] = plan.predictions.power_w
    joules = np.where(nodes.on_battery, np.maximum(nodes.energy_j - power * now_s, 0), np.inf)
    soonest, doubt = (
        np.full(len(nodes), now_s),
        _ROOM * np.where(nodes.on_battery, nodes.energy_j, 0),
    )
    if ends is not None:
        cost, (send, receive) = costs(site, *ends), np.zeros((2, len(nodes)))
        np.maximum.at(send, ends[0], cost.sender)
        np.maximum.at(receive, ends[1], cost.receiver)
        most = net_w(parts) + _ROOM * parts["harvest"] + nodes.rate_bps.sum() * (send + receive)
        soonest += _lasts_s(np.maximum(joules - doubt, 0), most)
        np.minimum.at(send, ends[0], cost.sender)
        least += nodes.rate_bps * send
    return soonest, now_s + _lasts_s(joules + doubt, least)
