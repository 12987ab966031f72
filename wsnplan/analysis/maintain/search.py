"""The fewest visits, and the times for them that waste the least charge.

Going as late as possible and changing every battery gives the fewest visits. With the times fixed,
each node is on its own, and skips every visit that it can. What is left is the times: an earlier
visit can let a battery skip the next. A branch and bound settles, for pairs of visits, whether they
are within one battery's life of each other. Those choices are difference constraints, and under
them the latest times are the best.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices

MOST_VISITS = 1000
_ROUNDING = 1e-11  # of the horizon
_CLOSE = 1e-9  # of all the batteries' charge: a gain not worth looking for
_WORK = 2e7  # over all branches: a few seconds, counted so that every machine gives one answer


@dataclass(frozen=True)
class Needs:
    """For each battery that does not last: how long it and a fresh one do, and what they cost."""

    first_s: Floats
    fresh_s: Floats
    fresh_j: Floats
    power_w: Floats
    horizon_s: float

    @property
    def slack_s(self) -> float:
        return _ROUNDING * self.horizon_s


class Timing(NamedTuple):
    """`changed` has the batteries for each time. No times waste `spare_j` less than these."""

    times_s: Floats
    changed: list[Indices]
    spare_j: float


class _Branch(NamedTuple):
    """Visit 0 is the start. `most[j, k]` bounds time k less time j from above, and no battery that
    lasts less than `barred[j, k]` may go from visit j to visit k."""

    most: Floats
    barred: Floats


def latest_visits(needs: Needs) -> tuple[Floats, list[int]] | None:
    """The latest time for each visit, and the battery that forces it. None if too many."""
    times: list[float] = []
    due, forced_by = needs.first_s, []
    while len(due) and due.min() < needs.horizon_s - needs.slack_s:
        if len(times) == MOST_VISITS:
            return None
        forced_by.append(int(due.argmin()))
        times.append(float(due.min()))
        due = np.maximum(due, times[-1] + needs.fresh_s)
    return np.array(times), forced_by


def least_waste(
    needs: Needs, latest_s: Floats, effort: float = 1, doing: str = "Timing the visits"
) -> Timing:
    if not len(latest_s):
        return Timing(latest_s, [], 0.0)
    close_j, order = _CLOSE * needs.fresh_j.sum(), count()
    size, best_j, best_s = len(latest_s) + 1, np.inf, latest_s
    steps = effort * _WORK / (size * (len(needs.first_s) / 8 + size + 400))
    open_: list[tuple[float, int, float, _Branch, tuple[int, int, float]]] = []

    def consider(branch: _Branch) -> None:
        nonlocal best_j, best_s
        times = np.maximum.accumulate(np.maximum(branch.most[0], 0))
        least = np.maximum(-branch.most.T - needs.slack_s, branch.barred)
        hoped, hops = _skipping(needs, times, least)
        if hoped.sum() >= best_j - close_j:
            return
        cost, _ = _skipping(needs, times, times - times[:, None] - needs.slack_s)
        if cost.sum() < best_j:
            best_j, best_s = cost.sum(), times[1:]
        if hoped.sum() < best_j - close_j:
            hop = _too_long(needs, times, hops, int((cost - hoped).argmax()))
            # Half way between the bound and the outcome finds good times early, in a long search.
            rank = hoped.sum() + min(cost.sum(), 2 * best_j - hoped.sum())
            heapq.heappush(open_, (rank, next(order), hoped.sum(), branch, hop))

    consider(_root(needs, latest_s))
    told = progress.Count(doing, math.ceil(steps), at_most=True)
    while open_ and steps > 0:
        *_, bound_j, branch, (j, k, life_s) = heapq.heappop(open_)
        if bound_j >= best_j - close_j:
            continue
        steps -= 1
        told.add()
        if (most := _limited(branch.most, j, k, life_s, needs.slack_s)) is not None:
            consider(_Branch(most, branch.barred))
        if (most := _limited(branch.most, k, j, -life_s, needs.slack_s)) is not None:
            barred, wider = branch.barred.copy(), (slice(min(j, 1), j + 1), slice(k, None))
            barred[wider] = np.maximum(barred[wider], np.nextafter(life_s, np.inf))
            consider(_Branch(most, barred))
    spare_j = best_j - min((entry[2] for entry in open_), default=best_j)
    times = np.append(0, best_s)
    _, hops = _skipping(needs, times, times - times[:, None] - needs.slack_s)
    changed = [np.flatnonzero(hops[k] >= 0) for k in range(1, size)]
    return Timing(best_s, changed, float(spare_j) if spare_j > close_j else 0.0)


def _root(needs: Needs, latest_s: Floats) -> _Branch:
    """What holds of any schedule with the fewest visits."""
    latest, number = np.append(0, latest_s), np.arange(len(latest_s) + 1)
    gap_s = needs.fresh_s[needs.first_s <= needs.fresh_s].min(initial=needs.horizon_s)
    earliest = needs.horizon_s - needs.fresh_s.min() - gap_s * number[::-1]
    earliest = np.clip(earliest, 0, latest)
    apart = gap_s * np.maximum(number - number[:, None], 0)
    most = np.minimum(latest - earliest[:, None], apart)
    most[0] = latest
    return _Branch(most, np.zeros_like(most))


def _limited(most: Floats, j: int, k: int, limit_s: float, slack_s: float) -> Floats | None:
    """The bounds once time k is at most `limit_s` after time j, or None if it cannot be."""
    if limit_s + most[k, j] < -slack_s:
        return None
    return np.asarray(np.minimum(most, most[:, j, None] + max(limit_s, -most[k, j]) + most[k]))


def _skipping(needs: Needs, times_s: Floats, least_s: Floats) -> tuple[Floats, Indices]:
    """Each node's waste, less a constant, if it always waits for the last visit that it can reach.

    A battery can go from visit j to visit k if it lasts `least_s[j, k]`. Also, for each visit and
    node, the visit of the change before, or -1.
    """
    size = len(needs.first_s)
    at, cost, before = np.zeros(size, np.intp), np.zeros(size), np.full((len(times_s), size), -1)
    for j, time_s in enumerate(times_s):
        rows = (at == j).nonzero()[0]
        life_s = (needs.fresh_s if j else needs.first_s)[rows]
        goes_on = time_s + life_s < needs.horizon_s - needs.slack_s
        rows, life_s = rows[goes_on], life_s[goes_on]
        reach = j + least_s[j, j + 1 :].searchsorted(life_s, "right")
        cost[rows] += np.where(reach > j, needs.fresh_j[rows], np.inf)
        at[rows], before[reach, rows] = reach, j
    return cost - needs.power_w * times_s[at], before


def _too_long(needs: Needs, times_s: Floats, before: Indices, row: int) -> tuple[int, int, float]:
    """The two visits between which a node's battery falls shortest of these times, and its life."""
    k = np.flatnonzero(before[:, row] >= 0)
    j = before[k, row]
    life_s = np.where(j > 0, needs.fresh_s[row], needs.first_s[row])
    worst = (times_s[k] - times_s[j] - life_s).argmax()
    return int(j[worst]), int(k[worst]), float(life_s[worst])
