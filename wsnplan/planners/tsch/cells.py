"""How many cells each link of a tree gets, and how often the rounds come.

A link has cells for its mean traffic, and spare ones in proportion to how much that varies. Spare
cells cost their receiver an idle listen each. So the worst battery affords the least `margin` that
meets the deadline, and every other parent as much as keeps it from becoming the worst.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices
from wsnplan.planners.tsch import delays, placement
from wsnplan.planners.tsch.air import Air
from wsnplan.planners.tsch.traffic import DESYNC_S, Counts, Traffic

LONGEST_FRAME_S = 29.5  # so that four whole slotframes pass before a node gives up its parent
LONGEST_DELAY_S = 300.0  # a later deadline saves nothing more
MOST_QUEUE = 60  # packets, so that twice as many still fit Contiki-NG's largest queue
_ROUNDS = (0.94, 0.85, 0.7, 0.47, 0.31, 0.2, 0.12, 0.07)  # their lengths, as parts of the deadline
_LEAST_MARGIN, _MOST_MARGIN, _STEPS = 0.05, 8.0, 6
# 1% may be late. The rest is room for sources whose phases happen to fall together.
_LATE, _LATE_AFTER_TRIMMING = 0.003, 0.004
_BUSIEST = 0.9  # the part of its slots in which a radio has a cell
_PACKETS, _MOST_PACKETS = 30_000, 300_000


def spare_per_s(air: Air, links: Indices, packets: Floats, deadline_s: float) -> Floats:
    """The spare cells for a margin of 1: for bunched packets, and for one packet's bad luck."""
    done, attempts = air.done[links], air.attempts[links]
    bunching = np.sqrt(packets * deadline_s * (2 - done)) * attempts
    bad_luck = np.minimum(-1.5 / np.log(np.maximum(1 - done, 1e-9)), air.tries / 2)
    return np.asarray((bunching + bad_luck + 0.35) / deadline_s)


@dataclass(frozen=True)
class Schedule:
    """Cells that meet the deadline. `margin` is the worst battery's, and `most` any other's.

    `horizon_s` is the time over which their delays were sampled.
    """

    traffic: Traffic
    counts: Counts
    cells: placement.Placement
    drain: float
    round_s: float
    margin: float
    most: float
    horizon_s: float


class Search:
    def __init__(self, traffic: Traffic, deadline_s: float, channels: int) -> None:
        self._traffic, self._channels, self._air = traffic, channels, traffic.air
        self._deadline_s = min(deadline_s, LONGEST_DELAY_S)
        self._near = placement.Neighbours(traffic)
        self._spare = spare_per_s(self._air, traffic.links, traffic.packets, self._deadline_s)
        self._battery = self._air.bits.battery
        self._roomy = _MOST_MARGIN  # lowered until the cells fit the channels

    def first(self, doing: str = "") -> Schedule | None:
        """One that meets the deadline, if any does with all the cells that there is room for.

        Without `doing` it is quiet, as a step of work that says more.
        """
        lengths = [*self._round_lengths()]
        steps = progress.counted(doing, lengths, at_most=True) if doing else lengths
        tried = (self._try(each, _MOST_MARGIN, _MOST_MARGIN) for each in steps)
        return next(filter(None, tried), None)

    def best(self, doing: str) -> Schedule | None:
        """The longest-lived, and then with no more cells elsewhere than the deadline needs."""
        if (best := self.first(f"{doing}, at first any that fit")) is None:
            return None
        rest = [each for each in self._round_lengths() if each < best.round_s]
        told = progress.Count(doing, (len(rest) + 2) * (_STEPS + 1) - 4, at_most=True)
        best = self._leanest(best, told)
        for round_s in rest:
            told.add()
            if found := self._try(round_s, 0.9 * best.margin, _MOST_MARGIN):
                best = min(best, self._leanest(found, told), key=lambda each: each.drain)
        low, high = best.margin, best.most
        for _ in range(_STEPS - 2):
            most = math.sqrt(low * high)
            found = self._try(best.round_s, best.margin, most, _LATE_AFTER_TRIMMING)
            told.add()
            is_good = found is not None and found.drain <= best.drain + 1e-3 * abs(best.drain)
            best, low, high = (found, low, most) if found and is_good else (best, most, high)
        return best

    @cached_property
    def _horizon_s(self) -> float:
        rate = float(self._air.packets_per_s.sum()) or 1.0
        wanted = max(_PACKETS / rate, 20 * max(self._deadline_s, self._frame_s))
        return min(wanted, _MOST_PACKETS / rate)

    def _leanest(self, found: Schedule, told: progress.Count) -> Schedule:
        low = _LEAST_MARGIN
        for _ in range(_STEPS):
            margin = math.sqrt(low * found.margin)
            leaner = self._try(found.round_s, margin, _MOST_MARGIN)
            told.add()
            found, low = (leaner, low) if leaner else (found, margin)
        return found

    def _round_lengths(self) -> Iterator[float]:
        lengths = (min(part * self._deadline_s, self._frame_s) for part in _ROUNDS)
        shortest = 2 * self._air.slot_s
        yield from dict.fromkeys(max(each, shortest) for each in lengths)
        yield from (
            self._frame_s / n for n in (2, 4) if self._frame_s / n < _ROUNDS[-1] * self._deadline_s
        )

    @cached_property
    def _frame_s(self) -> float:
        """The longest, unless a shorter one's beacons cost the worst node under 1%: for RAM."""
        traffic, slots = self._traffic, self._air.slots
        data = np.ceil(LONGEST_FRAME_S * (traffic.attempts_per_s + self._spare)).astype(np.intp)
        counts = Counts(LONGEST_FRAME_S, data, traffic.beacons(LONGEST_FRAME_S, data))
        power = traffic.power_w(counts, self._channels)
        worst = (power / self._battery).argmax()
        cheap_s = (slots.beacon_out + slots.beacon_in)[worst] / max(0.01 * power[worst], 1e-300)
        return float(
            np.clip(cheap_s, min(1000 * self._air.slot_s, LONGEST_FRAME_S), LONGEST_FRAME_S)
        )

    def _try(
        self, round_s: float, margin: float, most: float, late: float = _LATE
    ) -> Schedule | None:
        traffic, slot_s = self._traffic, self._air.slot_s
        rounds = max(int(self._frame_s / round_s * (1 + 1e-9)), 1)
        slots = max(int(rounds * round_s / slot_s * (1 + 1e-9)), 2)
        while math.gcd(slots, self._channels) > 1:  # or a cell would keep to some of the channels
            slots -= 1
        if slots * slot_s >= DESYNC_S:  # on a radio this slow, no beacon would come in time
            return None
        while True:
            most = min(most, self._roomy)
            counts = self._counts(slots * slot_s, min(margin, most), most)
            if cells := placement.place(traffic, self._near, counts, slots, rounds, self._channels):
                break
            if most < _LEAST_MARGIN:
                return None
            self._roomy = 0.7 * most
        found = delays.sample(traffic, cells, self._horizon_s, seed=0)
        if found.late(self._deadline_s) > late or found.queue > MOST_QUEUE:
            return None
        drain = float(np.max(traffic.power_w(counts, self._channels) / self._battery))
        return Schedule(
            traffic, counts, cells, drain, round_s, min(margin, most), most, self._horizon_s
        )

    def _counts(self, frame_s: float, margin: float, most: float) -> Counts:
        traffic, spare, needed = self._traffic, self._spare, self._traffic.attempts_per_s

        def at(margins: Floats | float) -> Counts:
            least = np.floor(1.05 * frame_s * needed) + 1
            data = np.maximum(np.rint(frame_s * (needed + margins * spare)), least).astype(np.intp)
            return Counts(frame_s, data, traffic.beacons(frame_s, data))

        lean = at(margin)
        power = traffic.power_w(lean, self._channels)
        mortal, worst = np.isfinite(self._battery), max(np.max(power / self._battery), 0)
        slack_w = np.where(mortal, worst * np.where(mortal, self._battery, 0) - power, np.inf)
        price_w = (traffic.at_parents(spare) * self._air.slots.idle)[traffic.parents]
        afford = margin + slack_w[traffic.parents] / np.maximum(price_w, 1e-100)
        on_mains = min(1.5 * most, self._roomy)  # its cells cost no battery, but they take RAM
        afford = np.where(mortal[traffic.parents], np.minimum(afford, most), on_mains)
        # Neither end of a link may run out of slots.
        beacons = (
            lean.beacons + traffic.at_senders(lean.beacons[traffic.parents].astype(float))
        ) / frame_s
        left = _BUSIEST / self._air.slot_s - beacons
        left -= traffic.at_parents(needed) + traffic.at_senders(needed)
        room = left / np.maximum(traffic.at_parents(spare) + traffic.at_senders(spare), 1e-100)
        return at(np.minimum(afford, np.minimum(room[traffic.parents], room[traffic.nodes])))
