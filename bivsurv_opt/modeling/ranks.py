"""Rank correlations: Spearman's, which is linear once both margins are fixed, and Kendall's."""

from __future__ import annotations

from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import matmul
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import Form, Integral
from bivsurv_opt.modeling.functionals import Combination, Functional
from bivsurv_opt.modeling.quantities import SIGNS, Quantity, in_group, operand
from bivsurv_opt.modeling.rows import Comparison, Rows
from bivsurv_opt.modeling.smooth import Differentiable
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.distribution import Distribution, Table
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.terms import NO_TERMS, POOLED

TEXT = "Spearman's rho"
CONSTANT = 1e-12  # a variance of ranks, or a chance that two times differ, this small is rounding


class _Correlation(Differentiable):
    """One number for a pair of lifetimes, in one group or in the pooled population."""

    group = POOLED

    @property
    def labels(self) -> dict[str, Any]:  # type: ignore[override]
        """No labels, since it is one number."""
        return {}

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def key(self) -> Hashable:
        return type(self).__name__, self.group

    @property
    def groups(self) -> set[str]:
        return {self.group}

    def take(self, source: Ints) -> Any:
        return super().take(source) if source.shape else self

    def within(self, label: Any) -> Self:
        if self.group:
            raise DataError(f"{self.text} is within one group already.")
        other = copy(self)
        other.group, other.text = label_of(label), in_group(self.text, label_of(label))
        return other

    def _own(self, distribution: Distribution) -> Distribution:
        distribution = distribution.within(self.group) if self.group else distribution
        require_pair(type(self).__name__, distribution.axes, "Ask it of estimate.pair(i, j)")
        return distribution


class SpearmanRho(_Correlation):
    """Spearman's rho: the correlation of the two times' mid-ranks, with a tail as one tied value.

    Its value is that of `spearman_rho`. A constraint or `bounds` needs both margins fixed, as
    those of `Sieve` and `Repaired` are, and a comparison with a number is then linear. Under a
    `KnownMargin`, a constraint and `bounds` treat all times between two known ones as tied.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Repaired(bs.datasets.load_kidney()).subject_to(rho=SpearmanRho() == 0.5)
    >>> round(bs.spearman_rho(problem.solve()), 6)
    0.5
    """

    text = TEXT

    def under(self, distribution: Distribution) -> Floats:
        distribution = self._own(distribution)
        s, t = distribution.cuts
        none = np.array(-np.inf)
        margins = (s, distribution.survival(s, none)), (t, distribution.survival(none, t))
        linear = _under_margins(*margins)
        return np.array(np.nan) if linear is None else linear.under(distribution)

    def expanded(self, distribution: Distribution | None) -> tuple[Form, Bools]:
        raise DataError("SpearmanRho has a tangent only once both margins are fixed.")

    def simplified(self, grid: Grid) -> Functional:
        return self.linear(grid)

    def linear(self, grid: Grid) -> Functional:
        """The functional that it equals under the margins that a problem fixes."""
        grid = grid.within(self.group) if self.group else grid
        require_pair("SpearmanRho", len(grid.axes), "Fit sample.pair(i, j)")
        first, second = grid.fixed_margin(1), grid.fixed_margin(2)
        if first is None or second is None:
            raise DataError(
                "SpearmanRho is linear only once both margins are fixed. Use Sieve, or add "
                "KaplanMeierMargins() or a KnownMargin for each axis. For an interval, use "
                "bs.bootstrap."
            )
        if (linear := _under_margins(first, second)) is None:
            raise DataError("One margin has all its mass at one time, so there is no SpearmanRho.")
        return linear.within(self.group) if self.group else linear

    def compared(self, sense: int, other: Any) -> Rows:
        if isinstance(level := operand(other, ()), Quantity) or level.shape:
            return super().compared(sense, level)
        return RhoRows(level, np.array(sense), {}, self.group)


class KendallTau(_Correlation):
    """Kendall's tau-b of the two times, with a tail as one tied value.

    Its value is that of `kendall_tau`: for two independent pairs, P(concordant) − P(discordant),
    divided by √(P(T1 ≠ T1′) P(T2 ≠ T2′)). It is not linear in the distribution, even under fixed
    margins, so a fit that it constrains has the status ``"stationary"``. It takes the same
    arithmetic as a `Functional`.

    References
    ----------
    Kendall, M. G. (1945). The treatment of ties in ranking problems. Biometrika 33, 239–251.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [1, 3, 2], [1, 1, 1])
    >>> print(round(bs.dabrowska(pairs).value(KendallTau()), 6))
    0.333333
    """

    text = "Kendall's tau"

    def under(self, distribution: Distribution) -> Floats:
        return np.array(_Influence(self._own(distribution)).tau)

    def simplified(self, grid: Grid) -> Self:
        require_pair("KendallTau", len(grid.axes), "Fit sample.pair(i, j)")
        return self

    def expanded(self, distribution: Distribution | None) -> tuple[Form, Bools]:
        # Any function of both times has the cuts of the true one.
        g, tau = np.less, 0.0
        if distribution is not None:
            influence = _Influence(self._own(distribution))
            g, tau = g if np.isnan(influence.tau) else influence, influence.tau  # type: ignore[assignment]
        integral = Integral(g, np.array(1.0 * (g is not np.less)), self.group)
        return Form(NO_TERMS, np.array(tau), (integral,)), np.isfinite(np.array(tau))


@dataclass(frozen=True, eq=False)
class _Influence:
    """The influence function of tau-b: its slope as mass moves from a distribution to (s, t).

    With U = P(T ≠ T′) = 1 − Σ m² for each margin m, it is

        2 E sign(s − T1) sign(t − T2) / √(U1 U2) + τ (m1(s) − 1) / U1 + τ (m2(t) − 1) / U2.
    """

    distribution: Distribution

    @cached_property
    def _table(self) -> Table:
        return self.distribution.table()

    @cached_property
    def _margins(self) -> list[Floats]:
        return [self._table.margin(axis) for axis in (0, 1)]

    @cached_property
    def _untied(self) -> Floats:
        return np.array([1 - margin @ margin for margin in self._margins])

    @cached_property
    def tau(self) -> float:
        if self._untied.min() <= CONSTANT:
            return np.nan
        same, opposite = self.distribution.concordance(np.full(2, -np.inf), np.full(2, np.inf))
        return float((same - opposite) / np.sqrt(self._untied.prod()))

    @cached_property
    def _values(self) -> Floats:
        """At each time of the table and between them, for each axis."""
        first, second = (2 * len(times) + 1 for times in self._table.times)
        require_memory(32 * first * second, "The slope of Kendall's tau at each pair of times")
        mass = reduce(matmul, self._table.factors)
        signs = _signed_sums(_signed_sums(mass.toarray() if sparse.issparse(mass) else mass).T).T
        values = 2 * signs / np.sqrt(self._untied.prod()) - self.tau / self._untied @ np.ones(2)
        values[1::2] += self.tau * self._margins[0][:, None] / self._untied[0]
        values[:, 1::2] += self.tau * self._margins[1] / self._untied[1]
        return values

    def __call__(self, s: Floats, t: Floats) -> Floats:
        first, second = (
            just_after(times).searchsorted(at) + count_up_to(times, at)
            for times, at in zip(self._table.times, (s, t), strict=True)
        )
        return self._values[first, second]


def _signed_sums(mass: Floats) -> Floats:
    """The mass in the rows before each place less that in the rows after it.

    The places are before the first row, on it, between it and the second, and so on.
    """
    before = np.vstack([np.zeros(mass.shape[1]), mass.cumsum(axis=0)]).repeat(2, axis=0)
    return before[:-1] + before[1:] - before[-1]


@dataclass(frozen=True, eq=False, repr=False)
class RhoRows(Rows):
    """Comparisons of `SpearmanRho` with numbers, which become rows once the margins are known."""

    rhs: Floats
    sense: Ints
    labels: dict[str, Any]
    group: str = POOLED

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(groups=(self.group,), compares_lifetimes=False)

    @property
    def _rho(self) -> SpearmanRho:
        return SpearmanRho().within(self.group) if self.group else SpearmanRho()

    def rows(self, grid: Grid) -> Rows:
        linear = self._rho.linear(grid).broadcast(np.shape(self.rhs))
        rows = Comparison(linear, np.ravel(self.rhs), np.ravel(self.sense), repr(self))
        return rows.labelled(**self.labels)

    def labelled(self, **coordinates: ArrayLike) -> RhoRows:
        return replace(self, labels=coordinates)

    def __and__(self, other: Rows) -> Rows:
        if not isinstance(other, RhoRows) or other.group != self.group:
            return super().__and__(other)
        return RhoRows(np.r_[self.rhs, other.rhs], np.r_[self.sense, other.sense], {}, self.group)

    def __len__(self) -> int:
        return np.size(self.rhs)

    def __repr__(self) -> str:
        sides = zip(np.ravel(self.sense), np.ravel(self.rhs), strict=True)
        return " and ".join(f"{self._rho} {SIGNS[int(sense)]} {rhs:g}" for sense, rhs in sides)


@dataclass(frozen=True, eq=False)
class _Scores:
    """u(T1) v(T2). Each has a value up to each of its axis's times, and one beyond the last."""

    times: list[Floats]
    values: list[Floats]

    def __call__(self, *at: Floats) -> Floats:
        axes = zip(self.times, self.values, at, strict=True)
        u, v = (values[just_after(times).searchsorted(time)] for times, values, time in axes)
        return u * v


def _under_margins(*margins: tuple[Floats, Floats]) -> Functional | None:
    """E u(T1) v(T2), for mid-ranks u and v that are standardised under these survival curves."""
    scores = []
    for _, survival in margins:
        levels = np.r_[1, survival, 0]
        centred = (1 - levels[:-1] - levels[1:]) / 2
        if (variance := -np.diff(levels) @ centred**2) <= CONSTANT:
            return None
        scores.append(centred / np.sqrt(variance))
    integral = Integral(_Scores([times for times, _ in margins], scores), np.ones(()))
    return Combination(NO_TERMS, np.zeros(()), (integral,), text=TEXT)
