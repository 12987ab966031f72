"""The way to the optimum where many batteries bind: an interior point on the whole network.

Hundreds of binding batteries make the simplex method's basis dense, and the search then needs
thousands of slow pivots. An interior-point method takes about thirty steps however many bind. Near
the end it shows which links matter, and its flows are moved onto those alone. If that spoils the
proof, the search finishes from the basis that the last point was heading for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model import progress
from wsnplan.model.fields import Indices, Mask
from wsnplan.planners.lifetime.guess import Guess
from wsnplan.planners.lifetime.master import Answer, Goal, Master, Prices, Restricted
from wsnplan.planners.lifetime.search import EXACT_NODES, Found, proved
from wsnplan.planners.lifetime.stopping import Incumbent
from wsnplan.solvers.flows import Routing, along_tree
from wsnplan.solvers.network import Network

if TYPE_CHECKING:
    from wsnplan.solvers.interior import Point

_FIELD_WIDTH = 12  # see `is_flat`
# As parts of the energy's weight in the goal: a gap at which it is clear which links are of no use,
# one at which the point may be the optimum itself, and one at which more steps would not help.
_SETTLED, _NEARLY, _LEAST_GAP = 0.1, 2e-5, 1e-8
_DETOUR = 0.25  # a link is promising if it lengthens the way by less than this part of itself
_LIKELY = 2.5  # or if it would be in a basis of this many times the size
_MOST_STEPS = 200
_LEANING = 0.6  # how far the first point goes from equal prices toward those of the guess
_LEAST_STRAIN = 0.02  # a limit that the guess loads less than this starts as if it did
_FOR_EVER = 1e-6  # a level this far below the guess may be 0, which the search sees to
_FULL_WEIGHT_NODES = 1500  # see `approach`
_USED = 1e-2  # a link stays if it has this share of its source's traffic
_NEAR = 0.5  # a battery stays watched if it is drained this fast, relative to the level
_SPENT = 1 - 1e-4  # and keeps its price if it is drained this fast


@dataclass(frozen=True)
class Start:
    """A master at or near its optimal basis, the goal's terms, and prices for its bound."""

    master: Master
    drain: float
    energy: float
    prices: Prices | None = None
    weight: float = 0.0  # that energy had in the goal
    found: Found | None = None  # the optimum, where no search is needed


def seems_crowded(network: Network, guess: Guess) -> bool:
    """Whether the first guess strains so many batteries that the search is not worth starting."""
    many = max(110, min(network.size / 16, 6 * math.sqrt(network.size)))
    many *= 1 if _outlets(network) > 3 else 2.4 if _outlets(network) > 1 else math.inf
    return len(guess.nodes) > many and is_flat(network)


def is_crowded(network: Network, answer: Answer) -> bool:
    """Whether so many batteries bind that the search is not worth going on with."""
    many = max(60, min(network.size / 32, 4 * math.sqrt(network.size)))
    many *= 1 if _outlets(network) > 3 else 3
    return int(np.count_nonzero(answer.prices.node)) > many and is_flat(network)


def _outlets(network: Network) -> int:
    """Sinks and mains relays. Balancing the traffic between them makes ever more batteries bind."""
    return int(np.count_nonzero(np.isinf(network.battery) & network.reachable))


def is_flat(network: Network) -> bool:
    """Whether few nodes cut the network in two, as on a field. Otherwise the factors are dense."""
    if network.size <= EXACT_NODES or network.site.all_pairs:
        return False
    inner = network.senders[network.target]  # a sink has no row, so it joins nothing
    source, target = network.source[inner], network.target[inner]
    graph = sparse.csr_array((np.ones(len(source), bool), (target, source)), (network.size,) * 2)
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph))
    width = np.abs(place[source] - place[target]).max(initial=0)
    return bool(width <= _FIELD_WIDTH * math.sqrt(network.size))


def approach(network: Network, guess: Guess, weight: float, best: Incumbent) -> Start | None:
    """A start for the search that minimises with this `weight`, unless the method breaks down."""
    # The wider the field, the more the price of energy takes from the bound on the lifetime.
    weight *= min(math.sqrt(_FULL_WEIGHT_NODES / network.size), 1)
    master = Master(network, np.arange(len(network.source)))
    master.watch(np.flatnonzero(np.isfinite(network.battery)), _could_fill(network, guess.drain))
    problem = master.restricted(Goal(False, guess.drain, weight * guess.drain / guess.energy))
    nearest, least, told = None, 1.0, progress.Part("Optimising the whole network")
    for point in _points(master, problem, guess, weight):
        if point.is_whole and (nearest is None or point.gap < nearest.gap):
            nearest = point
        # The gap falls ever faster, and the power roughly evens that out.
        least = min(least, point.gap)
        told.tell((math.log(least) / math.log(_NEARLY * weight)) ** 0.6)
        if point.gap < _NEARLY * weight and (found := _without_traces(master, problem, point)):
            return replace(_start(master, problem, point, guess, weight), found=found)
        if best.wants(point.gap):
            answer = master.answer(problem, point.solution())
            best.offer(answer.routing, answer.prices, answer.potential)
    if nearest is None or nearest.gap > 1e-3:
        return None

    answer = master.answer(problem, nearest.solution())
    best.offer(answer.routing, answer.prices, answer.potential)
    return _start(master, problem, nearest, guess, weight)


def _points(master: Master, problem: Restricted, guess: Guess, weight: float) -> Iterator["Point"]:
    """Points ever nearer to the optimum.

    Once the energy counts, most links are plainly of no use, and steps without them are cheap.
    If those lead to no proof, a link that mattered was left out, and the steps go on with all.
    """
    settled, least = _SETTLED * weight, _LEAST_GAP * weight
    for point in _onward(_first(master, problem, guess), least):
        yield point
        if point.gap < settled:
            narrowed = point.narrowed(np.append(_promising(master, problem, point), True))
            yield from takewhile(lambda each: each.gap < weight, _onward(narrowed, least))
            settled = 0


def _first(master: Master, problem: Restricted, guess: Guess) -> "Point | None":
    """The guess's flows, and prices that lean its way. That saves a tenth of the steps."""
    from wsnplan.solvers.interior import Point

    network, watched = master.network, master.watched_nodes
    routing, flow = guess.average or along_tree(network, guess.tree), np.zeros(len(network.source))
    flow[routing.links] = routing.flow
    worth = np.maximum(routing.drain(network) / guess.drain, _LEAST_STRAIN) ** _LEANING
    distance = network.shortest_tree(network.lengths(worth / network.battery)).distance
    potential = _LEANING * problem.flow_unit / guess.drain * distance[problem.folding.core]
    tolls = np.full(len(master.watched_links), _LEAST_STRAIN)
    duals = np.concatenate([potential, -worth[watched], -tolls])
    return Point.first(problem.program, flow[problem.folding.columns] / problem.flow_unit, duals)


def _onward(point: "Point | None", least_gap: float) -> Iterator["Point"]:
    for _ in range(_MOST_STEPS):
        if point is None or point.gap < least_gap or (point := point.next()) is None:
            return
        yield point


def _goal_at(point: "Point", problem: Restricted) -> Goal:
    return replace(problem.goal, energy_price=problem.goal.energy_price * point.tie_scale)


def _promising(master: Master, problem: Restricted, point: "Point") -> Mask:
    """The links that may yet be used."""
    network, columns = master.network, problem.folding.columns
    prices = master.answer(problem, point.solution()).prices
    lengths = _goal_at(point, problem).lengths(network, prices)
    slack = network.slack(lengths, network.shortest_tree(lengths).distance)
    return (slack <= _DETOUR * lengths)[columns] | point.basic(_LIKELY)[: len(columns)]


def _without_traces(master: Master, problem: Restricted, point: "Point") -> Found | None:
    """The optimum, if the point still proves itself on only the links that it really uses."""
    network, columns = master.network, problem.folding.columns
    solution = point.solution()
    shares = Routing(columns, solution.values[:-1]).shares(network)
    kept = point.basic()[: len(columns)] | (shares >= _USED)
    if (exact := point.only(np.append(kept, True))) is None:
        return None
    answer = master.answer(problem, replace(solution, values=exact))
    goal = _goal_at(point, problem)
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


def _start(
    master: Master, problem: Restricted, point: "Point", guess: Guess, weight: float
) -> Start:
    """Narrows the master to the point's basis, and to the limits that are near."""
    network, columns = master.network, problem.folding.columns
    main = network.best_of_each(columns, -point.solution().values[:-1], 1)
    answer = master.answer(problem, point.solution(np.searchsorted(columns, main)))
    routing, lengths = answer.routing, _goal_at(point, problem).lengths(network, answer.prices)
    near = _NEAR * answer.level + (1 - _NEAR) * network.fixed_drain(answer.level)
    master.narrow(routing.drain(network) > near, routing.links[routing.congestion(network) > _NEAR])
    master.drop(routing.links[routing.shares(network) < _USED])
    master.active[network.shortest_tree(lengths).links] = True
    if answer.level < _FOR_EVER * guess.drain:
        return Start(master, guess.drain, guess.energy, weight=weight)
    return Start(master, answer.level, guess.energy, _real_prices(master, answer), weight)


def _could_fill(network: Network, drain: float) -> Indices:
    """The links whose bandwidth is less than the traffic, and than their ends have energy for."""
    links = np.flatnonzero(network.bandwidth < network.rate.sum())
    spare_w, bandwidth = drain * network.battery - network.floor_w, network.bandwidth[links]
    can_send = bandwidth * network.send[links] <= spare_w[network.source[links]]
    return links[can_send & (bandwidth * network.receive[links] <= spare_w[network.target[links]])]
