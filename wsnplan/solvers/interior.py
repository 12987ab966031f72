"""A primal-dual interior-point method, for programs that minimise a level.

The level is the program's last column, which is dense. The other columns have a few entries each,
as a network's links do. So a step costs one sparse factorisation however many limits bind, whereas
each pivot of the simplex method grows dearer with them.

The steps are Mehrotra's predictor and corrector, and then Gondzio's weighted centrality correctors.
They aim at a weighted centre, so that the many links that carry little do not hold back the few
that carry much.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.solvers.lp import Basis, LinearProgram, Solution
from wsnplan.solvers.newton import Newton, dot

_INSIDE = 0.97  # the part of the way to the nearest bound that a step takes
_MOST_CENTRING = 0.1  # each step aims to cut the gap to this part, or less
_CORRECTORS = 10
_AMBITIONS = (1, 0.4, 0.16)  # how much longer a step they try for; the next once one fails
_AMOUNTS = np.array([1, 0.75, 0.5, 0.25, 1.5, 2], np.float32)  # of a corrector, to try
_LONG_STEP = 0.8  # which needs no corrector
_LEAST_WEIGHT = 0.03  # of a column in the centre, where one that a row leans on wholly has 1
_FIRST_GAP = 1.5
_REFINEMENTS = 3
_MOST_STEPS = 200
_LEAST_LEVEL = 1e-6  # a level below this counts as this, where it is only a scale
_BREAKDOWNS = (RuntimeError, FloatingPointError, np.linalg.LinAlgError)

# Changes as parts of what they change. They only steer a step, so single precision will do.
_Parts = NDArray[np.float32]


@dataclass(frozen=True)
class Point:
    """In units where the level costs 1. The other columns' costs only break ties.

    `x` and `z` are the values and reduced costs of `columns`, which number the program's columns
    and then a slack for each inequality. The first points are not feasible.
    """

    program: LinearProgram
    columns: Indices
    x: Floats
    y: Floats
    z: Floats
    tie_scale: float  # the other columns' costs are this many times those of the program
    # The dual residual is carried along. Measured afresh, its rounding would swamp the least of z.
    _dual: Floats
    _newton: Newton

    @classmethod
    def first(cls, program: LinearProgram, values: Floats, duals: Floats) -> Self | None:
        """Well inside, on the side of a rough solution. None if nothing limits the level.

        The level should be near 1, and every inequality needs a price. Upper bounds are ignored.
        """
        level, rows = len(program.cost) - 1, len(program.limit)
        slacks = sparse.eye_array(rows, format="csc")[:, ~program.equal]
        matrix = sparse.hstack([program.matrix.tocsc(), slacks], "csc")
        if matrix.indptr[level] == matrix.indptr[level + 1]:
            return None
        matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
        newton = Newton(matrix, level)
        y = duals / dot(duals, newton.dense)
        cost = np.append(program.cost / program.cost[level], np.zeros(slacks.shape[1]))
        reduced = cost - newton.transposed @ y
        z = reduced.copy()
        z[:level] = np.maximum(z[:level], np.median(z[:level]))
        z[level] = _FIRST_GAP / len(z)
        z = np.maximum(z, 1e-6 * z[level])
        x = z[level] / z
        x[:level] += values[:level]
        return cls(program, np.arange(len(z)), x, y, z, 1.0, reduced - z, newton)

    @property
    def level(self) -> float:
        return max(float(self.x[self._newton.level]), _LEAST_LEVEL)

    @cached_property
    def gap(self) -> float:
        """The distance between the goal and its bound, as a part of the level."""
        return dot(self.x, self.z) / self.level

    @property
    def is_whole(self) -> bool:
        return self._newton.level == len(self.program.cost) - 1

    @property
    def values(self) -> Floats:
        return self._of_all(self.x, 0)[: len(self.program.cost)]

    @property
    def duals(self) -> Floats:
        return np.asarray(self.y * self.program.cost[-1])

    def room(self) -> Floats:
        """How far each row is below its limit."""
        room = np.zeros(len(self.y))
        room[~self.program.equal] = self.x[self._newton.level + 1 :]
        return room

    def onward(self, least_gap: float) -> Iterator[Self]:
        """The next points, until one has this gap or there is none."""
        point: Self | None = self
        for _ in range(_MOST_STEPS):
            if point is None or point.gap < least_gap or (point := point.next()) is None:
                return
            yield point

    def next(self) -> Self | None:
        """A point nearer to the optimum, unless rounding prevents it."""
        newton, cost, dual = self._newton, self.program.cost, self._dual.copy()
        # The costs that break ties are kept in proportion to the level.
        ties = cost[self.columns[: newton.level]]
        dual[: newton.level] += (self.level - self.tie_scale) / cost[-1] * ties
        try:
            with np.errstate(all="raise", under="ignore"):
                newton.prepare(self.x, self.y, self.z)
                dx, dy, dz = _direction(newton, self.program.limit, self.x, self.z, dual)
                along_x, along_z = _INSIDE * _room(dx / self.x), _INSIDE * _room(dz / self.z)
        except _BREAKDOWNS:
            return None
        x, y, z = self.x + along_x * dx, self.y + along_z * dy, self.z + along_z * dz
        return replace(self, x=x, y=y, z=z, tie_scale=self.level, _dual=dual * (1 - along_z))

    def narrowed(self, kept: Mask) -> Self:
        """The point without the other columns, whose steps are cheaper. The level must be kept."""
        kept = self._of_columns(kept)
        matrix = self._newton.transposed[kept].T
        newton = Newton(matrix, int(kept[: self._newton.level].sum()))
        parts = {name: getattr(self, name)[kept] for name in ("columns", "x", "z", "_dual")}
        return replace(self, **parts, _newton=newton)

    def merged(self, merger: sparse.csr_array, cheaper: float) -> Self:
        """A whole point, in the looser program whose rows are `merger`'s sums of these rows.

        Only equations may be added up. The columns that cancel out go, and the costs that break
        ties become `cheaper` by a factor.
        """
        matrix, before = (merger @ self._newton.matrix).tocsc(), self.program
        kept = np.diff(matrix.indptr) > 0
        kept[self._newton.level] = True
        matrix, cost = matrix[:, kept], before.cost[kept[: len(before.cost)]]
        newton = Newton(matrix, len(cost) - 1)
        cost[:-1] *= cheaper
        limit, equal = merger @ before.limit, merger @ before.equal > 0
        program = LinearProgram(cost, cost + np.inf, newton.matrix[:, : len(cost)], limit, equal)
        y = merger @ self.y / merger.sum(axis=1)
        reduced = -(newton.transposed @ y)
        reduced[: len(cost)] += np.append(cost[:-1] * self.tie_scale / cost[-1], 1)
        z = np.maximum(self.z[kept], np.abs(reduced))  # room for the steps to mend what changed
        return type(self)(
            program, np.arange(len(z)), self.x[kept], y, z, self.tie_scale, reduced - z, newton
        )

    def only(self, kept: Mask) -> Floats | None:
        """Values nearby that meet the rows with just these of the program's columns."""
        newton, x = self._newton, self.x * self._of_columns(kept)
        try:
            newton.prepare(x, self.y, self.z)
        except _BREAKDOWNS:
            return None
        for _ in range(_REFINEMENTS):
            x += newton.weights * newton.fall(newton.solve(self.program.limit - newton.matrix @ x))
        return self._of_all(np.maximum(x, 0), 0)[: len(kept)] if np.isfinite(x).all() else None

    def basic(self, times: float = 1, surely: Indices | slice = slice(0)) -> Mask:
        """The basis that the point is heading for, or so many `times` as many columns and slacks.

        It is right once the point is near enough.
        """
        doubt = self._of_all(self.z / self.x, np.inf)
        doubt[surely] = 0
        number, basic = min(round(times * len(self.y)), len(doubt)), np.zeros(len(doubt), bool)
        basic[np.argpartition(doubt, number - 1)[:number]] = True
        return basic

    def solution(self, surely_basic: Indices | slice = slice(0)) -> Solution:
        program, (rows, width) = self.program, self.program.matrix.shape
        basic, loose = self.basic(surely=surely_basic), np.zeros(rows, bool)
        loose[~program.equal] = basic[width:]
        return Solution(self.values, self.duals, Basis(basic[:width], loose))

    def _of_all(self, values: Floats, otherwise: float) -> Floats:
        spread = np.full(self.columns[-1] + 1, float(otherwise))
        spread[self.columns] = values
        return spread

    def _of_columns(self, kept: Mask) -> Mask:
        return np.append(kept, np.ones(len(self.y), bool))[self.columns]


class _Move(NamedTuple):
    """A solution of Newton's equations, and what it does to x and to z."""

    solved: Floats
    x: _Parts
    z: _Parts


def _direction(
    newton: Newton, limit: Floats, x: Floats, z: Floats, dual: Floats
) -> tuple[Floats, Floats, Floats]:
    """The changes of the values, the duals and the reduced costs, for a whole step."""
    weights = newton.leverages().astype(np.float32) ** 2 + _LEAST_WEIGHT
    weights /= weights.sum()
    products = (x * z / dot(x, z)).astype(np.float32) / weights  # all 1 at the centre
    shortfall, drift, per_z = limit - newton.matrix @ (x - newton.weights * dual), dual / z, -1 / z

    def move(change: _Parts, *, feasible: bool = False) -> _Move:
        """Changes each product by this part of it, and perhaps removes the residuals too."""
        solved = newton.solve(feasible * shortfall - newton.matrix @ (x * change))
        rise = newton.fall(solved) * per_z
        of_z = (rise + drift if feasible else rise).astype(np.float32)
        return _Move(solved, change - of_z, of_z)

    _, of_x, of_z = move(np.full(len(x), -1, np.float32), feasible=True)
    along_x, along_z = _room(of_x), _room(of_z)
    left = dot(weights, products * (1 + along_x * of_x) * (1 + along_z * of_z))
    curve = of_x * of_z * (along_x * along_z) ** 0.12  # trusted less, the less room it had
    change = min(left**2, _MOST_CENTRING) / products - 1 - curve
    for_z, of_x, of_z = move(change, feasible=True)
    for_x, along_x, along_z = for_z, _room(of_x), _room(of_z)
    failures = 0
    for _ in range(_CORRECTORS):
        if min(along_x, along_z) > _LONG_STEP or failures == len(_AMBITIONS):
            break
        # Bring back toward their mean the products that a longer step would leave far from it.
        try_x, try_z = (_longer(along, _AMBITIONS[failures]) for along in (along_x, along_z))
        ahead = products * (1 + try_x * of_x) * (1 + try_z * of_z)
        mean = dot(weights, ahead)
        back = np.maximum(np.clip(ahead, mean / 2, 30 * mean) - ahead, -30 * mean) / products
        more = move(back)
        (longer_x, mix_x), (longer_z, mix_z) = _best_mix(of_x, more.x), _best_mix(of_z, more.z)
        failures += max(longer_x - along_x, longer_z - along_z) < 0.01
        if longer_x > along_x:
            for_x, along_x = for_x + mix_x * more.solved, longer_x
            of_x, change = of_x + mix_x * more.x, change + mix_x * back
        if longer_z > along_z:
            for_z, of_z, along_z = for_z + mix_z * more.solved, of_z + mix_z * more.z, longer_z
    dx = x * change + newton.weights * (newton.fall(for_x) - dual)
    return dx, for_z[:-1], dual - newton.fall(for_z)


def _longer(step: float, ambition: float) -> float:
    return step + ambition * min(step + 0.5, 1 - step)


def _best_mix(step: _Parts, corrector: _Parts) -> tuple[float, float]:
    """The most room for the step with some amount of the corrector, and that amount."""
    falling = np.flatnonzero(np.minimum(step, step + 2 * corrector) < -1)
    steps = step[falling] + _AMOUNTS[:, None] * corrector[falling]
    room = -1 / steps.min(axis=1, initial=-1)
    return float(room.max()), float(_AMOUNTS[room.argmax()])


def _room(step: _Parts | Floats) -> float:
    """How much of a step, given as parts of the values and up to all of it, keeps them above 0."""
    return -1 / min(float(step.min()), -1)
