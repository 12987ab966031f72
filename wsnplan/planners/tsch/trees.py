"""The trees worth scheduling: those that deliver enough, and spare the worst battery."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import Plan
from wsnplan.planners.tree import starts
from wsnplan.planners.tsch import cells
from wsnplan.planners.tsch.air import Air
from wsnplan.planners.tsch.options import Options
from wsnplan.planners.tsch.traffic import DESYNC_S, MOST_LEAVES_PER_S, Traffic
from wsnplan.solvers import tree_search
from wsnplan.solvers.network import Network


@dataclass(frozen=True)
class Trees:
    """`relaxed` is the lifetime LP's plan, whose flows a search starts from."""

    air: Air
    options: Options
    relaxed: Plan

    @cached_property
    def _network(self) -> Network:
        air = self.air
        return air.in_packets(air.bits.rate.sum() / (air.packets_per_s.sum() or 1))

    @cached_property
    def surest(self) -> Traffic:
        """Each node on its most reliable way, which delivers the most that any tree can."""
        lost = -np.log(self.air.arrives) + 1e-13 * self.air.attempts
        return Traffic(self.air, self._network.shortest_tree(lost).exit)

    @cached_property
    def quickest(self) -> Traffic:
        return Traffic(self.air, self._network.shortest_tree(self._network.attempts).exit)

    def serves(self, traffic: Traffic) -> bool:
        """Whether a tree keeps the limits that no cells can help with."""
        most_hops = self.options.max_hops
        return bool(
            traffic.delivery >= self.options.delivery * (1 - 1e-12)
            and (most_hops is None or traffic.hops <= most_hops)
            and np.all(traffic.offered_bps <= self.air.bits.bandwidth[traffic.links])
        )

    def searched(self, deadline_s: float, margin: float, start: Traffic | None = None) -> Traffic:
        """The best found for the cells that this margin gives, or else the surest."""
        # Half of what may be lost beyond the least is kept back, so that a test of an hour passes.
        spare_loss = max(self.surest.delivery - self.options.delivery, 0)
        doing = "Step 3 of 4, a better tree" if start else "Step 1 of 4, a tree"
        for share in (0.5, 0.95):
            goal = self.goal(deadline_s, margin, 1 - self.surest.delivery + share * spare_loss)
            known = [self.surest, self.quickest] if start is None else [start]
            limit = self.options.max_hops or np.inf
            first = [each.exits for each in known if each.hops <= limit]
            first += starts.from_optimum(goal, self.relaxed) if start is None else []
            sweeps = int(np.clip(2e6 / max(len(goal.network.source), 1), 24, 160))
            found = Traffic(self.air, tree_search.improved(goal, first, sweeps, doing).exits)
            if self.serves(found):
                return found
        return self.surest if self.serves(self.surest) else found

    def goal(self, deadline_s: float, margin: float, loss: float) -> tree_search.Goal:
        air, network, slots = self.air, self._network, self.air.slots
        deadline_s = min(deadline_s, cells.LONGEST_DELAY_S)
        source, target, per_joule = network.source, network.target, 1 / network.battery
        # Roughly the beacons that each link needs, if a keep-alive's attempts all fail.
        risk = np.log(MOST_LEAVES_PER_S) - air.tries * np.log(np.maximum(1 - air.done, 1e-9))
        beacons = risk / np.log(np.maximum(1 - air.answered, 1e-9)) / DESYNC_S
        beacons = np.maximum(beacons, 1 / cells.LONGEST_FRAME_S)
        total = network.rate.sum() or 1.0
        most_packets = air.bits.bandwidth * total / (air.bits.rate.sum() or 1.0)

        def ends(links: Indices, load: Floats) -> tuple[Floats, Floats]:
            sender, parent = source[links], target[links]
            spare = margin * cells.spare_per_s(air, links, load, deadline_s)
            spare = np.maximum(spare, 1 / cells.LONGEST_FRAME_S)
            up = load * network.send[links] + beacons[links] * slots.beacon_in[sender]
            down = load * network.receive[links] + spare * slots.idle[parent]
            down += beacons[links] * slots.beacon_out[parent] / 2  # its siblings share them
            busy = (load * air.attempts[links] + spare) * air.slot_s  # what limits a mains node
            return (
                np.where(per_joule[sender] > 0, up * per_joule[sender], busy),
                np.where(per_joule[parent] > 0, down * per_joule[parent], busy),
            )

        def burden(links: Indices, load: Floats) -> Floats:
            overload = np.maximum(load / most_packets[links] - 1, 0)
            return np.asarray(load * (1 - air.arrives[links]) / total + overload)

        floor, allowance = network.floor_w * per_joule, loss * (1 + loss) + 1e-13
        return tree_search.Goal(network, floor, ends, burden, allowance, self.options.max_hops)
