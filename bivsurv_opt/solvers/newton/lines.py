"""The rows that lie along one grid line, solved exactly by a sparse factor.

Rays on a line are nested, and a margin row is the longest of them. In place of a dual for each
row, take the price of each segment between the starts of consecutive rows. A cell then lies in at
most one segment of each axis, and the equations are those of a sparse graph: segments joined by
the cells that they share, and by the rows that part them.
"""

import numpy as np
import qdldl
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.solvers.newton.cholesky import RIDGES, Breakdown
from bivsurv_opt.support.incidence import Incidence


def line_rows(matrix: Incidence) -> list[Ints]:
    """For each axis, the terms that are a whole row: one line of it, out to the grid's edge."""
    alone = (np.bincount(matrix.entry, minlength=matrix.size) == 1)[matrix.entry]
    alone &= matrix.scale == 1
    if matrix.explicit is not None:
        alone &= ~np.isin(matrix.entry, matrix.explicit.indices)
    found = []
    for axis in AXES:
        (start, stop), (first, last) = (
            matrix.boxes[:, 2 * k : 2 * k + 2].T for k in (axis, 1 - axis)
        )
        along = (
            alone & (stop - start == 1) & (last == matrix.cells.shape[1 - axis]) & (first < last)
        )
        found.append(along.nonzero()[0])
        alone = alone & ~along
    return found


class Lines:
    """The Newton equations of the line rows alone.

    Attributes:
        rows: The rows that it solves, line by line and from the longest to the shortest.
    """

    def __init__(self, matrix: Incidence) -> None:
        rows, follows, segments, count = [], [], [], 0
        index = matrix.cells.index.astype(np.int64)
        for axis, terms in enumerate(line_rows(matrix)):
            length = matrix.cells.shape[1 - axis]
            keys = matrix.boxes[terms, 2 * axis].astype(np.int64) * length
            keys += matrix.boxes[terms, 2 * (1 - axis)]
            order = keys.argsort()
            lines = np.append(keys[order] // length, -1)
            segment = keys[order].searchsorted(index[axis] * length + index[1 - axis], "right") - 1
            segments.append(np.where(lines[segment] == index[axis], segment + count, -1))
            rows.append(matrix.entry[terms[order]])
            follows.append(lines[:-1] == np.roll(lines, 1)[:-1])
            count += len(terms)
        self.rows, self.follows = np.concatenate(rows), np.concatenate(follows)
        self.segments = np.array(segments)
        self.solver: qdldl.Solver | None = None
        self.crossings = (self.segments >= 0).all(axis=0).nonzero()[0]
        self.chained = self.follows.nonzero()[0]
        above = np.r_[np.arange(count), self.chained - 1, self.segments[0, self.crossings]]
        beside = np.r_[np.arange(count), self.chained, self.segments[1, self.crossings]]
        keys, self.slot = np.unique(beside * count + above, return_inverse=True)
        starts = keys.searchsorted(np.arange(count + 1) * count)
        pattern = np.ones(len(keys)), keys % max(count, 1), starts
        self.upper = sparse.csc_matrix(pattern, (count, count))

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.theta, count = theta, len(self.rows)
        if not count:
            return
        diagonal = delta.copy()
        diagonal[self.chained - 1] += delta[self.chained]
        for segment in self.segments:
            diagonal += np.bincount(segment + 1, theta, count + 1)[1:]
        for ridge in RIDGES:
            entries = diagonal * (1 + ridge) + ridge, -delta[self.chained], theta[self.crossings]
            self.upper.data[:] = np.bincount(self.slot, np.concatenate(entries))
            try:
                if self.solver is None:
                    self.solver = qdldl.Solver(self.upper, upper=True)
                else:
                    self.solver.update(self.upper, upper=True)
                return
            except RuntimeError:
                self.solver = None
        raise Breakdown

    def solve(self, g: Floats, r: Floats) -> tuple[Floats, Floats]:
        if self.solver is None:
            return self.theta * g, r
        prices = self.solver.solve(_to_segments(self.segments, self.follows, self.theta, g, r))
        return _from_segments(self.segments, self.follows, self.theta, g, prices)


@kernel
def _to_segments(segments: Ints, follows: Ints, theta: Floats, g: Floats, r: Floats) -> Floats:
    rhs = np.zeros(len(r) + 1)  # cells in no segment write to the spare last place
    for row in range(len(r)):
        rhs[row] += r[row]
        rhs[row - 1] -= follows[row] * r[row]
    for cell in range(len(g)):
        rhs[segments[0, cell]] -= theta[cell] * g[cell]
        rhs[segments[1, cell]] -= theta[cell] * g[cell]
    return rhs[:-1]


@kernel
def _from_segments(
    segments: Ints, follows: Ints, theta: Floats, g: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    padded, dv, dp = np.zeros(len(prices) + 1), np.empty(len(prices)), np.empty(len(g))
    for row in range(len(prices)):
        padded[row] = prices[row]
        dv[row] = prices[row] - follows[row] * padded[row - 1]
    for cell in range(len(g)):
        dp[cell] = theta[cell] * (g[cell] + padded[segments[0, cell]] + padded[segments[1, cell]])
    return dp, dv
