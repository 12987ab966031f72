"""A schedule and the links that it runs on, read afresh from the plan and its deployment."""

import math

import numpy as np

from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import Plan
from wsnplan.verify.energy import answers, attempt_j, slot_parts, under_schedule
from wsnplan.verify.terms import BrokenPromise, included, link_rows, require

DATA, BEACON = "data", "beacon"


class Slotframe:
    """The arrays have a row for each node, and speak of its link to its parent if it has one."""

    def __init__(self, plan: Plan, parent: Indices, hops: Indices) -> None:
        self.plan, self.site, self.parent, self.hops = plan, plan.site, parent, hops
        site, size, self.senders = plan.site, len(parent), np.flatnonzero(parent >= 0)
        self.slot_s, self.slots = self.number("slot_s"), int(self.number("slotframe_slots"))
        self.channels, self.tries = int(self.number("channels")), int(self.number("retries")) + 1
        for name in ("channels", "retries"):
            require(self.number(name) == plan.options[name], f"its {name} are not those asked for")
        require(self.slots == self.number("slotframe_slots") > 0, "its slots are no whole number")
        self.frame_s = self.slots * self.slot_s
        radios, number = site.hardware
        self.packet_bits = np.array([radio.packet_bits for radio in radios])[number]
        self.listen_w = np.array([radio.listen_w for radio in radios])[number]
        self.hear_bit_j = np.array([radio.rx_j_per_bit for radio in radios])[number]
        self.packets_per_s = packets_per_s(plan)
        self.there, self.back, self.send_bit_j = np.ones(size), np.ones(size), np.zeros(size)
        ends, own = (self.senders, parent[self.senders]), None
        if not site.all_pairs:
            rows = link_rows(site, *ends)
            self.there[self.senders] = site.link_table.reliability[rows]
            self.back[self.senders], own = answers(site, rows), site.link_table.tx_j_per_bit[rows]
        self.send_bit_j[self.senders] = attempt_j(under_schedule(site), *ends, own)
        self.joules = slot_parts(site)
        index = site.nodes.index
        self.cells = [
            (cell.slot, cell.channel_offset, cell.kind, index.get(cell.source or "", -1))
            for cell in plan.cells
        ]
        self.children: list[list[int]] = [[] for _ in range(size)]
        for child in self.senders.tolist():
            self.children[parent[child]].append(child)

    def number(self, name: str) -> float:
        value = self.plan.figures.get(name)
        if not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise BrokenPromise(f"its {name} is missing")
        return value

    def count(self, kind: str) -> Floats:
        """Each node's cells of that kind in a slotframe."""
        rows = [node for _, _, own, node in self.cells if own == kind]
        return np.bincount(rows, minlength=len(self.parent)).astype(float)


def packets_per_s(plan: Plan) -> Floats:
    nodes, (radios, number) = plan.site.nodes, plan.site.hardware
    sizes = np.array([radio.packet_bits for radio in radios])[number]
    return np.where(included(plan) & ~nodes.is_sink, nodes.rate_bps / sizes, 0)
