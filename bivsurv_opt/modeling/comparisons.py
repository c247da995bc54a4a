"""Constraints on how the two lifetimes relate, or one lifetime in two groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Probability, Survival
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, Spanning
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.support.grid import Grid, axis_index
from bivsurv_opt.support.limits import require_memory

BYTES_PER_ROW = 600


@dataclass(frozen=True)
class EqualMargins(Constraint):
    """The two lifetimes have one distribution: S1(t) = S2(t) for every t."""

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        return (marginal(1, times) == marginal(2, times)).labelled(time=times)


@dataclass(frozen=True)
class StochasticOrder(Constraint):
    """One lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t."""

    earlier: Literal[1, 2] = 1

    def __post_init__(self) -> None:
        axis_index(self.earlier)

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        shorter, longer = marginal(self.earlier, times), marginal(3 - self.earlier, times)
        return (shorter <= longer).labelled(time=times)


@dataclass(frozen=True)
class GroupOrder(Spanning):
    """One group's lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Args:
        earlier: The label of the group whose events come sooner.
        later: That of the other.
        axis: Which lifetime, 1 or 2. By default it holds for both, or for the one lifetime that
            goes with a covariate.
    """

    earlier: Any
    later: Any
    axis: Literal[1, 2] | None = None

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
        return self._along(grid, 1, axis=1) & self._along(grid, 2, axis=2)

    def _along(self, grid: Grid, lifetime: int, **labels: int) -> Rows:
        times = grid.times(lifetime)
        shorter, longer = (marginal(lifetime, times).within(g) for g in (self.earlier, self.later))
        return (shorter <= longer).labelled(**labels, time=times)


@dataclass(frozen=True)
class Ordered(Constraint):
    """One lifetime never outlasts the other: P(T_earlier > T_later) ≤ 0.

    Its dual is the gain from the first sliver of probability allowed on the wrong side.
    """

    earlier: Literal[1, 2] = 1

    def __post_init__(self) -> None:
        axis_index(self.earlier)

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        at, after = (np.r_[-np.inf, times][:-1], times), (times, np.inf)
        reversed_ = Probability(after, at) if self.earlier == 1 else Probability(at, after)
        return reversed_.sum() <= 0


@dataclass(frozen=True)
class Exchangeable(Constraint):
    """The pair's order does not matter: P(T1 = s, T2 = t) = P(T1 = t, T2 = s) for all s < t.

    As a hard constraint on a grid it needs no rows: each cell is tied to its mirror image.
    """

    def rows(self, grid: Grid) -> Rows:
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
        first, second = grid.fixed_margin(1), grid.fixed_margin(2)
        if first is None or second is None:
            raise DataError(
                "PositiveQuadrantDependence is convex only once both margins are fixed. Use "
                "Repaired, or add KaplanMeierMargins() or a KnownMargin for each axis."
            )
        (s, along_s), (t, along_t) = ((at[v > 0], v[v > 0]) for at, v in (first, second))
        require_memory(BYTES_PER_ROW * len(s) * len(t), "A row for each pair of times")
        return Survival(s[:, None], t) >= np.outer(along_s, along_t)
