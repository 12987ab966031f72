"""The promises of a TSCH schedule: its tree, its cells, its energy, its delay and its bound."""

from dataclasses import replace

import numpy as np

from wsnplan.model.plan import Plan
from wsnplan.verify.energy import check_predictions, under_schedule
from wsnplan.verify.overload import check_overload, check_refused
from wsnplan.verify.routing import check_bandwidth, check_routing
from wsnplan.verify.terms import close, number, require
from wsnplan.verify.tree import check_parents, check_too_few_hops
from wsnplan.verify.tsch import replay
from wsnplan.verify.tsch.bound import check_bound, most_delivery
from wsnplan.verify.tsch.cells import check_cells
from wsnplan.verify.tsch.loads import Loads
from wsnplan.verify.tsch.slotframe import Slotframe

_PACKETS = 5_000
_LATE = 0.01
_MEAN_ROOM = 0.2  # of the delay of 99%, by which two honest runs' means may differ


def check_tsch(plan: Plan) -> None:
    scheduled = replace(plan, site=under_schedule(plan.site))
    if plan.status == "infeasible":
        _check_refusal(scheduled)
        return
    check_routing(scheduled, plan.flows)
    check_bandwidth(plan.site, plan.flows)
    frame = Slotframe(plan, *check_parents(scheduled))
    check_cells(frame)
    loads = Loads(frame)
    loads.check()
    check_predictions(plan, loads.parts)
    check_bound(plan, frame)
    _check_delay(frame)


def _check_delay(frame: Slotframe) -> None:
    """By a run of its own, slot by slot. Late packets come in bunches, so chance gets much room."""
    claimed, rate = frame.number("delay_p99_s"), frame.packets_per_s.sum()
    deadline_s = frame.plan.options["max_delay_s"]
    require(claimed <= deadline_s, f"99% take {claimed:.6g} s, past its deadline of {deadline_s:g}")
    if not rate:
        return
    run = replay.run(
        frame, max(_PACKETS / rate, 4 * claimed), seed=0x5EED, in_sync=True, jitter=True
    )
    seconds = np.array(run.delays_s)
    late = np.count_nonzero(seconds > claimed * (1 + 1e-9))
    require(
        late <= 3 * _LATE * len(seconds) + 40,
        f"{late} of {len(seconds)} packets in a second run take over the {claimed:.6g} s of 99%",
    )
    require(run.overflowed <= 0.002 * run.made + 5, "its queues overflow in a second run")
    mean_s, seen_s = frame.number("delay_mean_s"), seconds.mean() if len(seconds) else 0.0
    require(
        len(seconds) < _PACKETS / 5 or abs(mean_s - seen_s) <= _MEAN_ROOM * claimed + frame.slot_s,
        f"its mean delay is {mean_s:.6g} s, but a second run gives {seen_s:.6g} s",
    )


def _check_refusal(plan: Plan) -> None:
    """A deadline or a lack of slots is only what the search found, and its reason says so."""
    require(not (plan.cells or plan.parents), "it is called infeasible, yet has a schedule")
    if "least_hops" in plan.figures:
        check_too_few_hops(plan)
        return
    if "binds" not in plan.figures:
        check_overload(plan)
        return
    check_refused(plan)
    binds = plan.figures["binds"]
    require(binds in ("delivery", "deadline", "channels", "slots"), f"{binds!r} cannot bind")
    for name, cause in (("least_delay_s", "deadline"), ("most_delivery", "delivery")):
        require((name in plan.figures) == (binds == cause), f"its {name} goes with the {cause}")
    if binds == "deadline":
        require(
            number(plan, "least_delay_s") > plan.options["max_delay_s"],
            "it is called infeasible, yet its least_delay_s is within its deadline",
        )
    if binds == "delivery":
        claimed, most = number(plan, "most_delivery"), most_delivery(plan)
        is_limited = (
            "max_hops" in plan.options or np.isfinite(plan.site.link_table.bandwidth_bps).any()
        )
        require(
            claimed < plan.options["delivery"] and (close(claimed, most).all() or is_limited),
            f"it is called infeasible, yet {most:.12g} of the packets can be delivered",
        )
