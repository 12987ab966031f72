"""Follows the packets down the tree: each link has room, enough arrive, and what that all costs."""

import math

import numpy as np

from wsnplan.verify.energy import standing_parts
from wsnplan.verify.terms import YEAR_S, close, link_name, node_name, require
from wsnplan.verify.tsch.slotframe import BEACON, DATA, Slotframe

_MOST_DESYNC_S = 120  # past this, clocks drift out of a slot's guard time


class Loads:
    """`parts` is each node's budget, by cause."""

    def __init__(self, frame: Slotframe) -> None:
        self._frame, size = frame, len(frame.parent)
        self._data, self._beacons = frame.count(DATA), frame.count(BEACON)
        self._keepalive_s, self._desync_s = frame.number("keepalive_s"), frame.number("desync_s")
        require(
            self._keepalive_s < self._desync_s <= _MOST_DESYNC_S, "its nodes wait too long to sync"
        )
        self.parts = standing_parts(frame.site) | {k: np.zeros(size) for k in ("send", "receive")}
        self.parts["upkeep"] = self._beacons * frame.joules["beacon_out"] / frame.frame_s
        self._packets = frame.packets_per_s.copy()
        self._bits = self._packets * frame.packet_bits
        self._leaves_per_year = 0.0
        for node in sorted(frame.senders.tolist(), key=lambda node: -frame.hops[node]):
            self._pass_on(node, int(frame.parent[node]))

    def check(self) -> None:
        frame = self._frame
        made, arrived = frame.packets_per_s.sum(), self._packets[frame.site.nodes.is_sink].sum()
        delivery, asked = arrived / made if made else 1.0, frame.plan.options["delivery"]
        require(close(frame.number("delivery"), delivery).all(), f"it delivers {delivery:.12g}")
        require(
            delivery >= asked * (1 - 1e-9), f"it delivers {delivery:.9g}, not the {asked} asked"
        )
        leaves = self._leaves_per_year
        require(
            math.isclose(frame.number("leaves_per_year"), leaves, rel_tol=1e-6, abs_tol=1e-12),
            f"a node leaves {leaves:.6g} times a year",
        )

    def _pass_on(self, node: int, parent: int) -> None:
        frame, joules, parts = self._frame, self._frame.joules, self.parts
        there, back = frame.there[node], frame.back[node]
        packets, bits = self._packets[node], self._bits[node]
        attempts = math.fsum((1 - there * back) ** k for k in range(frame.tries))
        cells, beacons = self._data[node] / frame.frame_s, self._beacons[parent] / frame.frame_s
        name = link_name(frame.site, node, parent)
        require(
            cells > packets * attempts,
            f"{name} has {cells:.6g} cells a second for {packets * attempts:.6g} attempts",
        )
        require(beacons, f"{node_name(frame.site, node)} has no beacon of its parent to join by")
        arrives = there * math.fsum((1 - there) ** k for k in range(frame.tries))
        self._packets[parent] += packets * arrives
        self._bits[parent] += bits * arrives
        sent = packets * joules["send"][node] + bits * frame.send_bit_j[node]
        heard = packets * joules["receive"][parent] + bits * frame.hear_bit_j[parent]
        parts["send"][node] += attempts * sent
        parts["receive"][parent] += attempts * there * heard

        missed = (1 - back) ** math.floor(self._keepalive_s * beacons * (1 + 1e-9))
        asking = attempts * beacons * back * missed * math.exp(-self._keepalive_s * packets)
        unused = max(cells - there * (attempts * packets + asking), 0)
        parts["upkeep"][parent] += unused * joules["idle"][parent]
        parts["upkeep"][parent] += there * asking * joules["receive"][parent]
        beacon_j = joules["idle"][node] + back * (joules["beacon_in"][node] - joules["idle"][node])
        scan_j = frame.channels / (beacons * back) * frame.listen_w[node]
        parts["upkeep"][node] += asking * joules["send"][node] + beacons * beacon_j
        parts["upkeep"][node] += self._leaves_per_s(node, parent) * scan_j

    def _leaves_per_s(self, node: int, parent: int) -> float:
        """Any cell may bring the parent's last word. Then every beacon and attempt must fail."""
        frame, asking_s = self._frame, self._desync_s - self._keepalive_s

        def frames(seconds: float) -> int:
            return int(seconds * (1 - 1e-9) // frame.frame_s)

        packets = 1 + int(asking_s * frame.packets_per_s[node] * (1 - 1e-9))
        attempts = min(packets * frame.tries, frames(asking_s) * self._data[node])
        silence = (1 - frame.back[node]) ** (frames(self._desync_s) * self._beacons[parent])
        silence *= (1 - frame.there[node] * frame.back[node]) ** attempts
        rate = float(silence * (self._data[node] + self._beacons[parent]) / frame.frame_s)
        require(
            rate * YEAR_S <= 1 + 1e-6,
            f"{node_name(frame.site, node)} may lose its parent {rate * YEAR_S:.3g} times a year",
        )
        self._leaves_per_year = max(self._leaves_per_year, rate * YEAR_S)
        return rate
