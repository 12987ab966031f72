"""A primal-dual interior-point method, for programs that minimise a level.

The level is the program's last column, which is dense. The other columns have a few entries each,
as a network's links do. So a step costs one sparse factorisation however many limits bind, whereas
each pivot of the simplex method grows dearer with them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.solvers.direction import direction, reach
from wsnplan.solvers.lp import Basis, LinearProgram, Solution
from wsnplan.solvers.newton import Newton, dot

_INSIDE = 0.97  # the part of the way to the nearest bound that a step takes
_FIRST_GAP = 1.5
_TRACE = 1e-8  # a value that is as good as 0
_TRIES, _REFINEMENTS = 5, 2
_MOST_STEPS = 200
_LEAST_LEVEL = 1e-6  # a level below this counts as this, where it is only a scale
_BREAKDOWNS = (RuntimeError, FloatingPointError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Point:
    """In units where the level costs 1. The other columns' costs only break ties.

    `x` and `z` are the values and reduced costs of `columns`, which number the program's columns
    and then a slack for each inequality. `y` are the duals of `rows`. The first points are not
    feasible.
    """

    program: LinearProgram
    rows: Indices
    columns: Indices
    x: Floats
    y: Floats
    z: Floats
    heaviness: float  # the costs that break ties count so many times more than the program says
    tie_scale: float  # that times the level before the last step, with which they keep pace
    # The dual residual is carried along. Measured afresh, its rounding would swamp the least of z.
    _dual: Floats
    _newton: Newton
    _origin: Mask | None = None  # the columns that a merged point has, of the one it came from

    @classmethod
    def first(
        cls, program: LinearProgram, values: Floats, duals: Floats, heaviness: float = 1
    ) -> Self | None:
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
        reduced = _reduced_costs(program, newton, y, heaviness)
        z = reduced.copy()
        z[:level] = np.maximum(z[:level], np.median(z[:level]))
        z[level] = _FIRST_GAP / len(z)
        z = np.maximum(z, 1e-6 * z[level])
        x = z[level] / z
        x[:level] += values[:level]
        numbers = np.arange(rows), np.arange(len(z))
        return cls(program, *numbers, x, y, z, heaviness, heaviness, reduced - z, newton)

    @property
    def level(self) -> float:
        return max(float(self.x[self._newton.level]), _LEAST_LEVEL)

    @cached_property
    def gap(self) -> float:
        """The distance between the goal and its bound, as a part of the level."""
        return dot(self.x, self.z) / self.level

    @property
    def is_whole(self) -> bool:
        return len(self.x) == self._width

    @property
    def values(self) -> Floats:
        return self._of_all(self.x, 0)[: len(self.program.cost)]

    @property
    def duals(self) -> Floats:
        duals = np.zeros(len(self.program.limit))
        duals[self.rows] = self.y * self.program.cost[-1]
        return duals

    def room(self) -> Floats:
        """How far each row is below its limit. Only a row that was left out can be above it."""
        program = self.program
        room = program.limit - program.matrix @ self.values
        slacks = self.columns[self._newton.level + 1 :] - len(program.cost)
        room[self.rows] = 0
        room[np.flatnonzero(~program.equal)[slacks]] = self.x[self._newton.level + 1 :]
        return np.asarray(room)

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
        ties, tie_scale = cost[self.columns[: newton.level]], self.heaviness * self.level
        dual[: newton.level] += (tie_scale - self.tie_scale) / cost[-1] * ties
        limit = self.program.limit[self.rows]
        try:
            with np.errstate(all="raise", under="ignore"):
                newton.prepare(self.x, self.y, self.z)
                dx, dy, dz = direction(newton, limit, self.x, self.z, dual)
                along_x, along_z = _INSIDE * reach(dx / self.x), _INSIDE * reach(dz / self.z)
        except _BREAKDOWNS:
            return None
        x, y, z = self.x + along_x * dx, self.y + along_z * dy, self.z + along_z * dz
        return replace(self, x=x, y=y, z=z, tie_scale=tie_scale, _dual=dual * (1 - along_z))

    def narrowed(self, columns: Mask, limits: Mask) -> Self:
        """The point with no other columns and inequalities, whose steps are cheaper.

        The level must be among `columns`. `limits` has an entry for every row.
        """
        equal, newton = self.program.equal, self._newton
        rows, kept = (limits | equal)[self.rows], np.append(columns, limits[~equal])[self.columns]
        dual = self._dual + newton.transposed @ np.where(rows, 0, self.y)
        newton = Newton(newton.transposed[kept].T[rows], int(kept[: newton.level].sum()))
        parts = {name: getattr(self, name)[kept] for name in ("columns", "x", "z")}
        parts |= {"rows": self.rows[rows], "y": self.y[rows], "_dual": dual[kept]}
        return replace(self, **parts, _newton=newton)

    def merged(self, merger: sparse.csr_array, lighter: float) -> Self:
        """A whole point, in the looser program whose rows are `merger`'s sums of these rows.

        Only equations may be added up. The columns that cancel out go, and the costs that break
        ties become `lighter` by a factor.
        """
        matrix, before = (merger @ self._newton.matrix).tocsc(), self.program
        kept = np.diff(matrix.indptr) > 0
        kept[self._newton.level] = True
        cost = before.cost[kept[: len(before.cost)]]
        newton = Newton(matrix[:, kept], len(cost) - 1)
        limit, equal = merger @ before.limit, merger @ before.equal > 0
        program = LinearProgram(cost, cost + np.inf, newton.matrix[:, : len(cost)], limit, equal)
        y, ties = _means(merger, self.y), (lighter * self.heaviness, lighter * self.tie_scale)
        reduced = _reduced_costs(program, newton, y, ties[1])
        z = np.maximum(self.z[kept], np.abs(reduced))  # room for the steps to mend what changed
        numbers = np.arange(len(y)), np.arange(len(z))
        return type(self)(program, *numbers, self.x[kept], y, z, *ties, reduced - z, newton, kept)

    def unmerged(self, merger: sparse.csr_array, merged: Self) -> Self:
        """This point, with the progress that its `merged` point has made.

        The other columns keep their values, and their prices fall with the weight of the ties.
        """
        lighter, newton = merged.heaviness / self.heaviness, self._newton
        x, z = self.x.copy(), lighter * self.z
        x[merged._origin], z[merged._origin] = merged.x, merged.z
        y = lighter * self.y + merger.T @ (merged.y - lighter * _means(merger, self.y))
        y /= dot(y, newton.dense)
        heaviness, scale = merged.heaviness, lighter * self.tie_scale
        dual = _reduced_costs(self.program, newton, y, scale) - z
        return replace(self, x=x, y=y, z=z, heaviness=heaviness, tie_scale=scale, _dual=dual)

    def only(self, kept: Mask) -> Floats | None:
        """Values nearby that meet the rows with these of the program's columns, and few others.

        The others shrink, and so do those that a try takes below 0. A Newton step changes a value
        in proportion to its size, so it restores only what the rows cannot do without.
        """
        newton, limit = self._newton, self.program.limit[self.rows]
        wanted = np.append(kept, np.ones(len(self.program.limit), bool))[self.columns]
        x = start = self.x * np.where(wanted, 1, _TRACE)
        for _ in range(_TRIES):
            x = np.where(x > 0, x, math.sqrt(_TRACE) * start)
            try:
                newton.prepare(x, self.y, self.z)
            except _BREAKDOWNS:
                return None
            for _ in range(_REFINEMENTS):
                x += newton.correction(x, limit)
            if x.min() > -_TRACE:
                break
        used = x > np.where(wanted, 0, _TRACE)
        return self._of_all(x * used, 0)[: len(kept)] if np.isfinite(x).all() else None

    def basic(self, times: float = 1, surely: Indices | slice = slice(0)) -> Mask:
        """The basis that the point is heading for, or so many `times` as many columns and slacks.

        It is right once the point is near enough.
        """
        doubt = self._of_all(self.z / self.x, np.inf)
        slacks = doubt[len(self.program.cost) :]
        doubt[surely] = slacks[np.isinf(slacks)] = 0
        number = min(round(times * len(self.program.limit)), len(doubt))
        basic = np.zeros(len(doubt), bool)
        basic[np.argpartition(doubt, number - 1)[:number]] = True
        return basic

    def solution(self, surely_basic: Indices | slice = slice(0)) -> Solution:
        program, (rows, width) = self.program, self.program.matrix.shape
        basic, loose = self.basic(surely=surely_basic), np.zeros(rows, bool)
        loose[~program.equal] = basic[width:]
        return Solution(self.values, self.duals, Basis(basic[:width], loose))

    def _of_all(self, values: Floats, otherwise: float) -> Floats:
        spread = np.full(self._width, float(otherwise))
        spread[self.columns] = values
        return spread

    @property
    def _width(self) -> int:
        return len(self.program.cost) + int(np.count_nonzero(~self.program.equal))


def _reduced_costs(program: LinearProgram, newton: Newton, y: Floats, tie_scale: float) -> Floats:
    """Of all the program's columns and slacks."""
    cost, reduced = program.cost, -(newton.transposed @ y)
    reduced[: len(cost)] += np.append(cost[:-1] * tie_scale / cost[-1], 1)
    return np.asarray(reduced)


def _means(merger: sparse.csr_array, y: Floats) -> Floats:
    return np.asarray(merger @ y / merger.sum(axis=1))
