"""Solves the program on a few links, and adds those that its prices show to be worth having.

The prices that end the search hold on the whole network, so they are also the plan's proof.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.planners.dear.expansion import Expansion
from wsnplan.planners.dear.program import SHORTFALL, Flow, Prices, Program
from wsnplan.planners.dear.request import Grid, Request
from wsnplan.solvers import lp

_PATHS_A_ROUND = 24
_TIE = 1e-9  # of a unit of cost, along a whole path: quicker paths win ties
_GAIN = 2e-8
_LAST_GAP = 1e-3  # for forecasts: about the least that a round finds, before one finds none
_PENALTIES = (1e2, 1e5, 1e8)  # for an undelivered packet, in units of the cheapest path
# For forecasts: about the pivots for each column, of a first solve for energy and of any other.
_PIVOTS_AFRESH, _PIVOTS = 1.0, 0.1


@dataclass(frozen=True)
class Found:
    """`bound` is the least energy, or the most packets, that the flow's prices allow."""

    flow: Flow
    bound: float


class Search:
    """`pool` is the links found useful so far, on whatever grid. `among` bounds it."""

    def __init__(self, request: Request, among: Mask | bool = True) -> None:
        self.request, self._among = request, among
        self.pool = np.zeros(len(request.link_limit), bool)
        self._solved: list[Flow] = []
        self._doing = ""
        self._told: progress.Closing | None = None

    @contextmanager
    def telling(self, doing: str) -> Iterator[None]:
        """Tells each round. Otherwise a search is quiet, as a step of work that says more."""
        self._doing, self._told = doing, progress.Closing(doing, _LAST_GAP)
        try:
            yield
        finally:
            self._doing, self._told = "", None

    def least_slots(self, grid: Grid, fails: int, guess: int, *, upward: bool = False) -> int:
        """The first slot above `fails` by which the request fits. It tells its trials.

        `upward` is for a guess that may be far too late. A trial starts from a shorter one's
        basis, so those on the way down from there would each start from nothing.
        """
        most = 2 * max(guess - fails, 1).bit_length()  # if the guess fits
        count = progress.Count(self._doing, most, at_most=True) if self._doing else None

        def fits(last: int) -> bool:
            answer = self.fits(grid.until(last))
            self._doing = ""  # from here on, the count says more than one trial's pivots can
            if count:
                count.add()
            return answer

        doing, told, self._told = self._doing, self._told, None
        try:
            step = 1
            while upward and fails + step < guess:
                if fits(fails + step):
                    return least(fits, fails, fails + step)
                fails, step = fails + step, 2 * step
            return least(fits, fails, guess)
        finally:
            self._doing, self._told = doing, told

    def _widen(self, flow: Flow, links: Indices, gap: float) -> None:
        self.pool[links] = True
        if self._told:
            fit = flow.delivered / self.request.packets + SHORTFALL
            # The gap stands still while packets are left out. Fitting them is most of the way.
            gap = min(gap, _LAST_GAP ** (0.7 * fit))
            self._told.tell(gap, f": {math.floor(100 * fit)}% of the packets fit")

    def fits(self, grid: Grid) -> bool:
        return self.most(grid, exactly=False).flow.complete

    def most(self, grid: Grid, exactly: bool = True) -> Found:
        """The most of the request that fits; or only enough to prove that not all of it does."""
        request, free = self.request, np.zeros(len(self.pool))
        pricing = _Pricing(Expansion(request, grid, self._among))
        while True:
            flow = self._solve(grid, free, 1.0, 1.0)
            if flow.complete:
                return Found(flow, math.inf)
            distance, links = pricing.better(flow, free, 1.0, self.pool)
            bound = flow.prices.worth(request, grid) / distance if distance > 0 else math.inf
            if not len(links) or (not exactly and bound < request.packets * (1 - 10 * SHORTFALL)):
                return Found(flow, bound)
            self._widen(flow, links, flow.marginal - distance)

    def cheapest(self, grid: Grid) -> Found:
        """The whole request with least energy; or, if it does not fit, the most that does."""
        request, unit = self.request, self.request.unit_j
        pricing = _Pricing(Expansion(request, grid, self._among))
        for penalty in _PENALTIES:
            while True:
                flow = self._solve(grid, request.joules, penalty * unit, unit)
                distance, links = pricing.better(flow, request.joules, unit, self.pool)
                if not len(links):
                    break
                self._widen(flow, links, (flow.marginal - distance) / unit)
            if flow.complete:
                return Found(flow, request.packets * distance - flow.prices.worth(request, grid))
            if not (most := self.most(grid)).flow.complete:
                return most
        return Found(Flow(most.flow.graph, most.flow.packets, Prices.none(request), 0), 0)

    def _solve(self, grid: Grid, cost: Floats, penalty: float, unit: float) -> Flow:
        """On the pool, starting from the longest flow on this grid that ends no later."""
        alike = [flow for flow in self._solved if flow.graph.grid.lag is grid.lag]
        shorter = [flow for flow in alike if flow.graph.grid.last <= grid.last]
        start = max(shorter, key=lambda flow: flow.graph.grid.last, default=None)
        program = Program(Expansion(self.request, grid, self.pool))
        pivots = _PIVOTS_AFRESH if start is None and cost.any() else _PIVOTS
        with lp.telling(self._doing, pivots) if self._doing else nullcontext():
            flow = program.solve(cost, penalty, unit, start)
        self._solved = [flow, *(each for each in alike if each.graph.grid.last != grid.last)]
        return flow


class _Pricing:
    """Shortest paths through the whole layered graph."""

    def __init__(self, graph: Expansion) -> None:
        self._graph, size = graph, len(graph.node)
        arcs = np.arange(1, len(graph.tail) + 1, dtype=np.int32)
        ends = graph.tail.astype(np.int32), graph.head.astype(np.int32)
        self._forward = sparse.csr_array((arcs, ends), (size, size))
        self._backward = self._forward.T.tocsr()

    def better(self, flow: Flow, cost: Floats, unit: float, pool: Mask) -> tuple[float, Indices]:
        """No path is shorter than the distance; the links are on new paths that the flow wants."""
        graph, prices = self._graph, flow.prices
        count = len(graph.link)
        if not graph.delivers.any():
            return math.inf, graph.link[:0]
        tie = _TIE * unit / (graph.grid.last + graph.request.network.size)
        of_links = cost + prices.lengths(graph.request) + tie * (graph.grid.lag + 1)
        lengths = np.zeros(len(graph.tail))
        lengths[:count] = of_links[graph.link]
        lengths[graph.sends(prices.link, prices.slot)] += prices.bandwidth
        before, previous = _shortest(self._forward, lengths, np.array([graph.start]))
        distance = float(before[graph.at_sink].min())
        if distance >= (wanted := flow.marginal - _GAIN * unit):
            return distance - _TIE * unit, graph.link[:0]
        after, following = _shortest(self._backward, lengths, np.flatnonzero(graph.at_sink))
        through = before[graph.tail[:count]] + lengths[:count] + after[graph.head[:count]]
        best = np.minimum.reduceat(through, graph.starts)
        candidates = np.flatnonzero((best < wanted) & ~pool[graph.links])
        stops, taken, paths = np.append(graph.starts[1:], count), np.zeros(len(pool), bool), 0
        for position in candidates[np.argsort(best[candidates], kind="stable")].tolist():
            if taken[graph.links[position]]:
                continue
            start = graph.starts[position]
            arc = start + through[start : stops[position]].argmin()
            way = [*_chain(previous, graph.tail[arc])[::-1], *_chain(following, graph.head[arc])]
            nodes = graph.node[way]
            moves = np.flatnonzero(nodes[1:] != nodes[:-1])
            taken[graph.request.links_between(nodes[moves], nodes[moves + 1])] = True
            if (paths := paths + 1) == _PATHS_A_ROUND:
                break
        return distance - _TIE * unit, np.flatnonzero(taken & ~pool)


def _shortest(arcs: sparse.csr_array, lengths: Floats, starts: Indices) -> tuple[Floats, Indices]:
    graph = sparse.csr_array((lengths[arcs.data - 1], arcs.indices, arcs.indptr), arcs.shape)
    distance, parent, _ = csgraph.dijkstra(
        graph, indices=starts, min_only=True, return_predecessors=True
    )
    return distance, parent


def _chain(parent: Indices, vertex: int) -> list[int]:
    chain = [vertex]
    while (vertex := parent[vertex]) >= 0:
        chain.append(vertex)
    return chain


def least(works: Callable[[int], bool], fails: int, guess: int) -> int:
    """The least number above `fails` that works, looking outward from a guess and then between."""
    high, step = max(guess, fails + 1), 1
    if works(high):
        while high - step > fails and works(high - step):
            high, step = high - step, 2 * step
        fails = max(fails, high - step)
    else:
        while not works(high + step):
            high, step = high + step, 2 * step
        fails, high = high, high + step
    while high - fails > 1:
        middle = (high + fails) // 2
        fails, high = (fails, middle) if works(middle) else (middle, high)
    return high
