"""The promises of the plans that limit or report a worst-case delay (Ergen and Varaiya, 5.1)."""

import math
from functools import partial

import numpy as np

from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.verify.bound import check_bound
from wsnplan.verify.energy import check_energy
from wsnplan.verify.frames import check_losses, check_steps
from wsnplan.verify.hop_bound import distances_within, fewest_hops, proves_overload
from wsnplan.verify.overload import check_overload, check_refused
from wsnplan.verify.paths_trees import check_path_rota, check_paths, check_trees
from wsnplan.verify.routing import check_bandwidth, check_routing
from wsnplan.verify.steady import check_steady_flows
from wsnplan.verify.terms import close, figure, included, require

# The kinds of plan that change their routes frame by frame, by what they limit.
FREE_FRAMES, HOP_FRAMES, SLOT_FRAMES = "frames", "hop-limited-frames", "slot-limited-frames"


def check_hop_limited(plan: Plan) -> None:
    """The longest lifetime within `max_hops`."""
    require("max_hops" in plan.options, "it has no hop limit")
    limit = plan.options["max_hops"]
    if plan.status == "infeasible" and "least_hops" not in plan.figures:
        check_steady_flows(plan)
    elif plan.status == "infeasible":
        check_refused(plan)
        least = figure(plan, "least_hops")
        require(limit < least, f"it is called infeasible, yet {least} hops are within its limit")
        require(proves_overload(plan, least - 1), f"nothing proves that {least} hops are needed")
        require(not proves_overload(plan, least), f"{least} hops are not enough either")
    else:
        check_routing(plan, plan.flows, loops=True)
        check_bandwidth(plan.site, plan.flows)
        walked, longest = check_paths(plan, plan.flows), np.zeros(len(plan.site.nodes), np.intp)
        np.maximum.at(longest, walked.origin, walked.hops)
        _check_delay(plan, longest[None], limit, math.inf)
        check_energy(plan)
        check_bound(plan, partial(distances_within, limit))
        _check_share(plan)


def check_frames(plan: Plan) -> None:
    """The plans of `least-cost`, `lr-enr` and `hr-enr`."""
    if plan.status == "infeasible":
        _check_infeasible_frames(plan)
        return
    check_routing(plan, plan.flows, loops=True)
    if plan.kind == FREE_FRAMES:
        hops = check_trees(plan, plan.flows, each_fits=True)
    else:
        hops = check_path_rota(plan, check_paths(plan, plan.flows))
    hop_limit, slot_limit = _limits(plan)
    _check_delay(plan, hops, hop_limit, slot_limit)
    for name, limit in (("hop_limit", hop_limit), ("slot_limit", slot_limit)):
        _check_figure(plan, name, limit if math.isfinite(limit) else None)
    check_energy(plan)
    check_bound(plan)
    _check_figure(plan, "optimum_s", plan.bound_s)
    _check_share(plan)
    check_steps(plan)
    check_losses(plan, partial(_served, plan, hop_limit, slot_limit))


def _check_infeasible_frames(plan: Plan) -> None:
    if "least_hops" in plan.figures:
        check_refused(plan)
        packets, fewest = _packets(plan), fewest_hops(plan.site)
        hops, (hop_limit, slot_limit) = fewest[packets > 0].max(initial=0), _limits(plan)
        slots = hops * packets.sum() if plan.kind == HOP_FRAMES else np.sum(packets * fewest)
        require(
            hops > hop_limit or slots > slot_limit,
            "it is called infeasible, yet the shortest paths are within its limit",
        )
        _check_delay_figures(plan, "least", hops, slots)
        return
    if plan.overload is not None and (frame := plan.overload.routing) is not None:
        if plan.rota:
            check_trees(plan, frame, each_fits=False)
        else:
            check_paths(plan, frame)
    check_overload(plan, loops=True)


def _rates(plan: Plan) -> Floats:
    nodes = plan.site.nodes
    return np.where(included(plan) & ~nodes.is_sink, nodes.rate_bps, 0)


def _period_s(plan: Plan) -> float:
    rates = _rates(plan)
    slowest = (_bits(plan)[rates > 0] / rates[rates > 0]).max(initial=0)
    return float(plan.options.get("period_s", slowest))


def _bits(plan: Plan) -> Floats:
    radios, number = plan.site.hardware
    return np.array([radio.packet_bits for radio in radios])[number]


def _packets(plan: Plan) -> Floats:
    exact = _rates(plan) / _bits(plan) * _period_s(plan)
    return np.ceil(exact - 1e-12 * exact)


def _slot_s(plan: Plan) -> float:
    """0 if it is unknown."""
    longest = max(radio.packet_bits / radio.bitrate_bps for radio in plan.site.hardware[0])
    return float(plan.options.get("slot_s", longest))


def _limits(plan: Plan) -> tuple[float, float]:
    """The most hops and the most slots that the options allow; with none, the least possible."""
    if plan.kind == FREE_FRAMES:
        return math.inf, math.inf
    packets, fewest, slots = _packets(plan), fewest_hops(plan.site), math.inf
    if (delay_s := plan.options.get("max_delay_s")) is not None:
        require(_slot_s(plan), "it has a deadline, but no length of a slot")
        slots = math.floor(min(delay_s / _slot_s(plan) * (1 + 1e-12), 2**53))
    if plan.kind == SLOT_FRAMES:
        slots = min(slots, plan.options.get("max_slots", math.inf))
        return math.inf, slots if math.isfinite(slots) else float(np.sum(packets * fewest))
    hops = slots if math.isinf(slots) else slots // max(packets.sum(), 1)  # equation 4
    hops = min(hops, plan.options.get("max_hops", math.inf))
    return hops if math.isfinite(hops) else fewest[packets > 0].max(initial=0), math.inf


def _check_delay(plan: Plan, hops: Indices, hop_limit: float, slot_limit: float) -> None:
    """`hops` has each node's path length in each routing that is ever in force."""
    packets = _packets(plan)
    longest, slots = hops[:, packets > 0].max(initial=0), (hops @ packets).max()
    require(longest <= hop_limit, f"a path has {longest} hops, over the limit of {hop_limit:.0f}")
    require(slots <= slot_limit, f"a frame takes {slots:.0f} slots, over {slot_limit:.0f}")
    _check_delay_figures(plan, "worst", longest, slots)


def _check_delay_figures(plan: Plan, kind: str, hops: float, slots: float) -> None:
    slot_s = _slot_s(plan)
    _check_figure(plan, f"{kind}_hops", hops)
    _check_figure(plan, f"{kind}_slots", slots)
    _check_figure(plan, f"{kind}_delay_s", slots * slot_s if slot_s else None)
    _check_figure(plan, "slot_s", slot_s or None)
    _check_figure(plan, "period_s", _period_s(plan))


def _check_share(plan: Plan) -> None:
    optimum = figure(plan, "optimum_s")
    require(optimum >= plan.lifetime_s, "it outlives what it calls the optimum")
    share = 1 if plan.lifetime_s == optimum else plan.lifetime_s / optimum
    _check_figure(plan, "share_of_optimum", share)


def _served(plan: Plan, hop_limit: float, slot_limit: float, hops: Floats) -> Mask:
    """The nodes within the hop limit, the nearest as far as the slots go, and all with no data."""
    packets, nearest, slots = _packets(plan), np.argsort(hops, kind="stable"), np.zeros(len(hops))
    slots[nearest] = np.cumsum(packets[nearest] * hops[nearest])
    return np.asarray((packets == 0) | ((hops <= hop_limit) & (slots <= slot_limit)))


def _check_figure(plan: Plan, name: str, actual: float | None) -> None:
    if actual is None:
        require(name not in plan.figures, f"it cannot have a {name}")
    else:
        claimed = figure(plan, name)
        require(close(claimed, actual).all(), f"its {name} is {actual:.12g}, not {claimed}")
