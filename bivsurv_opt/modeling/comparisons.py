"""Constraints on how the lifetimes relate, or one lifetime in two groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Probability, Survival
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, Spanning, together
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.samples.lifetimes import ORDINALS, axis_index, pair_indices, require_pair
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.limits import require_memory

BYTES_PER_ROW = 600


@dataclass(frozen=True)
class EqualMargins(Constraint):
    """The lifetimes have one distribution: S1(t) = S2(t) for every t, and so for any others."""

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        rows = {axis: marginal(1, times) == marginal(axis, times) for axis in grid.axes[1:]}
        if len(rows) == 1:
            return rows[2].labelled(time=times)
        return together(*(each.labelled(axis=axis, time=times) for axis, each in rows.items()))


@dataclass(frozen=True, repr=False)
class _Order(Constraint):
    """A claim about two lifetimes. Where there are only two, `later` is the other one."""

    earlier: int = 1
    later: int | None = None

    def __post_init__(self) -> None:
        if self.later is not None:
            pair_indices(self.earlier, self.later)
        elif axis_index(self.earlier) > 1:
            raise self._unnamed()

    @property
    def axes(self) -> tuple[int, int]:
        """The earlier and the later lifetime."""
        return self.earlier, self.later or 3 - self.earlier

    def _times(self, grid: Grid) -> Floats:
        if self.later is None and len(grid.axes) > 2:
            raise self._unnamed()
        return grid.pooled_times(*self.axes)

    def _unnamed(self) -> DataError:
        return DataError(
            f"The earlier axis is {self.earlier}. Use 1 or 2 for a pair. For more lifetimes name "
            f"the later one too, as in {type(self).__name__}(earlier=1, later=3)."
        )

    def __repr__(self) -> str:
        later = "" if self.later is None else f", later={self.later}"
        return f"{type(self).__name__}(earlier={self.earlier}{later})"


class StochasticOrder(_Order):
    """One lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Lifetimes are counted from 1. `later` is needed only where there are more than two.
    """

    def rows(self, grid: Grid) -> Rows:
        times = self._times(grid)
        shorter, longer = (marginal(axis, times) for axis in self.axes)
        return (shorter <= longer).labelled(time=times)


@dataclass(frozen=True)
class GroupOrder(Spanning):
    """One group's lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Args:
        earlier: The label of the group whose events come sooner.
        later: That of the other.
        axis: Which lifetime, from 1. By default it holds for each, or for the one lifetime that
            goes with a covariate.
    """

    earlier: Any
    later: Any
    axis: int | None = None

    def __post_init__(self) -> None:
        if self.axis is not None:
            axis_index(self.axis)
        object.__setattr__(self, "earlier", label_of(self.earlier))
        object.__setattr__(self, "later", label_of(self.later))
        if self.earlier == self.later:
            raise DataError(f"GroupOrder is given {self.later!r} twice. Give two groups.")
        object.__setattr__(self, "groups", (self.earlier, self.later))

    def rows(self, grid: Grid) -> Rows:
        if self.axis is not None or grid.sample.kind == "covariate":
            return self._along(grid, self.axis or 1)
        return together(*(self._along(grid, axis, axis=axis) for axis in grid.axes))

    def _along(self, grid: Grid, lifetime: int, **labels: int) -> Rows:
        times = grid.times(lifetime)
        shorter, longer = (marginal(lifetime, times).within(g) for g in (self.earlier, self.later))
        return (shorter <= longer).labelled(**labels, time=times)


class Ordered(_Order):
    """One lifetime never outlasts the other: P(T_earlier > T_later) ≤ 0.

    The arguments are those of `StochasticOrder`. Its dual is the gain from the first sliver of
    probability allowed on the wrong side.
    """

    def rows(self, grid: Grid) -> Rows:
        times, (earlier, later) = self._times(grid), (ORDINALS[axis - 1] for axis in self.axes)
        at, after = (np.r_[-np.inf, times][:-1], times), (times, np.inf)
        sides: dict[str, Any] = {earlier: after, later: at}
        return Probability(**sides).sum() <= 0


@dataclass(frozen=True)
class Exchangeable(Constraint):
    """The pair's order does not matter: P(T1 = s, T2 = t) = P(T1 = t, T2 = s) for all s < t.

    As a hard constraint on a grid it needs no rows: each cell is tied to its mirror image.
    """

    def rows(self, grid: Grid) -> Rows:
        require_pair("Exchangeable", len(grid.axes), "Use EqualMargins, or fit sample.pair(i, j)")
        edges = np.r_[-np.inf, grid.pooled_times(), np.inf]
        require_memory(BYTES_PER_ROW * len(edges) ** 2, "A row for each pair of times")
        s, t = ((edges[line], edges[line + 1]) for line in np.triu_indices(len(edges) - 1, 1))
        return (Probability(s, t) == Probability(t, s)).labelled(s=s[1], t=t[1])


@dataclass(frozen=True)
class PositiveQuadrantDependence(Constraint):
    """Long lives go together: S(s, t) ≥ S1(s) S2(t), wherever both margins are fixed.

    The product makes it nonconvex unless other constraints fix the margins, as `Repaired`'s do.
    It needs mass in the corners of the grid, so on `Hutson`'s few cells it is seldom feasible.
    """

    def rows(self, grid: Grid) -> Rows:
        require_pair("PositiveQuadrantDependence", len(grid.axes), "Fit sample.pair(i, j)")
        first, second = grid.fixed_margin(1), grid.fixed_margin(2)
        if first is None or second is None:
            raise DataError(
                "PositiveQuadrantDependence is convex only once both margins are fixed. Use "
                "Sieve or Repaired, or add KaplanMeierMargins() or a KnownMargin for each axis."
            )
        (s, along_s), (t, along_t) = ((at[v > 0], v[v > 0]) for at, v in (first, second))
        require_memory(BYTES_PER_ROW * len(s) * len(t), "A row for each pair of times")
        return Survival(s[:, None], t) >= np.outer(along_s, along_t)
