"""Runs a schedule cell by cell, with queues, retries, lost ACKs, beacons and loss of sync.

It is the checker's second opinion on the delay, and what `simulate slots` shows.
"""

import heapq
import math
import random
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.verify.energy import standing_parts
from wsnplan.verify.tsch.slotframe import BEACON, DATA, Slotframe

Packet = tuple[float, float]  # when it was made, in slots, and its bits
_KEEPALIVE: Packet = (-1.0, 0.0)
_DRAIN_S = 3600.0  # how long the packets that are under way at the end get to arrive


@dataclass
class Run:
    """`parts` is each node's mean power by cause. A dropped packet ran out of tries or of sync."""

    made: int = 0
    dropped: int = 0
    overflowed: int = 0
    leaves: int = 0
    longest_queue: int = 0
    delays_s: list[float] = field(default_factory=list)
    parts: dict[str, Floats] = field(default_factory=dict)


def run(
    frame: Slotframe, seconds: float, seed: int, *, in_sync: bool = False, jitter: bool = False
) -> Run:
    """Sources report for that long, each periodically at a phase of its own.

    With `jitter` a report comes at any moment of its period. With `in_sync` no beacons are run.
    """
    return _Network(frame, seed, in_sync, jitter).run(seconds)


class _Network:
    def __init__(self, frame: Slotframe, seed: int, in_sync: bool, jitter: bool) -> None:
        size, self._frame, self._run = len(frame.parent), frame, Run()
        self._random, self._in_sync, self._jitter = random.Random(seed).random, in_sync, jitter
        self._parent: list[int] = frame.parent.tolist()
        self._there, self._back = frame.there.tolist(), frame.back.tolist()
        self._cells = sorted(
            (slot, node, kind == DATA)
            for slot, _, kind, node in frame.cells
            if kind == DATA or not in_sync
        )
        self._room = int(frame.number("queue_packets"))
        self._ask_after, self._leave_after = (
            math.inf if in_sync else frame.number(name) / frame.slot_s
            for name in ("keepalive_s", "desync_s")
        )
        self._queues: list[deque[Packet]] = [deque() for _ in range(size)]
        self._tries, self._through = [0] * size, [False] * size  # of the packet at the head
        self._synced, self._left_at = [0.0] * size, [math.inf] * size
        # For each node: attempts to send, and to receive, data and keep-alives; and their bits.
        self._sent, self._heard, self._asked, self._answered = ([0] * size for _ in range(4))
        self._sent_bits, self._heard_bits, self._scanned = ([0.0] * size for _ in range(3))
        self._beacons_heard, self._in_flight = [0] * size, 0
        self._bits = frame.packet_bits.tolist()
        self._reports: list[tuple[float, int, float, float]] = []  # when, who, period, its start
        for node in np.flatnonzero(frame.packets_per_s).tolist():
            period = float(1 / frame.packets_per_s[node] / frame.slot_s)
            self._report_later(node, period, (self._random() - jitter) * period)

    def run(self, seconds: float) -> Run:
        frame, reports = self._frame, self._reports
        frames = max(round(seconds / frame.frame_s), 1)
        told, slots = progress.Count("Running slotframes", frames), frame.slots
        for number in range(frames):
            if number % 100 == 99:
                told.tell(number)
            self._one_frame(number * slots)
        self._run.parts = self._parts(frames, frames * slots)
        reports.clear()
        for number in range(frames, frames + math.ceil(_DRAIN_S / frame.frame_s)):
            self._one_frame(number * slots)
        return self._run

    def _one_frame(self, start: int) -> None:
        reports, queues = self._reports, self._queues
        synced, ask_after = self._synced, self._ask_after
        cells, due = self._cells, reports[0][0] if reports else math.inf
        if not self._in_flight and (self._in_sync or not reports):
            cells = cells[bisect_left(cells, (due - start,)) :]
        for slot, node, is_data in cells:
            now = start + slot
            if due <= now:
                due = self._report(now)
            if not is_data:
                self._beacon(node, now)
            elif queues[node] or now - synced[node] > ask_after:
                self._attempt(node, now)

    def _report_later(self, node: int, period: float, start: float) -> None:
        when = start + self._random() * period if self._jitter else start
        if when < 0:
            self._report_later(node, period, start + period)
        else:
            heapq.heappush(self._reports, (when, node, period, start))

    def _report(self, now: int) -> float:
        """Queues what has been made by now, and returns when the next is."""
        while self._reports[0][0] <= now:
            when, node, period, start = heapq.heappop(self._reports)
            self._report_later(node, period, start + period)
            self._run.made += 1
            self._queue(node, (when, self._bits[node]))
        return self._reports[0][0]

    def _queue(self, node: int, packet: Packet) -> None:
        queue, run = self._queues[node], self._run
        if self._left_at[node] < math.inf:
            run.dropped += 1
        elif len(queue) >= self._room:
            run.overflowed += 1
        else:
            queue.append(packet)
            self._in_flight += 1
            if len(queue) > run.longest_queue:
                run.longest_queue = len(queue)

    def _attempt(self, node: int, now: int) -> None:
        queue, parent = self._queues[node], self._parent[node]
        if now - self._synced[node] > self._leave_after:
            self._leave(node, now)
            return
        if not queue:
            self._queue(node, _KEEPALIVE)
        packet = made, bits = queue[0]
        (self._sent if bits else self._asked)[node] += 1
        self._sent_bits[node] += bits
        self._tries[node] += 1
        if is_done := self._random() < self._there[node] and self._left_at[parent] > now:
            (self._heard if bits else self._answered)[parent] += 1
            self._heard_bits[parent] += bits
            if bits and not self._through[node]:  # a repeat is heard and answered, but not kept
                self._through[node] = True
                if self._parent[parent] < 0:
                    self._run.delays_s.append((now + 1 - made) * self._frame.slot_s)
                else:
                    self._queue(parent, packet)
            if is_done := self._random() < self._back[node]:
                self._synced[node] = now
        if is_done or self._tries[node] == self._frame.tries:
            self._finish(node)

    def _finish(self, node: int) -> None:
        _, bits = self._queues[node].popleft()
        self._run.dropped += bool(bits) and not self._through[node]
        self._tries[node], self._through[node] = 0, False
        self._in_flight -= 1

    def _leave(self, node: int, now: int) -> None:
        if self._left_at[node] > now:
            self._left_at[node] = now
            self._run.leaves += 1
            while self._queues[node]:
                self._finish(node)

    def _beacon(self, node: int, now: int) -> None:
        for child in self._frame.children[node] if self._left_at[node] > now else ():
            is_scanning = self._left_at[child] <= now  # on one channel of them all
            if self._random() < self._back[child] / (self._frame.channels if is_scanning else 1):
                if is_scanning:
                    self._scanned[child] += now - self._left_at[child]
                self._synced[child], self._left_at[child] = now, math.inf
                self._beacons_heard[child] += 1

    def _parts(self, frames: int, end: int) -> dict[str, Floats]:
        """Each slot that was counted, at its cost. Every other listening cell was idle."""
        frame, joules, size = self._frame, self._frame.joules, len(self._parent)
        senders, parents = frame.senders, frame.parent[frame.senders]
        sent, heard, asked, answered, beacons_heard = np.array(
            [self._sent, self._heard, self._asked, self._answered, self._beacons_heard]
        )
        listening = np.bincount(parents, frame.count(DATA)[senders], size).astype(float)
        listening[senders] += frame.count(BEACON)[parents]
        scanned = np.array(self._scanned) + np.maximum(end - np.array(self._left_at), 0)
        spent = {
            "send": sent * joules["send"] + self._sent_bits * frame.send_bit_j,
            "receive": heard * joules["receive"] + self._heard_bits * frame.hear_bit_j,
            "upkeep": (frames * listening - heard - answered - beacons_heard) * joules["idle"]
            + asked * joules["send"]
            + answered * joules["receive"]
            + beacons_heard * joules["beacon_in"]
            + frames * frame.count(BEACON) * joules["beacon_out"]
            + scanned * frame.slot_s * frame.listen_w,
        }
        return standing_parts(frame.site) | {k: j / (end * frame.slot_s) for k, j in spent.items()}
