"""The linear algebra of an interior-point step: A · diag(d) · Aᵀ, factorised for many d."""

import numpy as np
import qdldl
from scipy import sparse

from wsnplan.model.fields import Floats

_RIDGE = 1e-14  # of each diagonal entry, which keeps rounding from making a pivot 0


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
        starts = np.arange(len(upper) + 1, dtype=np.int32)
        # Transposing is a stable counting sort, and much faster than argsort.
        by_row = sparse.csr_array((starts[:-1], upper, starts), (len(upper), height)).tocsc()
        entries = by_row.data, lower.take(by_row.data), by_row.indptr
        sorted_ = sparse.csr_array(entries, (height,) * 2).tocsc()
        order, upper = sorted_.data, sorted_.indices
        is_first = np.append(True, upper[1:] != upper[:-1])
        is_first[sorted_.indptr[:-1]] = True
        starts = np.append(np.flatnonzero(is_first), len(order)).astype(np.int32)
        self._terms = sparse.csr_array(
            (product.take(order), of.take(order), starts), (len(starts) - 1, width)
        )
        first = np.searchsorted(starts, sorted_.indptr)
        self._square = sparse.csc_array(
            (np.zeros(len(starts) - 1), upper[starts[:-1]], first), (height,) * 2
        )
        self._squares = sparse.csr_array((value**2, row, matrix.indptr), (width, height))
        self._squares_by_row = self._squares.T
        self._factors: qdldl.Solver | None = None

    def factorise(self, weights: Floats, doubled: int | None = None) -> float:
        """Perhaps with one entry of the diagonal `doubled`. Gives what that added.

        Raises `RuntimeError` if the matrix is singular.
        """
        self._weights, self._diagonal = weights, self._squares_by_row @ weights
        entries, at = self._terms @ weights, self._square.indptr[1:] - 1
        entries[at] = self._diagonal * (1 + _RIDGE)
        extra = 0.0
        if doubled is not None:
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
        return np.asarray(self._weights * (self._squares @ (1 / self._diagonal)))
