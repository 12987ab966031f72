"""The fewest link-disjoint paths, each in time, that are reliable enough together (section 3.1).

The problem is NP-hard. A greedy set comes first, and then branch and bound looks for a smaller one,
until it has tried everything or has done `MOST_STEPS` of work.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.planners.mcmp.graph import GRACE, Graph, Way
from wsnplan.planners.mcmp.sets import gain, gain_needed

MOST_STEPS = 400_000
_STEPS_UNTOLD = 2_000


@dataclass(frozen=True)
class Found:
    """`ways` are the most reliable set seen if they are not `enough`.

    `exhaustive` says that the search ran to its end. `proved` says that a bound alone rules out
    fewer paths, which the checker can confirm.
    """

    ways: tuple[Way, ...]
    enough: bool
    exhaustive: bool = True
    proved: bool = False


@dataclass(frozen=True)
class _Bounds:
    """The least that is left from each node: of cost (−log reliability), delay, and a blend.

    The blend is cost + `price` · delay. No path worth having has a blend above `most`.
    """

    cost: list[float]
    delay_s: list[float]
    blend: list[float]
    price: float = 0.0
    most: float = math.inf


class _OutOfSteps(Exception):
    pass


class Search:
    """The paths from one source, by mean delay and mean reliability."""

    def __init__(self, graph: Graph, source: int) -> None:
        self._graph, self._source = graph, source
        self._cost = -np.log(graph.links.reliability)
        self._cost_left = graph.shortest(self._cost)[0]
        cost, delay_s = self._cost_left.tolist(), graph.shortest(graph.links.delay_s)[0].tolist()
        self._loose = _Bounds(cost, delay_s, cost)
        self._exits = cache(self._exits_of)
        self._steps = math.inf
        self._told: progress.Count | None = None

    def most_reliable(self, deadline_s: float, closed: frozenset[int] = frozenset()) -> Way:
        """The best single path in time; empty if there is none."""
        bounds = self._tight(deadline_s * GRACE, closed)
        return next(self._ways(deadline_s, closed, bounds, only_best=True), ())

    def _tight(self, limit_s: float, closed: frozenset[int]) -> _Bounds:
        """Prices delay until a late path and one in time tie (Lagrangean relaxation).

        That costs a few shortest-path searches, and spares A* most of a large network.
        """
        graph, delays = self._graph, self._graph.links.delay_s

        def shortest(lengths: Floats) -> tuple[list[float], float, float]:
            lengths = lengths.copy()
            lengths[list(closed)] = np.inf
            left, onward = graph.shortest(lengths)
            way = list(graph.way(self._source, onward))
            return left.tolist(), float(self._cost[way].sum()), float(delays[way].sum())

        (cost, *late), (delay_s, *timely) = shortest(self._cost), shortest(delays)
        if late[1] <= limit_s or timely[1] > limit_s:
            return _Bounds(cost, delay_s, cost)
        while True:
            price = max(timely[0] - late[0], 0) / (late[1] - timely[1])
            blend, *found = shortest(self._cost + price * delays)
            most = (timely[0] + price * limit_s) * GRACE + 1e-12
            if found[0] + price * found[1] >= (timely[0] + price * timely[1]) / GRACE:
                return _Bounds(cost, delay_s, blend, price, most)
            timely, late = (found, late) if found[1] <= limit_s else (timely, found)

    def fewest(self, deadline_s: float, reliability: float) -> Found:
        needed, links = gain_needed(reliability), self._graph.links
        greedy: tuple[Way, ...] = ()
        told = progress.Part("Finding paths that are reliable enough")
        while not greedy or self._gain(*greedy) < needed:
            if not (way := self.most_reliable(deadline_s, frozenset().union(*greedy))):
                break
            greedy += (way,)
            told.tell(self._gain(*greedy) / needed if needed > 0 else 1)
        if not greedy:
            return Found((), enough=False)
        enough = self._gain(*greedy) >= needed
        # Disjoint paths start on different links, and none does better than the best way on.
        first = self._graph.leaving(self._source)
        best = np.exp(-self._cost[first] - self._cost_left[links.target[first]])
        ceilings = sorted(zip(map(gain, best.tolist()), first.tolist(), strict=True), reverse=True)

        def result(ways: tuple[Way, ...], enough: bool, exhaustive: bool = True) -> Found:
            fewer = sum(ceiling for ceiling, _ in ceilings[: len(ways) - 1])
            proved = enough and (len(ways) == 1 or fewer < needed - 1e-6)
            if enough:
                ways = self._uncrossed(ways, deadline_s, needed)
            return Found(ways, enough, exhaustive, proved)

        entries = int(self._graph.site.nodes.is_sink[links.target].sum())
        most = len(greedy) - 1 if enough else min(len(first), entries)
        self._steps = MOST_STEPS
        self._told = progress.Count("Seeking fewer paths", MOST_STEPS, at_most=True)
        try:
            for size in range(2, most + 1):
                if ways := self._complete((), size, needed, deadline_s, ceilings):
                    return result(ways, True)
        except _OutOfSteps:
            return result(greedy, enough, exhaustive=False)
        finally:
            self._steps, self._told = math.inf, None
        return result(greedy, enough)

    def _complete(
        self,
        chosen: tuple[Way, ...],
        more: int,
        needed: float,
        deadline_s: float,
        ceilings: list[tuple[float, int]],
    ) -> tuple[Way, ...]:
        """Adds `more` paths that gain what is needed, each no more reliable than the one before."""
        closed: frozenset[int] = frozenset().union(*chosen)
        hopes = [ceiling for ceiling, row in ceilings if row not in closed][:more]
        if sum(hopes) < needed - 1e-9:
            return ()
        if more == 1:
            way = next(self._ways(deadline_s, closed, self._loose, only_best=True), ())
            return (*chosen, way) if way and self._gain(way) >= needed else ()
        for way in self._ways(deadline_s, closed, self._loose, only_best=False):
            worth = self._gain(way)
            if sum(min(worth, hope) for hope in hopes) < needed - 1e-9:
                break
            if chosen and worth > self._gain(chosen[-1]) + 1e-9:
                continue
            if ways := self._complete(
                (*chosen, way), more - 1, needed - worth, deadline_s, ceilings
            ):
                return ways
        return ()

    def _uncrossed(
        self, ways: tuple[Way, ...], deadline_s: float, needed: float
    ) -> tuple[Way, ...]:
        """Two paths that pass each other on a link swap their tails there, if the promise holds."""
        graph, links = self._graph, self._graph.links
        places = {
            (links.source[row], links.target[row]): (number, step)
            for number, way in enumerate(ways)
            for step, row in enumerate(way)
        }
        for ends, (one, i) in places.items():
            if ends[::-1] in places:
                other, j = places[ends[::-1]]
                pair = ways[one][:i] + ways[other][j + 1 :], ways[other][:j] + ways[one][i + 1 :]
                swapped = (*pair, *(way for k, way in enumerate(ways) if k not in (one, other)))
                if self._gain(*swapped) >= needed and all(
                    graph.delay_s(way) <= deadline_s
                    and len(set(links.source[list(way)])) == len(way)
                    for way in pair
                ):
                    return self._uncrossed(swapped, deadline_s, needed)
        return ways

    def _gain(self, *ways: Way) -> float:
        return sum(gain(self._graph.reliability(way)) for way in ways)

    def _ways(
        self, deadline_s: float, closed: frozenset[int], left: _Bounds, only_best: bool
    ) -> Iterator[Way]:
        """A* over the loop-free paths in time, the most reliable first.

        With `only_best`, a path is dropped where a more reliable one has already come as early.
        """
        limit_s, is_sink = deadline_s * GRACE, self._graph.site.nodes.is_sink
        earliest: dict[int, float] = {}
        queue: list[tuple[float, float, float, float, float, tuple[int, ...], Way]]
        queue = [(0.0, 0.0, 0.0, 0.0, 0.0, (self._source,), ())]
        while queue:
            *_, cost, delay_s, nodes, way = heapq.heappop(queue)
            if is_sink[node := nodes[-1]]:
                yield way
                continue
            if only_best:
                if delay_s >= earliest.get(node, math.inf):
                    continue
                earliest[node] = delay_s
            exits = self._exits(node)
            self._steps -= len(exits)
            if self._steps < 0:
                raise _OutOfSteps
            if self._told and self._steps % _STEPS_UNTOLD < len(exits):
                self._told.tell(MOST_STEPS - int(self._steps))
            for row, to, own_cost, own_s, hops in exits:
                spent, arrival_s = cost + own_cost, delay_s + own_s
                if (
                    (end_s := arrival_s + left.delay_s[to]) <= limit_s
                    and spent + left.price * arrival_s + left.blend[to] <= left.most
                    and row not in closed
                    and to not in nodes
                ):
                    rank = round(spent + left.cost[to], 13), end_s, len(way) + hops
                    heapq.heappush(queue, (*rank, spent, arrival_s, (*nodes, to), (*way, row)))

    def _exits_of(self, node: int) -> list[tuple[int, int, float, float, float]]:
        rows, links = self._graph.leaving(node), self._graph.links
        to = links.target[rows]
        columns = rows, to, self._cost[rows], links.delay_s[rows], self._graph.hops[to]
        return list(zip(*(column.tolist() for column in columns), strict=True))
