"""`dear`: the schedule of least energy within a window. Algorithm 4, which contains Algorithm 1."""

import math
from collections.abc import Iterator
from dataclasses import replace

from wsnplan.model import progress
from wsnplan.model.fields import Mask
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.model.units import amount, short_time
from wsnplan.planners.dear import outcome, refusals, slots
from wsnplan.planners.dear.expansion import Expansion, excess, size
from wsnplan.planners.dear.paths import Schedule
from wsnplan.planners.dear.program import HURRYING, Flow, Program
from wsnplan.planners.dear.request import Grid, down
from wsnplan.planners.dear.search import Found, Search
from wsnplan.planners.dear.slots import Leisurely

_FEWEST_SLOTS, _SLOTS_A_HOP = 24, 5
_HALVINGS = 5
_FEW_SENDS = 2_000  # in a model this small, the soonest schedule is sought on all links
_INTEGER_S, _MOST_INTEGERS = 20.0, 100_000


class Deadline:
    """`timeless` is the request's complete flow of least energy when time is no object."""

    def __init__(self, search: Search, timeless: Found, max_delay_s: float) -> None:
        self._search, self._timeless, self._max_delay_s = search, timeless, max_delay_s
        self._request, self._leisurely = search.request, Leisurely(timeless.flow)

    def plan(self, slot_s: float | None) -> Plan:
        if slot_s is not None and (problem := self._excess(slot_s)):
            raise slots.refusal(slot_s, problem, self._excess)
        best: Found | None = None
        for each in self._chosen_slots() if slot_s is None else [slot_s]:
            found = self._cheapest(each)
            if found.flow.complete:
                return self._accepted(found)
            if best is None or found.flow.delivered >= best.flow.delivered:
                best = found
        assert best is not None
        finer = best.flow.graph.grid.slot_s / 2
        hopeful = not (self._request.whole or self._excess(finer)) and self._hopeful(2 * finer)
        with self._search.telling("Seeking a deadline that fits"):
            return refusals.late(self._search, self._leisurely, best, self._max_delay_s, hopeful)

    def _model(self, slot_s: float) -> tuple[Grid, Mask | bool]:
        """With time to spare, no later slot and no other link could save any energy."""
        grid = self._request.slotted(slot_s, self._max_delay_s)
        if (enough := self._leisurely.last(grid)) <= grid.last:
            return grid.until(enough), self._leisurely.links
        return grid, True

    def _excess(self, slot_s: float) -> str | None:
        return excess(self._request, *self._model(slot_s))

    def _cheapest(self, slot_s: float) -> Found:
        grid, among = self._model(slot_s)
        doing = f"Solving in slots of {short_time(slot_s)}"
        if among is True:
            with self._search.telling(doing):
                return self._search.cheapest(grid)
        search = Search(self._request, among)
        search.pool |= among
        with search.telling(doing):
            flow = replace(search.cheapest(grid).flow, prices=self._timeless.flow.prices)
        return Found(flow, self._timeless.bound)

    def _chosen_slots(self) -> Iterator[float]:
        """A few slots a hop at first; then others, for as long as they might help."""
        request, leisurely, last_s = self._request, self._leisurely, self._max_delay_s
        count = max(_FEWEST_SLOTS, _SLOTS_A_HOP * leisurely.hops)
        slot_s = slots.at_most(request, min(last_s, 2 * leisurely.duration_s) / count)
        if 2 * leisurely.duration_s <= last_s:  # no need to cut a packet in pieces
            slot_s = max(slot_s, min(slots.airtime_s(request) or 0, last_s / count))
        if request.whole:
            slowest = request.per_second[leisurely.links].min()
            slot_s = max(slot_s, slots.at_most(request, 1.999 / slowest))
        if (grid := request.slotted(slot_s, last_s)).first > grid.last:
            slot_s = last_s / math.ceil(last_s / slot_s)  # so that one ends inside the window
        yield (first_s := slots.that_fits(slot_s, self._excess))
        for halvings in range(1, _HALVINGS + 1):
            slot_s = first_s / 2**halvings
            useless = not request.slotted(slot_s).capacity.any()
            if useless or self._excess(slot_s) or not self._hopeful(2 * slot_s):
                break
            yield slot_s
        if request.whole:  # a longer slot loses less to rounding its packets down
            yield from (each for each in (2 * first_s, 4 * first_s) if each <= last_s)
        elif request.min_delay_s and not self._excess(slot_s := last_s / count):
            yield slot_s

    def _hopeful(self, slot_s: float) -> bool:
        """False if it is proved that no shorter slot would do."""
        grid = self._request.relaxed(slot_s).until(float(down(self._max_delay_s / slot_s)))
        with self._search.telling("Testing whether shorter slots could help"):
            return bool(excess(self._request, grid)) or self._search.fits(grid)

    def _accepted(self, found: Found) -> Plan:
        request, graph = self._request, found.flow.graph
        if size(request, graph.grid) <= _FEW_SENDS:
            graph = Expansion(request, graph.grid)
        progress.tell(HURRYING)
        flow, settled = Program(graph).hurried(found.flow), True
        if request.whole:
            whole, settled = self._in_whole_packets(flow, found.bound)
            if whole is None:
                verdict = "the integer program has no solution" if settled else "none was found"
                return outcome.refused(
                    request,
                    f"The {amount(request.packets)} packets fit in slots of "
                    f"{short_time(graph.grid.slot_s)} if they may be divided, but in whole packets "
                    f"{verdict}. Try a later --max-delay-s, a larger --max-link-share or fewer "
                    "--packets; or leave out --whole-packets.",
                    slot_s=graph.grid.slot_s,
                )
            flow = whole
        plan = outcome.scheduled(Schedule.of(flow))
        energy_j = flow.energy_j
        bound_j = min(max(found.bound, 0), energy_j)
        proof = outcome.proof(request, found.flow.prices)
        unsettled = "The integer program was not solved to the end; a cheaper schedule may exist."
        return replace(
            plan,
            status="optimal" if energy_j <= bound_j * (1 + 0.9 * OPTIMAL_GAP) else "feasible",
            figures={**plan.figures, "energy_bound_j": bound_j, "proof": proof},
            warnings=() if settled else (unsettled,),
        )

    def _in_whole_packets(self, flow: Flow, bound_j: float) -> tuple[Flow | None, bool]:
        """First on the links of the divisible answer, and on all only if that costs more."""
        if abs(flow.packets - (rounded := flow.packets.round())).max() < 1e-9:
            return replace(flow, packets=rounded), True
        progress.tell("Finding whole packets")
        with progress.ending_within(2.2 * _INTEGER_S):
            return self._by_integer_programs(flow, bound_j)

    def _by_integer_programs(self, flow: Flow, bound_j: float) -> tuple[Flow | None, bool]:
        near, _ = Program(flow.graph).in_whole_packets(flow, _INTEGER_S)
        if near is not None and near.energy_j <= bound_j * (1 + 0.9 * OPTIMAL_GAP):
            return near, True
        request = self._request
        grid = request.slotted(flow.graph.grid.slot_s, self._max_delay_s)
        # One packet at a time, each on the slowest conceivable path, needs no more than this.
        serial = grid.first + request.packets + grid.lag.max() * (request.network.size - 1)
        grid = grid.until(min(grid.last, serial))
        if excess(request, grid) or len((graph := Expansion(request, grid)).link) > _MOST_INTEGERS:
            return near, False
        best, settled = Program(graph).in_whole_packets(flow, _INTEGER_S)
        if near is not None and (best is None or near.energy_j < best.energy_j):
            return near, settled
        return best, settled
