"""A sparse factor in the cumulative sums of the masses, for families with a row at every cell.

Let G(i, j) be the change in the mass beyond both line i and line j. A cell, and a box of any size,
is then a signed sum of G at four corners. With D and R those sums for the cells and for the rows,

    (Dᵀ D / θ + Rᵀ R / δ) G = Dᵀ g + Rᵀ r / δ.

Rows that compare neighbouring values of the survival function join only neighbouring corners, so
this matrix is as sparse as that of a differential equation on the grid.
"""

from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.solvers.interior.newton.cholesky import Breakdown
from bivsurv_opt.solvers.interior.newton.sparse_factor import SparseFactor
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix

FLOOR = 1e-9  # of θ and of δ in the factor, whose rounding is in proportion to their reciprocals
RIDGES = (1e-15, 1e-13, 1e-11, 1e-9)
REFINEMENTS = 6


class Cumulative:
    """Works on the grid that the boxes' edges make. Cells that no edge parts share a block."""

    LEAST_COST = 3e6

    def __init__(self, matrix: Incidence) -> None:
        boxes, index = matrix.coarse
        self.matrix, shape = matrix, _shape(matrix)
        require_memory(4000 * shape[0] * shape[1], "A sparse factor of the Newton equations")
        self.block = np.ravel_multi_index(tuple(index), shape)
        i, j = np.indices(shape).reshape(2, -1)
        blocks = np.column_stack((i, i + 1, j, j + 1))
        self.blocks = _corners(blocks, np.arange(len(i)), np.ones(len(i)), len(i), shape)
        self.rows = _corners(boxes, matrix.entry, matrix.scale, matrix.size, shape)
        self.both = sparse.vstack([self.blocks, self.rows], "csr")
        self.upper, self.entries = _products(self.both)
        self.solver = SparseFactor()

    @classmethod
    def cost(cls, matrix: Incidence) -> float:
        """Nanoseconds for one factor, roughly."""
        if matrix.explicit is not None:
            return np.inf
        boxes, shape = matrix.coarse[0], _shape(matrix)
        # A row whose corners lie far apart fills the factor in, as if it were a dense row.
        far = np.zeros(matrix.size, bool)
        for axis, length in enumerate(shape):
            ends = boxes[:, 2 * axis : 2 * axis + 2]
            least, most = np.full(matrix.size, length), np.zeros(matrix.size, int)
            np.minimum.at(least, matrix.entry, ends[:, 0])
            np.maximum.at(most, matrix.entry, np.where(ends[:, 1] < length, ends[:, 1], ends[:, 0]))
            far |= most - least > 0.1 * length + 2
        terms = np.bincount(matrix.entry)
        return _grid_cost(matrix) + 10 * float(terms @ terms) + float(far.sum()) ** 3

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.theta, self.delta = theta, delta
        self.total = sum_at(self.block, theta, self.blocks.shape[0])
        self.stiffness = 1 / np.maximum(np.concatenate((self.total, delta)), FLOOR)
        values, diagonal = self.entries @ self.stiffness, self.upper.indptr[1:] - 1
        for ridge in RIDGES:
            self.upper.data[:] = values
            self.upper.data[diagonal] *= 1 + ridge
            if self.solver.update(self.upper):
                return
        raise Breakdown

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        dp, dv = self._solve(g, r)
        last = np.inf
        for _ in range(REFINEMENTS):
            on_cells = g + self.matrix.adjoint(dv) - dp / self.theta
            on_rows = r - self.matrix.forward(dp) - self.delta * dv
            residual = max(np.abs(on_cells).max(), np.abs(on_rows).max())
            if not 0.01 * accuracy < residual < 0.5 * last:
                break
            last = residual
            more = self._solve(on_cells, on_rows)
            dp, dv = dp + more[0], dv + more[1]
        return dp, dv

    def _solve(self, g: Floats, r: Floats) -> tuple[Floats, Floats]:
        count = len(self.total)
        wanted = np.concatenate((sum_at(self.block, self.theta * g, count), r))
        sums = self.solver.solve((self.stiffness * wanted) @ self.both)
        force = self.stiffness * (wanted - self.both @ sums)
        return self.theta * (g - force[self.block]), force[count:]


def suits_whole_grid(matrix: Matrix, rows: float) -> bool:
    """Whether a sparse factor of the whole matrix costs less than a dense one of so many rows."""
    return whole_grid_cost(matrix, rows) < np.inf


def whole_grid_cost(matrix: Matrix, rows: float) -> float:
    """The cost of that sparse factor where it is the cheaper of the two, and otherwise infinity."""
    dense = rows**3 / 90
    if dense <= Cumulative.LEAST_COST or matrix.on_grid is None:
        return np.inf
    cost = Cumulative.cost(matrix.on_grid) if _grid_cost(matrix.on_grid) < dense else np.inf
    return cost if cost < dense else np.inf


def _grid_cost(matrix: Incidence) -> float:
    """The part of a factor's cost that the grid alone causes, which is quick to find."""
    return Cumulative.LEAST_COST + 20 * prod(_shape(matrix)) ** 1.5


def _shape(matrix: Incidence) -> tuple[int, int]:
    lines, columns = matrix.coarse[1].max(axis=1) + 1
    return int(lines), int(columns)


def _corners(boxes: Ints, entry: Ints, scale: Floats, size: int, shape: tuple[int, int]) -> Any:
    """The sparse matrix from G to the rows. G is 0 at the far edges."""
    i, j = boxes[:, [0, 1, 0, 1]].astype(np.int64), boxes[:, [2, 2, 3, 3]]
    values, inside = scale[:, None] * [1, -1, -1, 1], (i < shape[0]) & (j < shape[1])
    places = np.broadcast_to(entry[:, None], i.shape)[inside], (i * shape[1] + j)[inside]
    matrix = sparse.csr_array((values[inside], places), (size, shape[0] * shape[1]))
    matrix.eliminate_zeros()
    return matrix


def _products(matrix: Any) -> tuple[Any, Any]:
    """The pattern of the upper triangle of Mᵀ diag(k) M, and the sparse map from k to its entries.

    Each entry of a row, whose columns ascend, is paired with itself and with those before it.
    """
    matrix.sum_duplicates()  # which sorts them: an entry below the diagonal would crash qdldl
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    pairs = np.arange(matrix.nnz) - matrix.indptr[row] + 1
    later = np.repeat(np.arange(matrix.nnz), pairs)
    earlier = later - (np.repeat(pairs.cumsum(), pairs) - 1 - np.arange(len(later)))
    count, columns = matrix.shape[1], matrix.indices.astype(np.int64)
    keys, slot = np.unique(columns[later] * count + columns[earlier], return_inverse=True)
    pattern = np.ones(len(keys)), keys % count, keys.searchsorted(np.arange(count + 1) * count)
    values = matrix.data[later] * matrix.data[earlier]
    entries = sparse.csr_array((values, (slot, row[later])), (len(keys), matrix.shape[0]))
    return sparse.csc_matrix(pattern, (count, count)), entries
