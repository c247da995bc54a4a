"""The splines of one axis. Saved fits hold only masses, so these definitions must never change."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints, kernel
from bivsurv_opt.samples.times import count_up_to, just_after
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
    def below(self) -> Floats:
        """The margin's mass before each position."""
        return np.append(0, self.margin.mass.cumsum())

    @cached_property
    def _ranks(self) -> Floats:
        """Where each position lies among the knots."""
        return np.minimum(self.below / self.below[-2 if self._tail else -1], 1)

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
        if 16 * len(times) < self.end:  # too few to repay an index of the margin's times
            return count_up_to(self.margin.times, times)
        return count_at_most(np.array(self.margin.times), just_after(times))

    def windows(self, lower: Ints, upper: Ints) -> tuple[Bools, Ints, Floats]:
        """For the times between positions: which of two windows count, their starts and values."""
        ranks = np.array(
            [self._ranks[lower], np.where(upper < self.end, self._ranks[upper], np.inf)]
        )
        starts, values = np.zeros((len(lower), 2), np.int32), np.zeros((len(lower), 2, WINDOW))
        used = np.column_stack([lower < upper, np.zeros(len(lower), bool)])
        _fill(ranks, self._knots, self._degree, len(self.extension) // 2, used, starts, values)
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
        inner = self.below.searchsorted(self.weights.cumsum()[:-1] - 1e-9)
        return np.r_[0, inner, self.end]

    def middles(self) -> Floats:
        """The time at the middle of each of those shares."""
        ranks = self.weights.cumsum() - self.weights / 2
        return self.margin.times[self.below[1:].searchsorted(ranks - 1e-9)]


@kernel
def _fill(
    ranks: Floats, knots: Floats, degree: int, side: int, used: Bools, starts: Ints, values: Floats
) -> None:
    """P(beyond a rank) is Σ_j N_j(rank) × the sum of the masses from j on, where N are the
    B-splines of one degree more than the densities. An interval is the difference of two such."""
    spans = len(knots) - 2 * degree - 1
    for box in range(len(used)):
        ends = used[box, 0] * (1 + (ranks[1, box] < np.inf))
        for end in range(ends):
            rank = ranks[end, box]
            span = min(int(rank * spans), spans - 1)
            starts[box, end], values[box, end, 0] = side + span, 1.0
            for order in range(1, degree + 1):  # the recurrence of Cox and de Boor
                carried = 0.0
                for j in range(order):
                    low, high = knots[span + degree + j + 1 - order], knots[span + degree + j + 1]
                    share = values[box, end, j] / (high - low)
                    values[box, end, j] = carried + max(high - rank, 0.0) * share
                    carried = max(rank - low, 0.0) * share
                values[box, end, order] = carried
        if ends < 2:
            continue
        shift = starts[box, 1] - starts[box, 0]
        if shift > 1:
            used[box, 1] = True
            for j in range(WINDOW):
                values[box, 1, j] *= -1
        else:  # on single masses, since a difference of such near sums would cancel
            starts[box, 0] -= side
            inside = 0.0
            for j in range(WINDOW):
                inside += values[box, 0, j] - (values[box, 1, j - shift] if j >= shift else 0.0)
                values[box, 0, j] = max(inside, 0.0) if j < degree + shift else 0.0
