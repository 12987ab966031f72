"""Why a request cannot be met, and the nearest one that can. Each value offered has been tried."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from wsnplan.model import progress
from wsnplan.model.plan import Plan
from wsnplan.model.plan_parts import Figure
from wsnplan.model.units import percent, short_time, typed_time
from wsnplan.model.words import visible
from wsnplan.planners import outcomes, tdma
from wsnplan.planners.tsch import cells
from wsnplan.planners.tsch.options import MOST_RETRIES
from wsnplan.planners.tsch.traffic import Traffic
from wsnplan.planners.tsch.trees import Trees

NAME = "tsch"


def too_lossy(trees: Trees, best: Traffic) -> Plan:
    """`best` is the tree that delivers most within the other limits."""
    air, options = trees.air, trees.options
    digits = 1 - math.floor(math.log10(max(1 - best.delivery, 1e-12)))
    most = math.floor(best.delivery * 10**digits) / 10**digits
    remedies = [f"--delivery {100 * most:.12g}%"] * bool(most)
    for retries in range(options.retries + 1, MOST_RETRIES + 1):
        if Traffic(replace(air, tries=retries + 1), best.exits).delivery >= options.delivery:
            remedies.append(f"--retries {retries}")
            break
    worst = (best.packets * (1 - air.arrives[best.links])).argmax()
    [link] = outcomes.link_names(air.bits, best.links[[worst]])
    which = "Even the most reliable routes" if best is trees.surest else "The best routes found"
    reason = (
        f"The delivery binds. {which} deliver {100 * best.delivery:.{max(digits - 1, 1)}f}% with "
        f"{options.retries} retries, and lose most on {visible(link)}. "
        + (f"The nearest that can be met is {', or '.join(remedies)}." if remedies else "")
    )
    figures: dict[str, Figure] = {"binds": "delivery", "most_delivery": best.delivery}
    return tdma.unmet(NAME, air.bits, reason.strip(), figures)


def too_slow(trees: Trees, tried: Sequence[Traffic]) -> Plan:
    """`tried` are trees that any deadline's search falls back on."""
    air, options = trees.air, trees.options

    low, high = options.max_delay_s, cells.LONGEST_DELAY_S
    if low >= high or not _fits(tried, high, options.channels, f"Trying {short_time(high)}"):
        return _too_busy(trees, tried)
    told = progress.Closing("Seeking a possible deadline", math.log(1.1))
    while high > 1.1 * low:
        told.tell(math.log(high / low))
        middle = float(Context(2, ROUND_CEILING).create_decimal(math.sqrt(low * high)))
        if middle >= high:
            break
        low, high = (low, middle) if _fits(tried, middle, options.channels) else (middle, high)
    reason = (
        f"The deadline binds. No schedule was found that brings 99% of the packets within "
        f"{short_time(options.max_delay_s)}, over up to {min(each.hops for each in tried)} hops in "
        f"slots of {short_time(air.slot_s)}. The nearest that can be met is --max-delay-s "
        f"{typed_time(high)}."
    )
    return tdma.unmet(NAME, air.bits, reason, {"binds": "deadline", "least_delay_s": high})


def _too_busy(trees: Trees, tried: Sequence[Traffic]) -> Plan:
    air, options = trees.air, trees.options
    loads = [t.at_parents(t.attempts_per_s) + t.at_senders(t.attempts_per_s) for t in tried]
    busy = air.slot_s * min(loads, key=lambda load: load.max())
    node = visible(air.bits.site.nodes.id[busy.argmax()])
    deadline_s = min(options.max_delay_s, cells.LONGEST_DELAY_S)
    wider = (c for c in (2, 4, 8, 16) if c > options.channels)
    more = next((c for c in wider if _fits(tried, deadline_s, c, f"Trying {c} channels")), 0)
    share = 0.9 / max(float(busy.max()), 1)
    while share > 1e-6:
        thinned, doing = (
            [_thinned(t, share) for t in tried],
            f"Trying {percent(share)} of the rates",
        )
        if _fits(thinned, deadline_s, options.channels, doing):
            break
        share *= 0.7
    remedies = [f"--channels {more} can be met"] * bool(more)
    remedies += [f"the traffic would fit at {percent(share)} of its rates"] * (share > 1e-6)
    cause = "The channels bind" if more else "The slots bind"
    reason = (
        f"{cause}. The attempts alone would keep node {node} busy for {busy.max():.0%} of its "
        f"slots of {short_time(air.slot_s)}, and no schedule was found with room for all cells. "
        f"{', or '.join([*remedies, 'add a sink']).capitalize()}."
    )
    return tdma.unmet(NAME, air.bits, reason, {"binds": "channels" if more else "slots"})


def _fits(tried: Sequence[Traffic], deadline_s: float, channels: int, doing: str = "") -> bool:
    return any(
        cells.Search(each, deadline_s, channels).first(
            doing and f"{doing} on tree {number} of {len(tried)}"
        )
        for number, each in enumerate(tried, 1)
    )


def _thinned(traffic: Traffic, share: float) -> Traffic:
    air, site = traffic.air, traffic.air.bits.site
    site = replace(site, nodes=replace(site.nodes, rate_bps=share * site.nodes.rate_bps))
    return Traffic(replace(air, bits=replace(air.bits, site=site)), traffic.exits)
