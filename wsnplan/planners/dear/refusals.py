"""Why a request cannot be met, and what would work."""

import math

import numpy as np

from wsnplan.model.fields import Indices
from wsnplan.model.plan import Plan
from wsnplan.model.plan_parts import Figure
from wsnplan.model.units import amount, percent, short_time, typed_time, with_prefix
from wsnplan.model.words import listed, visible
from wsnplan.planners import outcomes
from wsnplan.planners.dear import outcome, slots, soonest
from wsnplan.planners.dear.expansion import excess
from wsnplan.planners.dear.program import Flow, Program
from wsnplan.planners.dear.request import Grid, Request
from wsnplan.planners.dear.search import Found, Search, least
from wsnplan.planners.dear.slots import Leisurely

_TRIAL_S = 2.0
_ADVICE_SLOTS = 200  # the time of a solve grows with about the square of the slots


def never(request: Request, share: float, most: Found) -> Plan:
    """For a request that no amount of time would meet."""
    if not request.network.reachable[request.source]:
        name = visible(request.network.site.nodes.id[request.source])
        reason = (
            f"Node {name} has no way to a sink. Links are directed, so check that they point "
            "toward one; or choose another --source."
        )
    else:
        reason = (
            f"{_fit(most.flow)}, however long they take: {_binding(most.flow)}. "
            f"{_smaller_requests(request, share)}"
        )
    return outcome.refused(request, reason, **_evidence(most))


def late(
    search: Search, leisurely: Leisurely, most: Found, max_delay_s: float, finer_may_help: bool
) -> Plan:
    """For a request that only needs more time than the window gives."""
    request, grid = search.request, most.flow.graph.grid
    longer = _long_enough(search, leisurely, grid)
    slot_s, enough = longer.slot_s, longer.last
    later = (longer.until(enough + more) for more in (0, 1, 2, 4, 8, 16))
    sure = next((g for g in later if not excess(request, g) and _fits_as_asked(search, g)), None)
    enough_s = (sure.last if sure else enough) * slot_s
    if most.flow.delivered > 0:
        cause = _binding(most.flow)
    elif grid.first > grid.last:
        cause = "no slot ends inside the window"
    elif not grid.capacity[leisurely.links].all():
        cause = "a slot is too short for a whole packet"
    else:
        cause = "no path is quick enough"
    opening = f" from {short_time(request.min_delay_s)}" * (grid.first > 0 and not most.bound)
    other_slot = f" in slots of {short_time(slot_s)}" * (slot_s != grid.slot_s)
    reason = (
        f"{_fit(most.flow)} by {short_time(max_delay_s)}; all fit by {short_time(enough_s)}"
        f"{other_slot}{' if they may be divided' * (not sure)}. "
        f"In slots of {short_time(grid.slot_s)}{opening}, {cause}. "
        f"Try --max-delay-s {typed_time(max(enough_s, max_delay_s))} --slot-s {typed_time(slot_s)}"
        + (", or a shorter slot, since each hop waits for one to end." if finer_may_help else ".")
    )
    return outcome.refused(
        request, reason, slot_s=grid.slot_s, all_fit_by_s=enough_s, **_evidence(most)
    )


def _long_enough(search: Search, leisurely: Leisurely, asked: Grid) -> Grid:
    """A grid that ends as soon as all fit: in the slots asked for, unless it takes too many.

    A request may be hours short of time. Longer slots find its scale with small programs, and
    are then shortened as far as the programs stay small.
    """
    request = search.request
    most = max(_ADVICE_SLOTS, 2 * (asked.last - asked.first), 4 * leisurely.hops)

    def too_large(grid: Grid) -> bool:
        return grid.last - grid.first > most or bool(excess(request, grid))

    def unhurried(slot_s: float) -> Grid:
        return (grid := request.slotted(slot_s)).until(leisurely.last(grid))

    def earliest(grid: Grid) -> Grid:
        fails = asked.last if grid.slot_s == asked.slot_s else 0
        return soonest.earliest(search, grid, fails, grid.last, upward=True)

    slot_s = slots.that_fits(asked.slot_s, lambda each: too_large(unhurried(each)))
    best = earliest(unhurried(slot_s))
    while (slot_s := best.slot_s / 2) >= asked.slot_s:
        finer = request.slotted(slot_s).until(2 * best.last)
        if too_large(finer) or not search.fits(finer):
            break
        best = earliest(finer)
    return best


def _fits_as_asked(search: Search, grid: Grid) -> bool:
    """A remedy is offered only once it has been tried, in whole packets if they must be."""
    flow = search.most(grid, exactly=False).flow
    if not (flow.complete and search.request.whole):
        return flow.complete
    return Program(flow.graph).in_whole_packets(flow, _TRIAL_S)[0] is not None


def _evidence(most: Found) -> dict[str, Figure]:
    flow = most.flow
    return {
        "most_packets": float(f"{flow.delivered:.12g}"),
        "proof": outcome.proof(flow.graph.request, flow.prices),
    }


def _fit(flow: Flow) -> str:
    request = flow.graph.request
    # Rounded down, so that a near miss never reads as 12 of 12.
    digit = 1 if request.whole else min(0.01, 10.0 ** math.floor(math.log10(request.packets) - 2))
    fit = math.floor(flow.delivered / digit + 1e-7) * digit
    at_most = "At most " * (request.whole and fit > 0)
    return f"{at_most}{fit:,.10g} of {request.packets:,.12g} packets fit"


def _binding(flow: Flow) -> str:
    """The limits that have a price."""
    request, prices = flow.graph.request, flow.prices
    network, ids = request.network, request.network.site.nodes.id

    def names(links: Indices) -> str:
        return listed(outcomes.link_names(network, links), most=3)

    causes = []
    if not request.link_limit.any():
        causes.append("--max-link-share allows no link a whole packet")
    if len(full := np.unique(prices.link)):
        causes.append(f"the bandwidth of {names(full)} is used up")
    if len(limited := np.flatnonzero(prices.limit)):
        allowed = amount(request.link_limit[limited[0]])
        verb = "carry" if len(limited) > 1 else "carries"
        causes.append(f"{names(limited)} {verb} the {allowed} that --max-link-share allows a link")
    if len(weak := np.flatnonzero(prices.battery)):
        each = [f"{ids[row]} ({with_prefix(network.battery[row], 'J')})" for row in weak]
        noun, verb = ("batteries", "are") if len(weak) > 1 else ("battery", "is")
        causes.append(f"the {noun} of {listed(each, most=3)} {verb} spent")
    return ", and ".join(causes)


def _smaller_requests(request: Request, share: float) -> str:
    def fits(packets: float, share: float) -> bool:
        other = request.asking(packets, share)
        return _fits_as_asked(Search(other), other.timeless())

    def most_packets(share: float) -> int:
        count = math.ceil(request.packets)
        return count - least(lambda cut: cut >= count or fits(count - cut, share), 0, count // 2)

    if fits(request.packets, 1):
        wider = least(lambda k: k >= 100 or fits(request.packets, k / 100), int(100 * share), 50)
        remedy = f"--max-link-share {percent(wider / 100)}"
        if packets := most_packets(share):
            remedy += f", or --packets {packets},"
    elif packets := most_packets(share):
        remedy = f"--packets {packets}"
    elif packets := most_packets(1):
        remedy = f"--packets {packets} with --max-link-share 100%"
    else:
        return "Not even one packet fits; give those nodes more energy."
    return f"With time enough, {remedy} would do."
