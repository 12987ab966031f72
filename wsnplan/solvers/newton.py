"""Newton's equations at one interior point, for a matrix with one dense column: the level's."""

from functools import cached_property

import numpy as np
from scipy import sparse

from wsnplan.model.fields import Floats
from wsnplan.solvers.normal_equations import NormalEquations


class Newton:
    """The level's column would fill the factors, so it stays out of them.

    Without it the matrix tends to a singular one, and all accuracy is lost near the optimum. So
    the diagonal entry of the dearest limit is doubled, and Woodbury's formula undoes both changes
    in each solve.
    """

    def __init__(self, matrix: sparse.csc_array, level: int) -> None:
        self.matrix, self.transposed, self.level = matrix.tocsr(), matrix.T, level
        self._own = own = slice(*matrix.indptr[level : level + 2])
        self.dense = np.zeros(matrix.shape[0])
        self.dense[matrix.indices[own]] = matrix.data[own]

    @cached_property
    def _equations(self) -> NormalEquations:
        others = self.transposed.T.copy()
        others.data[self._own] = 0
        others.eliminate_zeros()
        return NormalEquations(others)

    def prepare(self, x: Floats, y: Floats, z: Floats) -> None:
        """Factorises, for these values, duals and reduced costs."""
        self.weights = x / z
        self._row = row = int(np.argmax(y * self.dense))
        extra = self._equations.factorise(self.weights, row)
        unit = np.zeros(len(y))
        unit[row] = 1
        self._solved = self._equations.solve(self.dense), self._equations.solve(unit)
        border = np.array([self._border(each) for each in self._solved]).T
        self._inverse = np.linalg.inv(border + np.diag([1 / self.weights[self.level], -1 / extra]))

    def solve(self, shortfall: Floats) -> Floats:
        """The change of the duals that makes the columns supply so much more to each row.

        One more number follows: the fall of the level's reduced cost, free of cancellation.
        """
        dy = self._equations.solve(shortfall)
        of_level, of_row = self._inverse @ self._border(dy)
        dy -= of_level * self._solved[0] + of_row * self._solved[1]
        return np.append(dy, of_level / self.weights[self.level])

    def fall(self, solved: Floats) -> Floats:
        """What a result of `solve` takes from each reduced cost. Times `weights`, it adds to x."""
        fall = self.transposed @ solved[:-1]
        fall[self.level] = solved[-1]
        return np.asarray(fall)

    def correction(self, x: Floats, limit: Floats) -> Floats:
        """What these values lack to meet the rows."""
        return self.weights * self.fall(self.solve(limit - self.matrix @ x))

    def leverages(self) -> Floats:
        leverages = self._equations.leverages()
        leverages[self.level] = 1
        return leverages

    def _border(self, vector: Floats) -> Floats:
        return np.array([dot(self.dense, vector), vector[self._row]])


def dot(one: np.ndarray, other: np.ndarray) -> float:
    """Not `@`: the threads of BLAS cost more than they save, and change the last digits."""
    return float(np.einsum("i,i", one, other))
