"""The splines of one axis. Saved fits hold only masses, so these definitions must never change."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.search import count_at_most

WINDOW = 4  # cubic B-splines that are not zero at one point


@dataclass(frozen=True, eq=False)
class Basis:
    """`size` distributions on the times of a margin, a mixture of which is the margin itself.

    Each is that of F⁻¹(U), where F is the margin and U has the density of a quadratic B-spline on
    equally spaced knots in [0, 1], with the end knots repeated. Two splines are linear, and one is
    constant. A tail that holds more than 1/size of the margin, but not all, is the last
    distribution by itself, and the splines then span the ranks below it.

    A *position* is a number of the margin's times, counted from the first. The probability of the
    times between two positions is a sum of at most two *windows*, each of four consecutive entries
    of `extension` @ the masses.
    """

    margin: Margin
    size: int

    @property
    def end(self) -> int:
        """The position after the last time."""
        return len(self.margin.times)

    @cached_property
    def _tail(self) -> float:
        """The mass of the tail, if that is a distribution by itself."""
        mass = float(self.margin.mass[-1])
        is_tail = self.margin.times[-1] == np.inf and min(self.end, self.size) > 1
        # The margin of safety keeps rounding from deciding a share such as 1/4.
        return mass if is_tail and mass * self.size > 1 + 1e-9 else 0.0

    @cached_property
    def _splines(self) -> int:
        return self.size - bool(self._tail)

    @cached_property
    def _degree(self) -> int:
        """That of the splines' integrals."""
        return min(self._splines, WINDOW - 1)

    @cached_property
    def _knots(self) -> Floats:
        return np.pad(np.linspace(0, 1, self._splines - self._degree + 2), self._degree, "edge")

    @cached_property
    def _ranks(self) -> Floats:
        """Where each position lies among the knots."""
        below = np.append(0, self.margin.mass.cumsum())
        return np.minimum(below / below[-2 if self._tail else -1], 1)

    @cached_property
    def _supports(self) -> tuple[Floats, Floats]:
        """The first and the last knot of each spline."""
        return self._knots[1 : self._splines + 1], self._knots[self._degree + 1 : -1]

    @cached_property
    def weights(self) -> Floats:
        """The mixture that is the margin."""
        first, last = self._supports
        areas = (last - first) / self._degree
        return np.append(areas * (1 - self._tail), self._tail)[: self.size]

    @cached_property
    def extension(self) -> Floats:
        """The matrix that gives each mass, and then each sum of the masses from one on."""
        shape = max(self.size + 1, WINDOW), self.size
        return np.vstack([np.eye(*shape), np.triu(np.ones(shape))])

    def positions(self, times: Floats) -> Ints:
        """How many of the margin's times are at or before each of these."""
        return count_at_most(np.array(self.margin.times), just_after(times))

    def _sums_after(self, positions: Ints) -> tuple[Ints, Floats]:
        """P(after a position) is Σ_j N_j(rank) × the sum of the masses from j on, where N are the
        B-splines of one degree more. Returns the first j and the four values of N."""
        from scipy.interpolate import BSpline

        values = np.zeros((len(positions), WINDOW))
        if not len(positions):
            return positions, values
        design = BSpline.design_matrix(self._ranks[positions], self._knots, self._degree)
        values[:, : self._degree + 1] = design.data.reshape(len(positions), -1)
        values[positions == self.end] = 0
        return design.indices[:: self._degree + 1].astype(np.int64), values

    def windows(self, lower: Ints, upper: Ints) -> tuple[Bools, Ints, Floats]:
        """For the times between positions: which of two windows count, their starts and values."""
        count, side = len(lower), len(self.extension) // 2
        starts, values = np.zeros((count, 2), np.int64), np.zeros((count, 2, WINDOW))
        used = np.column_stack([lower < upper, np.zeros(count, bool)])
        first, values[:, 0] = self._sums_after(lower)
        starts[:, 0] = side + first
        closed = (used[:, 0] & (upper < self.end)).nonzero()[0]
        last, after = self._sums_after(upper[closed])
        shift = last - first[closed]
        wide, narrow = closed[shift > 1], closed[shift <= 1]
        used[wide, 1], starts[wide, 1] = True, side + last[shift > 1]
        values[wide, 1] = -after[shift > 1]
        # A short interval is stated on single masses, since a difference of sums would cancel.
        beyond, moved = after[shift <= 1].cumsum(axis=1), shift[shift <= 1] == 1
        beyond[moved] = np.pad(beyond[moved, :-1], ((0, 0), (1, 0)))
        values[narrow, 0] = np.maximum(values[narrow, 0].cumsum(axis=1) - beyond, 0)
        starts[narrow, 0] -= side
        return used, starts, values

    def between(self, lower: Ints, upper: Ints) -> Any:
        """The windows as a sparse matrix. Times `extension`, it is each interval's probability
        under each distribution."""
        used, starts, values = self.windows(lower, upper)
        columns = starts[used][:, None] + np.arange(WINDOW)
        stops = np.append(0, WINDOW * used.sum(axis=1).cumsum())
        shape = len(lower), len(self.extension)
        return sparse.csr_array((values[used].ravel(), columns.ravel(), stops), shape)

    def after(self, positions: Ints) -> Any:
        """`between` these positions and the end."""
        return self.between(positions, np.full(len(positions), self.end))

    def shares(self) -> Any:
        """The probability of each time under each distribution: a sparse matrix, times × size."""
        each = np.arange(self.end)
        shares = sparse.csr_array(self.between(each, each + 1) @ sparse.csr_array(self.extension))
        shares.data = np.maximum(shares.data, 0)  # a difference of equal sums may round below 0
        return shares

    def regions(self) -> tuple[Floats, Floats]:
        """The ends within which each distribution lies."""
        first, last = self._supports
        lower = np.append(self._ranks.searchsorted(first, "right") - 1, self.end - 1)
        upper = np.append(self._ranks.searchsorted(last) - 1, self.end - 1)
        return self.margin.left[lower[: self.size]], self.margin.times[upper[: self.size]]

    def edges(self) -> Ints:
        """Positions that part the margin into about the shares `weights`."""
        below = np.append(0, self.margin.mass.cumsum())
        inner = below.searchsorted(self.weights.cumsum()[:-1] - 1e-9)
        return np.r_[0, inner, self.end]

    def middles(self) -> Floats:
        """The time at the middle of each of those shares."""
        ranks = self.weights.cumsum() - self.weights / 2
        return self.margin.times[self.margin.mass.cumsum().searchsorted(ranks - 1e-9)]
