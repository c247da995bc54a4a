"""The rows that lie along one grid line, solved exactly.

Rays on a line are nested, and a margin row is the longest of them. In place of a dual for each
row, take the price of each segment between the starts of consecutive rows. A cell then lies in at
most one segment of each axis, and the equations are those of a sparse graph: segments joined by
the cells that they share, and by the rows that part them.
"""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.solvers.interior.newton.cored_graph import CoredGraph
from bivsurv_opt.solvers.interior.newton.segment_graph import DenseGraph, SparseGraph
from bivsurv_opt.support.incidence import Incidence, line_rows


class Lines:
    """The Newton equations of the line rows alone.

    Attributes:
        rows: The rows that it solves, line by line and from the longest to the shortest.
    """

    def __init__(self, matrix: Incidence) -> None:
        rows, follows, count = [], [], 0
        index = matrix.cells.index
        self.segments = np.empty(index.shape, np.int64)
        for axis, terms in enumerate(line_rows(matrix)):
            line, start = (matrix.boxes[terms, 2 * k] for k in (axis, 1 - axis))
            order = np.lexsort((start, line))
            heads = line[order].searchsorted(np.arange(matrix.cells.shape[axis] + 1))
            self.segments[axis] = _segments(
                heads, start[order], index[axis], index[1 - axis], count
            )
            rows.append(matrix.entry[terms[order]])
            follows.append(np.diff(line[order], prepend=-1) == 0)
            count += len(terms)
        self.rows, self.follows = np.concatenate(rows), np.concatenate(follows)
        self.crossing = ((self.segments[0] >= 0) & (self.segments[1] >= 0)).nonzero()[0]
        crossings, split = self.segments.take(self.crossing, axis=1), len(rows[0])
        self.graph = _graph(crossings, self.follows, split)

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.theta, link = theta, delta * self.follows
        diagonal = delta + np.append(link[1:], 0)[: len(link)]
        for segment in self.segments:
            diagonal += np.bincount(segment + 1, theta, len(link) + 1)[1:]
        self.graph.factor(diagonal, link, theta[self.crossing])

    def solve(self, g: Floats, r: Floats) -> tuple[Floats, Floats]:
        prices = self.graph.solve(_to_segments(self.segments, self.follows, self.theta, g, r))
        return _from_segments(self.segments, self.follows, self.theta, g, prices)


def _graph(crossings: Ints, follows: Ints, split: int) -> DenseGraph | SparseGraph | CoredGraph:
    """Whichever factor should cost least."""
    size = len(follows), crossings.shape[1]
    sparse, cored = SparseGraph.cost(*size), CoredGraph.cost(*size)
    if DenseGraph.cost(split, *size) < min(sparse, cored):
        return DenseGraph(crossings, split)
    return (SparseGraph if sparse <= cored else CoredGraph)(crossings, follows)


@kernel
def _segments(heads: Ints, starts: Ints, line: Ints, along: Ints, offset: int) -> Ints:
    """For each cell, the last row on its line that starts at or before it, or −1."""
    found = np.empty(len(line), np.int64)
    for cell in range(len(line)):
        low, high = heads[line[cell]], heads[line[cell] + 1]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if starts[middle] <= along[cell] else (low, middle)
        found[cell] = offset + low - 1 if low > heads[line[cell]] else -1
    return found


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
