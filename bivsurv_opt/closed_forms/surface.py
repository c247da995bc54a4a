"""Estimates that are a formula for S, from which the masses follow by differences."""

from abc import abstractmethod
from functools import cached_property
from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.closed_forms.formula import Formula
from bivsurv_opt.errors import LimitError
from bivsurv_opt.support.atoms import ROUNDING, Atoms
from bivsurv_opt.support.distribution import Distribution, finite_times

MAX_CELLS = 25_000_000

# Scattered points are taken this many at a time, on the grid that they span.
_BLOCK = 2048


class Surface(Formula):
    """A survival surface that is computed where it is asked for, and need not be monotone."""

    @abstractmethod
    def _table(self, s: Floats, t: Floats) -> Floats:
        """S on the grid of these sorted times, which may start at −inf but do not reach inf."""

    @cached_property
    def cuts(self) -> tuple[Floats, ...]:
        return finite_times(self.sample.left)

    def beyond(self, s: Floats, t: Floats) -> Floats:
        values, order = np.empty(len(s)), np.argsort(s)
        for start in range(0, len(s), _BLOCK):
            block = order[start : start + _BLOCK]
            values[block] = self._look_up(_distinct(s[block]), _distinct(t[block]))
        return values

    def survival(self, *times: Floats) -> Floats:
        s, t = times
        rows, columns = _distinct(s), _distinct(t)
        if len(rows[0]) * len(columns[0]) > max(np.broadcast(s, t).size, _BLOCK**2):
            return super().survival(s, t)
        return np.asarray(self._look_up(rows, columns))

    def _look_up(self, rows: tuple[Floats, Ints], columns: tuple[Floats, Ints]) -> Floats:
        (s, i), (t, j) = rows, columns
        table = np.zeros((len(s), len(t)))
        s, t = s[s < np.inf], t[t < np.inf]
        if len(s) and len(t):
            table[: len(s), : len(t)] = self._table(s, t)
        return table[i, j]

    @cached_property
    def atoms(self) -> Atoms:
        require_cells(
            self, self.method, MAX_CELLS, "Ask for survival or cdf at the points you need"
        )
        return Atoms.from_grid(self.cuts, masses_of(self.tabulated()))


def masses_of(survival: Floats) -> Floats:
    """The mass at each crossing of cuts and in the tails, from S at −inf and at each cut."""
    mass = survival
    for axis in range(survival.ndim):
        mass = -np.diff(mass, axis=axis, append=0)
    mass[np.abs(mass) <= ROUNDING] = 0
    return mass


def require_cells(distribution: Distribution, method: str, limit: int, cure: str) -> None:
    """Refuse work on the whole grid of an estimate that has more cells than the limit."""
    shape = [len(times) + 1 for times in distribution.cuts]
    if prod(shape) > limit:
        sides = " × ".join(f"{lines:,}" for lines in shape)
        raise LimitError(
            f"The grid of {method} has {sides} cells, over the limit of "
            f"{limit:,}. {cure}, or round the times."
        )


def count_reaching(reach: list[Ints], weights: Floats, shape: tuple[int, int]) -> Floats:
    """At each (i, j), the weight of the rows that reach past i on one axis and j on the other."""
    padded = (shape[0] + 1, shape[1] + 1)
    cells = np.bincount(np.ravel_multi_index(reach, padded), weights, padded[0] * padded[1])
    return cells.reshape(padded)[:0:-1, :0:-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]


def _distinct(times: Floats) -> tuple[Floats, Ints]:
    distinct, index = np.unique(times.ravel(), return_inverse=True)
    return distinct, index.reshape(times.shape)
