"""A dense factor of M θ Mᵀ + δ: the quickest way while the rows are few."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.solvers.interior.newton.cholesky import Cholesky
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.many_axes.rows import BoxRows
from bivsurv_opt.support.matrix import Matrix


class DenseRows:
    """On a grid, reads the sum of θ over each intersection of two boxes from one summed-area
    table. Rows that are not sums of boxes are multiplied out."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.irregular = matrix, np.arange(matrix.size)
        if isinstance(matrix, Incidence):
            self.grid = _compress(matrix.boxes, matrix.cells.index, *matrix.cells.shape)
            self.irregular = np.unique([] if matrix.explicit is None else matrix.explicit.indices)
        elif isinstance(matrix, BoxRows):
            self.irregular = self.irregular[:0]
        if len(self.irregular):
            self.written = matrix.to_sparse()

    @staticmethod
    def cost(matrix: Matrix) -> float:
        """Nanoseconds for one factor, roughly."""
        rows = matrix.size
        if not isinstance(matrix, Incidence):
            return rows**2 * (2 + matrix.count / 50) + rows**3 / 90
        terms, shape = len(matrix.boxes), matrix.cells.shape
        table = min(shape[0], 2 * terms) * min(shape[1], 2 * terms)
        return 1.5 * table + 2.5 * terms**2 + rows**3 / 90

    def factor(self, theta: Floats, delta: Floats) -> None:
        matrix, self.theta = self.matrix, theta
        if isinstance(matrix, Incidence):
            boxes, index = self.grid
            gram = _gram(boxes, matrix.entry, matrix.scale, index, theta, matrix.size)
        elif isinstance(matrix, BoxRows):
            gram = matrix.row_gram(theta)
        else:
            gram = np.empty((matrix.size, matrix.size))
        if len(self.irregular):
            products = (self.written[self.irregular] * theta) @ self.written.T
            gram[self.irregular] = products.toarray()
            gram[:, self.irregular] = gram[self.irregular].T
        # The table's rounding errors are in proportion to its largest entry.
        self.cholesky = Cholesky(gram, delta, scale=0.1 * theta.max())

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        dp = self.theta * g
        dv = self.cholesky.solve(r - self.matrix.forward(dp))
        return dp + self.theta * self.matrix.adjoint(dv), dv


@kernel
def _compress(boxes: Ints, index: Ints, lines: int, width: int) -> tuple[Ints, Ints]:
    """The boxes and cells on the coarser grid that the boxes' edges make."""
    boxes, index = boxes.copy(), index.copy()
    for axis in range(2):
        edges = np.zeros((width if axis else lines) + 1, np.int32)
        for box in range(len(boxes)):
            edges[boxes[box, 2 * axis]] = edges[boxes[box, 2 * axis + 1]] = 1
        rank = edges.cumsum()
        for box in range(len(boxes)):
            for end in range(2 * axis, 2 * axis + 2):
                boxes[box, end] = rank[boxes[box, end]]
        for cell in range(index.shape[1]):
            index[axis, cell] = rank[index[axis, cell]]
    return boxes, index


@kernel
def _gram(boxes: Ints, entry: Ints, scale: Floats, index: Ints, theta: Floats, size: int) -> Floats:
    """The lower triangle of M θ Mᵀ."""
    lines = width = 0
    for box in range(len(boxes)):
        lines, width = max(lines, boxes[box, 1]), max(width, boxes[box, 3])
    # Summed from the far corner, so that a quadrant is one entry and nothing cancels.
    table = np.zeros((lines + 1, width + 1))
    for cell in range(len(theta)):
        if index[0, cell] < lines and index[1, cell] < width:
            table[index[0, cell], index[1, cell]] += theta[cell]
    for i in range(lines - 1, -1, -1):
        run = 0.0
        for j in range(width - 1, -1, -1):
            run += table[i, j]
            table[i, j] = run + table[i + 1, j]
    gram = np.zeros((size, size))
    for one in range(len(boxes)):
        for other in range(one + 1):
            a, b = max(boxes[one, 0], boxes[other, 0]), min(boxes[one, 1], boxes[other, 1])
            c, d = max(boxes[one, 2], boxes[other, 2]), min(boxes[one, 3], boxes[other, 3])
            if a < b and c < d:
                shared = (table[a, c] - table[b, c]) - (table[a, d] - table[b, d])
                both_ways = 2 if one != other and entry[one] == entry[other] else 1
                high, low = max(entry[one], entry[other]), min(entry[one], entry[other])
                gram[high, low] += both_ways * scale[one] * scale[other] * shared
    return gram
