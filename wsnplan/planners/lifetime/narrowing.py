"""An interior point's last steps, on only the links and limits that may still matter."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wsnplan.model.fields import Mask
from wsnplan.planners.lifetime.master import Goal, Master, Restricted
from wsnplan.planners.lifetime.search import is_least
from wsnplan.solvers.flows import Routing

if TYPE_CHECKING:
    from wsnplan.solvers.interior import Point

# A link is promising if it lengthens the way by less than a part of itself. That part is larger
# where prices make the link several times dearer than its energy does, as a miss costs most there.
_DETOUR, _DEAR_DETOUR, _DEAR = 0.11, 0.4, 3
_LIKELY = 1.6  # so is a link that would be in a basis of this many times the size
_CARRYING = 0.1  # and one with this share of its source's traffic, lest the rest cannot carry it
_ROOM = 0.7  # a limit is left out if it has this much of itself to spare
_TRIES = 2
_TELLING = 2e-3  # at this part of the energy's weight, a gap's prices would show a missing link
_AGAIN = 1 / 400  # and a slighter one at this part of that


def steps(
    master: Master, problem: Restricted, whole: "Point", weight: float, least_gap: float
) -> Iterator["Point"]:
    """Where the steps go wrong, their prices show what was missing, and they start again."""
    links, limits = _promising(master, problem, whole), whole.room() < _ROOM * whole.level
    for _ in range(_TRIES):
        narrowed = whole.narrowed(np.append(links, True), limits)
        if (
            wrong := (yield from _until_wrong(master, problem, narrowed, weight, least_gap))
        ) is None:
            return
        links |= _promising(master, problem, wrong)
        limits |= wrong.room() < _ROOM * whole.level


def _until_wrong(
    master: Master, problem: Restricted, start: "Point", weight: float, least_gap: float
) -> Generator["Point", None, "Point | None"]:
    """Ends at a point that stalls, breaks a limit, or shows that another link would save."""
    telling = _TELLING * weight
    for number, point in enumerate(start.onward(least_gap)):
        if point.gap > start.gap * 2 ** (1 - number) or point.room().min() < 0:
            return point
        if point.gap < telling:
            answer, telling = master.answer(problem, point.solution()), _AGAIN * telling
            if not is_least(master.network, answer, goal_at(point, problem)):
                return point
        yield point
    return None


def goal_at(point: "Point", problem: Restricted) -> Goal:
    return replace(problem.goal, energy_price=problem.goal.energy_price * point.tie_scale)


def _promising(master: Master, problem: Restricted, point: "Point") -> Mask:
    """The links that may yet be used."""
    network, columns = master.network, problem.folding.columns
    prices = master.prices(problem, point.duals)
    goal = goal_at(point, problem)
    lengths = goal.lengths(network, prices)
    slack = network.slack(lengths, network.shortest_tree(lengths).distance)
    detour = np.where(lengths > _DEAR * goal.energy_price * network.energy, _DEAR_DETOUR, _DETOUR)
    carrying = Routing(columns, point.values[:-1]).shares(network) > _CARRYING
    return (slack <= detour * lengths)[columns] | point.basic(_LIKELY)[: len(columns)] | carrying
