"""The linear algebra of an interior-point step: A · diag(d) · Aᵀ, factorised for many d."""

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy import sparse

from wsnplan.model.fields import Floats

_RIDGE = 1e-14  # of each diagonal entry, which keeps rounding from making a pivot 0

_Numbers = NDArray[np.int32]


class NormalEquations:
    """For a matrix with few entries in each column, and sorted.

    The order of elimination is found once, and serves every later factorisation.
    """

    def __init__(self, matrix: sparse.csc_array) -> None:
        height, width = matrix.shape
        counts = np.diff(matrix.indptr)
        column = np.repeat(np.arange(width, dtype=np.int32), counts)
        row, value = matrix.indices.astype(np.int32), matrix.data
        # Each pair of a column's entries adds to one entry above the diagonal. The diagonal is
        # made apart, so a pair that adds nothing only keeps its place.
        diagonal = np.arange(height, dtype=np.int32)
        pairs = [(diagonal, diagonal, np.zeros(height, np.int32), np.zeros(height))]
        for apart in range(1, counts.max()):
            one = np.flatnonzero(column[:-apart] == column[apart:])
            other = one + apart
            pairs.append((row[one], row[other], column[one], value[one] * value[other]))
        upper, lower, of, product = (np.concatenate(part) for part in zip(*pairs, strict=True))
        order = _sorted_by(upper, np.arange(len(upper), dtype=np.int32), height)
        order = _sorted_by(lower.take(order), order, height)
        upper, lower = upper.take(order), lower.take(order)
        starts = np.flatnonzero(np.diff(upper, prepend=-1) | np.diff(lower, prepend=-1))
        self._terms = sparse.csr_array(
            (product.take(order), of.take(order), np.append(starts, len(order)).astype(np.int32)),
            (len(starts), width),
        )
        first = np.searchsorted(lower[starts], np.arange(height + 1))
        self._square = sparse.csc_array(
            (np.zeros(len(starts)), upper[starts], first), (height,) * 2
        )
        self._squares = sparse.csc_array((value**2, row, matrix.indptr), matrix.shape)
        self._factors: qdldl.Solver | None = None

    def factorise(self, weights: Floats, doubled: int) -> float:
        """With one entry of the diagonal `doubled`. Gives what that added.

        Raises `RuntimeError` if the matrix is singular.
        """
        self._weights, self._diagonal = weights, self._squares @ weights
        entries, at = self._terms @ weights, self._square.indptr[1:] - 1
        entries[at] = self._diagonal * (1 + _RIDGE)
        extra = float(entries[at[doubled]])
        entries[at[doubled]] += extra
        self._square.data = entries
        if self._factors is None:
            self._factors = qdldl.Solver(self._square, upper=True)
        else:
            self._factors.update(self._square, upper=True)
        return extra

    def solve(self, vector: Floats) -> Floats:
        assert self._factors is not None
        return np.asarray(self._factors.solve(vector))

    def leverages(self) -> Floats:
        """How much each column's rows lean on it: the sum of its parts of their diagonals."""
        return np.asarray(self._weights * (self._squares.T @ (1 / self._diagonal)))


def _sorted_by(keys: _Numbers, items: _Numbers, bound: int) -> _Numbers:
    """A stable counting sort, which is what transposing does, and much faster than argsort."""
    starts = np.arange(len(keys) + 1, dtype=np.int32)
    return np.asarray(sparse.csr_array((items, keys, starts), (len(keys), bound)).tocsc().data)
