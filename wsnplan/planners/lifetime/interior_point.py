"""The way to the optimum where many batteries bind: an interior point on the whole network.

Hundreds of binding batteries make the simplex method's basis dense, and the search then needs
thousands of slow pivots. An interior-point method takes about twenty steps however many bind, and
`zones` and `narrowing` make most of those cheap. At the end the flows are moved onto the links in
real use. If that spoils the proof, the search finishes from the basis that they were heading for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Indices
from wsnplan.planners.lifetime import narrowing, zones
from wsnplan.planners.lifetime.currents import Currents
from wsnplan.planners.lifetime.master import Answer, Goal, Master, Prices, Restricted
from wsnplan.planners.lifetime.search import Found, proved
from wsnplan.planners.lifetime.stopping import Incumbent
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.network import Network

if TYPE_CHECKING:
    from wsnplan.solvers.interior import Point

# Gaps, as parts of the energy's weight in the goal.
_ZONED = 1.2  # it is clear which batteries have a real price
_SETTLED = (0.2, 0.02)  # it is clear what is of no use; or if that proves wrong, now it is
_NEARLY = 800  # over the size squared, as near ties multiply: the point may be the optimum itself
_LEAST_GAP = 1e-8  # more steps would not help

_LEANING = 0.7  # a battery's first price grows with its strain in the guess, to this power
_PRICED = 0.7  # and with its worth there, where that is above the mean
_POTENTIAL = 0.6  # the part of the priced distances that the first point believes
_LEAST_STRAIN = 0.02  # a limit that the guess loads less than this starts as if it did
_JITTER = 0.002  # of a link's energy, or the flow would spread over all the ways that tie
_FOR_EVER = 1e-6  # a level this far below the guess may be 0, which the search sees to
_USED = 0.1  # a link stays if it has this share of its source's traffic
_NEAR = 0.5  # a battery stays watched if it is drained this fast, relative to the level
_SPENT = 1 - 1e-4  # and keeps its price if it is drained this fast


@dataclass(frozen=True)
class Start:
    """A master at or near its optimal basis, the goal's terms, and prices for its bound."""

    master: Master
    drain: float
    energy: float
    prices: Prices | None = None
    found: Found | None = None  # the optimum, where no search is needed
    bounds: tuple[Bound, ...] = ()  # on the lifetime, which may be tighter than the search's


def approach(
    network: Network, guess: Currents, first_weight: float, weight: float, best: Incumbent
) -> Start | None:
    """A start for the search that minimises with this `weight`, unless the method breaks down.

    From a heavier `first_weight` of the energy, the steps leap to `weight` by the zones.
    """
    master = Master(network, np.arange(len(network.source)))
    master.watch(
        np.flatnonzero(np.isfinite(network.battery)), _could_fill(network, 2 * guess.drain)
    )
    problem = master.restricted(Goal(False, guess.drain, weight * guess.drain / guess.energy))
    costs = problem.program.cost[:-1]
    costs *= np.random.default_rng(0).uniform(1 - _JITTER, 1 + _JITTER, len(costs))
    if (first := _first(master, problem, guess, first_weight / weight)) is None:
        return None
    nearest = zoned = found = None
    least, told = 1.0, progress.Part("Optimising the whole network")
    nearly = weight * float(np.clip(_NEARLY / network.size**2, 1e-6, 1e-4))

    def wanted(gap: float) -> bool:
        nonlocal least
        least = min(least, gap)
        # The gap falls ever faster, and the power roughly evens that out.
        told.tell((math.log(least) / math.log(nearly)) ** 0.6)
        return best.wants(gap)

    for point in _points(master, problem, first, weight, guess, wanted):
        if zoned is None and point.gap < _ZONED * weight:
            zoned = point
        if point.is_whole and (nearest is None or point.gap < nearest.gap):
            nearest = point
        if point.gap < nearly and (found := _without_traces(master, problem, point)):
            nearest = point
            break
        if wanted(point.gap):
            answer = master.answer(problem, point.solution())
            best.offer(answer.routing, answer.prices, answer.potential)
    if nearest is None or nearest.gap > 1e-3:
        return None

    if found is None:
        answer = master.answer(problem, nearest.solution())
        best.offer(answer.routing, answer.prices, answer.potential)
    bounds: tuple[Bound, ...] = ()
    if zoned is not None and nearest.level > _FOR_EVER:
        level = found.routing.drain(network).max() if found else nearest.level * guess.drain
        bounds = (zones.bound(master, problem, zoned, weight, level),)
    return replace(_start(master, problem, nearest, guess), found=found, bounds=bounds)


def _points(
    master: Master,
    problem: Restricted,
    point: "Point",
    weight: float,
    guess: Currents,
    wanted: zones.Wanted,
) -> Iterator["Point"]:
    """Points ever nearer to the optimum.

    Once the energy is nearly settled, steps without the links of no use are cheap. If those lead
    to no proof, something that mattered was left out, and the steps go on with everything.
    """
    if point.heaviness > 1:
        point = yield from zones.leap(master, problem, point, guess, wanted)
    settled, least_gap = [gap * weight for gap in _SETTLED], _LEAST_GAP * weight
    for whole in point.onward(least_gap):
        yield whole
        if settled and whole.gap < settled[0]:
            del settled[0]
            yield from narrowing.steps(master, problem, whole, weight, least_gap)


def _first(
    master: Master, problem: Restricted, guess: Currents, heaviness: float
) -> "Point | None":
    """The guess's flows, and prices that lean its way."""
    from wsnplan.solvers.interior import Point

    network, watched = master.network, master.watched_nodes
    routing, flow = guess.routing, np.zeros(len(network.source))
    flow[routing.links] = routing.flow
    worth = np.clip(guess.strain, _LEAST_STRAIN, 1) ** _LEANING
    worth *= (1 + guess.worth) ** _PRICED
    distance = network.shortest_tree(network.lengths(worth / network.battery)).distance
    potential = _POTENTIAL * problem.flow_unit / guess.drain * distance[problem.folding.core]
    tolls = np.full(len(master.watched_links), _LEAST_STRAIN)
    duals = np.concatenate([potential, -worth[watched], -tolls])
    return Point.first(
        problem.program, flow[problem.folding.columns] / problem.flow_unit, duals, heaviness
    )


def _without_traces(master: Master, problem: Restricted, point: "Point") -> Found | None:
    """The optimum, if the point still proves itself on only the links that it really uses."""
    network, columns = master.network, problem.folding.columns
    solution = point.solution()
    shares = Routing(columns, solution.values[:-1]).shares(network)
    kept = point.basic()[: len(columns)] | (shares >= _USED)
    if (exact := point.only(np.append(kept, True))) is None:
        return None
    answer = master.answer(problem, replace(solution, values=exact))
    goal = narrowing.goal_at(point, problem)
    used = answer.routing.flow > 0
    routing = Routing(answer.routing.links[used], answer.routing.flow[used])
    if answer.level < _FOR_EVER * goal.scale:
        return None
    return proved(network, routing, _real_prices(master, answer), goal)


def _real_prices(master: Master, answer: Answer) -> Prices:
    """An interior point leaves a trace of a price on every limit."""
    network, routing, prices = master.network, answer.routing, answer.prices
    spent = master.tight_nodes | (routing.drain(network) > _SPENT * answer.level)
    full = routing.congestion(network)[prices.links] > _SPENT
    return replace(prices, node=prices.node * spent, link=prices.link * full)


def _start(master: Master, problem: Restricted, point: "Point", guess: Currents) -> Start:
    """Narrows the master to the point's basis, and to the limits that are near."""
    network, columns = master.network, problem.folding.columns
    values = point.values[:-1]
    main = network.best_of_each(columns[values > 0], -values[values > 0], 1)
    answer = master.answer(problem, point.solution(np.searchsorted(columns, main)))
    routing, lengths = (
        answer.routing,
        narrowing.goal_at(point, problem).lengths(network, answer.prices),
    )
    near = _NEAR * answer.level + (1 - _NEAR) * network.fixed_drain(answer.level)
    master.narrow(routing.drain(network) > near, routing.links[routing.congestion(network) > _NEAR])
    master.drop(routing.links[routing.shares(network) < _USED])
    master.active[network.shortest_tree(lengths).links] = True
    if answer.level < _FOR_EVER * guess.drain:
        return Start(master, guess.drain, guess.energy)
    return Start(master, answer.level, guess.energy, _real_prices(master, answer))


def _could_fill(network: Network, drain: float) -> Indices:
    """The links whose bandwidth is less than the traffic, and than their ends have energy for."""
    links = np.flatnonzero(network.bandwidth < network.rate.sum())
    spare_w, bandwidth = drain * network.battery - network.floor_w, network.bandwidth[links]
    can_send = bandwidth * network.send[links] <= spare_w[network.source[links]]
    return links[can_send & (bandwidth * network.receive[links] <= spare_w[network.target[links]])]
