"""The joint risk sets of right-censored pairs, swept one event time of the first axis at a time.

Row i and column j stand for the i-th and j-th event times, counted from 1; row and column 0 come
before every event. One row is held at a time, so a sweep needs O(n) memory.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.closed_forms.kaplan_meier import MarginProduct
from bivsurv_opt.samples.times import count_up_to


class Sweep(NamedTuple):
    """Pairs in the order in which they leave the risk set, and the counts of the current row.

    Attributes:
        starts: The pairs last at risk in row i are ``starts[i]:starts[i + 1]``.
        column: The last column in which each pair is at risk.
        loads: 4 × n. Each pair's weight, and that weight again if it has an event on the first
            axis, on the second and on both.
        totals: The loads of the pairs that count in the current row, summed by column.
        counts: At each column, R at risk, with a events on the first axis, b on the second and
            c on both.
        empty: A count below this holds no pair, whatever rounding has left in it.
    """

    starts: Ints
    column: Ints
    loads: Floats
    totals: Floats
    counts: Floats
    empty: float


class SweptSurface(MarginProduct):
    """The Kaplan–Meier margins times a factor that is built from the joint risk sets."""

    @abstractmethod
    def _dependence(self, sweep: Sweep, rows: Ints, columns: Ints) -> Floats:
        """The factor on the grid of these sorted rows and columns."""

    def _table(self, s: Floats, t: Floats) -> Floats:
        rows, columns = map(count_up_to, self.cuts, (s, t))
        table = super()._table(s, t)
        if rows[-1] and columns[-1]:
            table *= self._dependence(self._sweep(columns[-1]), rows, columns)
        return table

    def _sweep(self, last_column: int) -> Sweep:
        row, column = map(count_up_to, self.cuts, self.sample.left)
        first, second = self.sample.exact[0], self.sample.exact[1] & (column <= last_column)
        loads = self.sample.weights * np.array([np.ones_like(first), first, second, first & second])
        column, order = np.minimum(column, last_column), np.argsort(row)
        totals = np.zeros((len(loads), last_column + 1))
        totals[::2] = [np.bincount(column, load, last_column + 1) for load in loads[::2]]
        return Sweep(
            starts=np.searchsorted(row[order], np.arange(len(self.cuts[0]) + 2)),
            column=column[order],
            loads=loads.take(order, axis=1),
            totals=totals,
            counts=np.zeros_like(totals),
            empty=float(self.sample.weights.min() / 2),
        )


@kernel
def advance(sweep: Sweep, row: int) -> None:
    """Move the sweep's counts from the row before to this one."""
    starts, column, loads, totals, counts, _ = sweep
    for pair in range(starts[row - 1], starts[row]):
        j = column[pair]
        totals[0, j] -= loads[0, pair]
        totals[2, j] -= loads[2, pair]
        totals[1, j] = totals[3, j] = 0.0
    for pair in range(starts[row], starts[row + 1]):
        totals[1, column[pair]] += loads[1, pair]
        totals[3, column[pair]] += loads[3, pair]
    at_risk = first = 0.0
    for j in range(totals.shape[1] - 1, 0, -1):
        at_risk += totals[0, j]
        first += totals[1, j]
        counts[0, j], counts[1, j] = at_risk, first
        counts[2, j], counts[3, j] = totals[2, j], totals[3, j]
