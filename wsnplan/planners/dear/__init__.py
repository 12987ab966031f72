"""One transfer, inside a window of delay, with no link that carries too much of it.

The DEAR and ODEAR problems. Equations and algorithms are numbered as in the paper that
docs/concepts/dear.md cites.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from wsnplan.model.deployment import Deployment
from wsnplan.model.details import TransferDetails
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Kind, Plan
from wsnplan.model.units import short_time
from wsnplan.planners.dear import outcome, paper, presenter, refusals, soonest
from wsnplan.planners.dear.deadline import Deadline
from wsnplan.planners.dear.request import Request
from wsnplan.planners.dear.search import Found, Search
from wsnplan.planners.dear.slots import Leisurely
from wsnplan.planners.planner import Planner, option
from wsnplan.verify.transfer import check_transfer

_LONGEST_S, _SHORTEST_S, _MOST_PACKETS = 1e9, 1e-9, 1e9


def _require(flag: str, value: float | None, least: float, most: float, rule: str) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{flag} is {value:.12g}; it must be {rule}.")


@dataclass(frozen=True, kw_only=True)
class _Transfer:
    source: str = option(help="The node that has the data.")
    packets: float = option(help="How many packets it sends.")
    max_link_share: float = option(
        1.0, help="The most of them that any one link may carry: 0.5, or 50%."
    )
    min_delay_s: float = option(0.0, help="No packet may arrive before this.", unit="s")
    max_delay_s: float | None = option(None, help="Every packet must arrive by this.", unit="s")
    slot_s: float | None = option(
        None, help="The length of a slot of the schedule. Chosen if absent.", unit="s"
    )

    def __post_init__(self) -> None:
        times = "from 1e-9 to 1e9 seconds"
        _require("--packets", self.packets, 1e-6, _MOST_PACKETS, "above 0, and at most 1e9")
        _require("--max-link-share", self.max_link_share, 1e-6, 1, "above 0 and at most 1, or 100%")
        _require("--min-delay-s", self.min_delay_s, 0, _LONGEST_S, "from 0 to 1e9 seconds")
        _require("--max-delay-s", self.max_delay_s, _SHORTEST_S, _LONGEST_S, times)
        _require("--slot-s", self.slot_s, _SHORTEST_S, _LONGEST_S, times)
        earliest = f"no less than --min-delay-s, which is {self.min_delay_s:.12g}"
        _require("--max-delay-s", self.max_delay_s, self.min_delay_s, math.inf, earliest)

    def begin(self, site: Deployment, whole: bool = False) -> tuple[Search, Found]:
        """The search, and its answer when time is no object."""
        request = Request.of(
            site, self.source, self.packets, self.max_link_share, self.min_delay_s, whole
        )
        search = Search(request)
        with search.telling("Finding the cheapest paths"):
            return search, search.cheapest(request.timeless())


@dataclass(frozen=True, kw_only=True)
class DearOptions(_Transfer):
    max_delay_s: float = option(help="Every packet must arrive by this.", unit="s")
    whole_packets: bool = option(False, help="Never divide a packet among slots or paths.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.whole_packets and self.packets % 1:
            raise InputError(
                f"--packets is {self.packets:.12g}; with --whole-packets it must be a whole number."
            )


@dataclass(frozen=True, kw_only=True)
class OdearOptions(_Transfer):
    method: Literal["refine", "paper"] = option("refine", help="How to find the least delay.")
    epsilon: float = option(0.1, help="How far above the least delay the answer may be.")

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("--epsilon", self.epsilon, 1e-6, 1e6, "from 1e-6 to 1e6, as in 0.1 or 10%")


def _dear(site: Deployment, options: DearOptions) -> Plan:
    search, timeless = options.begin(site, options.whole_packets)
    if not timeless.flow.complete:
        return refusals.never(search.request, options.max_link_share, timeless)
    return Deadline(search, timeless, options.max_delay_s).plan(options.slot_s)


def _odear(site: Deployment, options: OdearOptions) -> Plan:
    search, timeless = options.begin(site)
    request, slot_s, deadline_s = search.request, options.slot_s, options.max_delay_s or math.inf
    if not timeless.flow.complete:
        return refusals.never(request, options.max_link_share, timeless)
    leisurely = Leisurely(timeless.flow)
    if slot_s is None:
        schedule, bound = soonest.refine(search, leisurely, options.epsilon)
    else:
        schedule, bound = soonest.in_given_slots(search, leisurely, slot_s)
    if options.method == "paper":
        plan = _by_the_paper(site, options, request, bound, schedule.grid.slot_s)
    elif schedule.delay_s > deadline_s * (1 + 1e-12):
        plan = Deadline(search, timeless, deadline_s).plan(slot_s)
    else:
        plan = outcome.scheduled(schedule)
    if plan.status == "infeasible":
        return plan
    plan = soonest.with_bound(plan, request, bound)
    return replace(plan, warnings=_shortcomings(plan, request, options, bound))


def _by_the_paper(
    site: Deployment, options: OdearOptions, request: Request, bound: soonest.Bound, slot_s: float
) -> Plan:
    if options.min_delay_s or options.slot_s:  # L bounds the problem with no window and no slots
        search, timeless = replace(options, min_delay_s=0.0).begin(site)
        _, bound = soonest.refine(search, Leisurely(timeless.flow), 1.0)
    plan = paper.plan(request, bound.seconds, options.epsilon, slot_s)
    delay_s = max((path.delay_s for path in plan.paths), default=0)
    if options.slot_s and plan.figures.get("slot_s", slot_s) != slot_s:
        raise InputError(
            f"--slot-s {slot_s:.12g} is too short to time the paper's paths in. "
            f"--slot-s {plan.figures['slot_s']} would fit."
        )
    if delay_s > (options.max_delay_s or math.inf) * (1 + 1e-9):
        return outcome.refused(
            request,
            f"The paper's paths take {short_time(delay_s)} on the real links, which is past "
            "--max-delay-s. --method refine may find quicker ones.",
        )
    return plan


def _shortcomings(
    plan: Plan, request: Request, options: OdearOptions, bound: soonest.Bound
) -> tuple[str, ...]:
    if max(path.delay_s for path in plan.paths) <= (1 + options.epsilon) * bound.seconds * 1.000001:
        return ()
    if soonest.is_instant(request) and options.slot_s is None:
        return (
            "These links have no delay and no limit of bandwidth, so the time is only that of the "
            "slots. Give the radio a bitrate_bps, or the links a delay_s.",
        )
    if options.method == "paper":
        return (
            f"The ratio of {1 + options.epsilon:g} is not proved: the paper's scaling all but "
            "ignores the time of sending. --method refine counts it.",
        )
    return (f"A ratio of {1 + options.epsilon:g} would need more slots than a model may have.",)


def _kind(name: str, *, ends_soonest: bool) -> Kind:
    check, parts = partial(check_transfer, soonest=ends_soonest), ("paths", "schedule")
    return Kind(name, check, presenter.present, parts, TransferDetails, for_lifetime=False)


DEAR = Planner(
    "One transfer by a deadline, over several paths, with least energy.",
    _dear,
    DearOptions,
    kind=_kind("transfer", ends_soonest=False),
)
ODEAR = Planner(
    "One transfer over several paths, as soon as can be.",
    _odear,
    OdearOptions,
    kind=_kind("soonest-transfer", ends_soonest=True),
)
