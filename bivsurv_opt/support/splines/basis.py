"""The splines of one axis. Saved fits hold only these arguments, whose meaning must not change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints, frozen, kernel
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.search import count_at_most

WINDOW = 4  # cubic B-splines that are not zero at one point
MOST_TABULATED = 2**16  # entries of a table of times × splines


@dataclass(frozen=True, eq=False)
class Basis:
    """`size` distributions on the times of a margin, a mixture of which is the margin itself.

    Each is that of F⁻¹(U), where F is the margin and U has the density of a quadratic B-spline on
    equally spaced knots in [0, 1], with the end knots repeated. Two splines are linear, and one is
    constant.

    A *position* is a number of the margin's times, counted from the first. The probability of the
    times between two positions is a sum of at most two *windows*, each of four consecutive entries
    of `extension` @ the masses.

    Attributes:
        early: Further knots, as ascending fractions of the first interval. Each adds a spline,
            which `size` counts.
        lone_last: Whether the last time is the last distribution by itself, so that the splines
            span the ranks below it. By default it is if it is a tail that holds more than an
            equally spaced spline's share of the margin.
        lone_first: Whether the first time, whose mass must be negligible, is the first one.
    """

    margin: Margin
    size: int
    early: tuple[float, ...] = ()
    lone_last: bool | None = None
    lone_first: bool = False

    @property
    def end(self) -> int:
        """The position after the last time."""
        return len(self.margin.times)

    @cached_property
    def _tail(self) -> float:
        """The mass of the tail, if that is a distribution by itself."""
        mass, is_lone = float(self.margin.mass[-1]), self.lone_last
        if is_lone is None:
            # The margin of safety keeps rounding from deciding a share such as 1/4.
            is_heavy = mass * (self.size - self._extra) > 1 + 1e-9
            is_lone = self.margin.times[-1] == np.inf and is_heavy
        return mass if is_lone and min(self.end, self.size) > 1 else 0.0

    @property
    def has_lone_last(self) -> bool:
        """Whether the last time is a distribution by itself."""
        return bool(self._tail)

    @cached_property
    def _splines(self) -> int:
        return self.size - bool(self._tail)

    @cached_property
    def _degree(self) -> int:
        """That of the splines' integrals."""
        return min(self._splines - self._extra, WINDOW - 1)

    @property
    def _extra(self) -> int:
        return len(self.early) + self.lone_first

    @cached_property
    def _knots(self) -> Floats:
        spans, ends = self._splines - self._extra - self._degree + 1, [0.0] * self._degree
        first = [self._ranks[1]] if self.lone_first else []
        inner = [*(share / spans for share in self.early), *(k / spans for k in range(1, spans))]
        return np.array([*ends, 0, *first, *inner, 1, *[1.0] * self._degree])

    @cached_property
    def below(self) -> Floats:
        """The margin's mass before each position."""
        return np.concatenate(([0], self.margin.mass.cumsum()))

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

    @property
    def extension(self) -> Floats:
        """The matrix that gives each mass, and then each sum of the masses from one on."""
        return extension_of(self.size)

    def positions(self, times: Floats) -> Ints:
        """How many of the margin's times are at or before each of these."""
        if len(times) < max(self.end / 16, 64):  # too few to repay an index of the margin's times
            return count_up_to(self.margin.times, times)
        return count_at_most(np.array(self.margin.times), just_after(times))

    def share_at(self, position: int) -> float:
        """A position's rank, as a share of the first knot's."""
        return float(self._ranks[position] / self._knots[self._degree + 1])

    def position_at(self, share: float) -> int:
        """The last position within this share of the way to the first knot."""
        rank = share * self._knots[self._degree + 1]
        return int(self._ranks.searchsorted(rank + 1e-12, "right")) - 1

    def windows(self, lower: Ints, upper: Ints) -> tuple[Bools, Ints, Floats]:
        """For the times between positions: which of two windows count, their starts and values."""
        ranks = np.array(
            [self._ranks[lower], np.where(upper < self.end, self._ranks[upper], np.inf)]
        )
        starts, values = np.zeros((len(lower), 2), np.int32), np.zeros((len(lower), 2, WINDOW))
        used, side = np.zeros((len(lower), 2), bool), len(self.extension) // 2
        used[:, 0] = lower < upper
        _fill(ranks, self._knots, self._degree, self._extra, side, used, starts, values)
        return used, starts, values

    def between(self, lower: Ints, upper: Ints) -> Any:
        """The windows as a sparse matrix. Times `extension`, it is each interval's probability
        under each distribution."""
        used, starts, values = self.windows(lower, upper)
        columns = starts[used][:, None] + np.arange(WINDOW)
        stops = np.append(0, WINDOW * used.sum(axis=1).cumsum())
        shape = len(lower), len(self.extension)
        return sparse.csr_array((values[used].ravel(), columns.ravel(), stops), shape)

    def chances(self, lower: Ints, upper: Ints) -> Floats:
        """Each interval's probability under each distribution, as a dense matrix."""
        return _written_out(*self.windows(lower, upper), self.size)

    @property
    def is_small(self) -> bool:
        """Whether a dense table with a row for each time is cheap to keep."""
        return self.end * self.size <= MOST_TABULATED

    def tails(self, positions: Ints) -> Floats:
        """The `chances` of the times from each of these positions on."""
        if self.is_small:
            return self._every_tail[positions]
        return self.chances(positions, np.full(len(positions), self.end))

    @cached_property
    def _every_tail(self) -> Floats:
        return self.chances(np.arange(self.end + 1), np.full(self.end + 1, self.end))

    def slabs(self, first: int, stop: int) -> Iterator[tuple[slice, Floats, Floats]]:
        """The times between two positions, some at a time: which they are, their probabilities
        under each distribution, and the probability of all later times."""
        for start in range(first, stop, step := MOST_TABULATED // self.size):
            own = slice(start, min(start + step, stop))
            tails = self.tails(np.arange(own.start, own.stop + 1))
            yield own, tails[:-1] - tails[1:], tails[1:]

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


@cache
def extension_of(size: int) -> Floats:
    """`Basis.extension` for so many splines."""
    shape = max(size + 1, WINDOW), size
    return frozen(np.vstack([np.eye(*shape), np.triu(np.ones(shape))]))


@kernel
def _written_out(used: Bools, starts: Ints, values: Floats, size: int) -> Floats:
    """The windows times `extension`, without the rounding that is left where two cancel."""
    chances, side = np.zeros((len(used), size)), max(size + 1, WINDOW)
    for box in range(len(used)):
        for end in range(int(used[box, 0]) + int(used[box, 1])):
            for j in range(WINDOW):
                place = starts[box, end] + j
                first, stop = (place, place + 1) if place < side else (place - side, size)
                for k in range(first, min(stop, size)):
                    chances[box, k] += values[box, end, j]
        largest = 0.0
        for k in range(size):
            largest = max(largest, chances[box, k])
        for k in range(size):
            chances[box, k] *= chances[box, k] > 1e-14 * largest
    return chances


@kernel
def _fill(
    ranks: Floats,
    knots: Floats,
    degree: int,
    extra: int,
    side: int,
    used: Bools,
    starts: Ints,
    values: Floats,
) -> None:
    """P(beyond a rank) is Σ_j N_j(rank) × the sum of the masses from j on, where N are the
    B-splines of one degree more than the densities. An interval is the difference of two such."""
    spans = len(knots) - 2 * degree - 1 - extra  # of equal length; the extra knots part the first
    for box in range(len(used)):
        ends = used[box, 0] * (1 + (ranks[1, box] < np.inf))
        for end in range(ends):
            rank = ranks[end, box]
            span = min(int(rank * spans), spans - 1) + extra
            while 0 < span <= extra and rank < knots[span + degree]:
                span -= 1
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
