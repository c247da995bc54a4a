"""Two factors of the segments' graph: sparse, and dense on one axis after eliminating the other.

The matrix has `diagonal`, −`link[s]` between segments s − 1 and s of a line, and θ between the
two segments of each crossing cell. The first `split` segments are those of the first axis.
"""

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.solvers.interior.newton.cholesky import RIDGES, Breakdown, Cholesky
from bivsurv_opt.solvers.interior.newton.sparse_factor import SparseFactor


class SparseGraph:
    """An LDLᵀ factor in minimum-degree order, for grouped data and for graphs near a forest."""

    def __init__(self, crossings: Ints, follows: Ints) -> None:
        count, self.chained = len(follows), follows.nonzero()[0]
        above = np.concatenate((np.arange(count), self.chained - 1, crossings[0]))
        beside = np.concatenate((np.arange(count), self.chained, crossings[1]))
        keys, self.slot = np.unique(beside * count + above, return_inverse=True)
        pattern = np.ones(len(keys)), keys % count, keys.searchsorted(np.arange(count + 1) * count)
        self.upper = sparse.csc_matrix(pattern, (count, count))
        self.solver = SparseFactor()

    @staticmethod
    def cost(segments: int, crossings: int) -> float:
        """Nanoseconds for one factor, roughly."""
        return 200_000 + 300 * segments + 600 * crossings

    def factor(self, diagonal: Floats, link: Floats, theta: Floats) -> None:
        for ridge in RIDGES:
            entries = diagonal * (1 + ridge) + ridge, -link[self.chained], theta
            self.upper.data[:] = np.bincount(self.slot, np.concatenate(entries))
            if self.solver.update(self.upper):
                return
        raise Breakdown

    def solve(self, rhs: Floats) -> Floats:
        return self.solver.solve(rhs)


class DenseGraph:
    """The first axis is tridiagonal, so it goes exactly; LAPACK factors what is left.

    Cells of zero reduced cost join segments in blocks, so a sparse factor would fill in anyway.
    """

    def __init__(self, crossings: Ints, split: int) -> None:
        self.first, self.second, self.split = crossings[0], crossings[1] - split, split

    @staticmethod
    def cost(split: int, segments: int, crossings: int) -> float:
        """Nanoseconds for one factor and its solves, roughly."""
        rest = segments - split
        return rest**3 / 140 + 4 * rest**2 + crossings**2 / max(split, 1)

    def factor(self, diagonal: Floats, link: Floats, theta: Floats) -> None:
        self.theta, padded = theta, diagonal * (1 + RIDGES[0]) + RIDGES[0]
        self.pivots, self.carried, schur = _eliminate(
            padded, link, self.first, self.second, theta, self.split
        )
        self.cholesky = Cholesky(schur, padded[self.split :], scale=padded[self.split :])

    def solve(self, rhs: Floats) -> Floats:
        chains, split = (self.pivots, self.carried), self.split
        head = _along_chains(*chains, rhs[:split])
        tail = self.cholesky.solve(_less(rhs[split:], self.second, self.first, self.theta, head))
        head = _along_chains(*chains, _less(rhs[:split], self.first, self.second, self.theta, tail))
        return np.concatenate((head, tail))


@kernel
def _eliminate(
    diagonal: Floats, link: Floats, first: Ints, second: Ints, theta: Floats, split: int
) -> tuple[Floats, Floats, Floats]:
    """The LDLᵀ of the first axis, and the lower triangle that it leaves, without the diagonal's own
    part. The crossings come in order of `first`, and within a line in order of `second`."""
    rest = len(diagonal) - split
    pivots, carried, schur = diagonal[:split].copy(), np.zeros(split), np.zeros((rest, rest))
    for segment in range(1, rest):
        schur[segment, segment - 1] = -link[split + segment]
    weight, start, stop = theta.copy(), 0, 0
    for segment in range(split):
        if link[segment] > 0:
            carried[segment] = link[segment] / pivots[segment - 1]
            pivots[segment] = max(
                pivots[segment] - carried[segment] * link[segment], 1e-14 * diagonal[segment]
            )
            for cell in range(start, stop):
                weight[cell] *= carried[segment]
        else:
            start = stop
        while stop < len(first) and first[stop] == segment:
            stop += 1
        for one in range(start, stop):
            row, share = schur[second[one]], weight[one] / pivots[segment]
            for other in range(np.uint64(start), np.uint64(one + 1)):
                row[np.uint64(second[other])] -= share * weight[other]
    return pivots, carried, schur


@kernel
def _along_chains(pivots: Floats, carried: Floats, rhs: Floats) -> Floats:
    x = rhs.copy()
    for segment in range(1, len(x)):
        x[segment] += carried[segment] * x[segment - 1]
    for segment in range(len(x) - 1, -1, -1):
        x[segment] /= pivots[segment]
        if segment + 1 < len(x):
            x[segment] += carried[segment + 1] * x[segment + 1]
    return x


@kernel
def _less(rhs: Floats, into: Ints, source: Ints, theta: Floats, x: Floats) -> Floats:
    left = rhs.copy()
    for cell in range(len(theta)):
        left[np.uint64(into[cell])] -= theta[cell] * x[np.uint64(source[cell])]
    return left
