"""Spearman's rank correlation, which is linear in the masses once both margins are fixed."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import Integral
from bivsurv_opt.modeling.functionals import Combination, Functional
from bivsurv_opt.modeling.quantities import SIGNS, Quantity, finite, in_group
from bivsurv_opt.modeling.rows import Comparison, Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.terms import NO_TERMS, POOLED

TEXT = "Spearman's rho"
CONSTANT = 1e-12  # a variance of ranks this small is rounding


class SpearmanRho(Quantity):
    """The correlation of the two times' mid-ranks, with a tail as one tied value.

    Its value is that of `bs.spearman_rho`. A constraint or `bounds` needs both margins fixed, as
    `Repaired`'s are. Under a `KnownMargin`, they treat all times between two known ones as tied.

    >>> import bivsurv_opt as bs
    >>> problem = bs.Repaired(bs.datasets.load_kidney()).subject_to(rho=SpearmanRho() == 0.5)
    >>> round(bs.spearman_rho(problem.solve()), 6)
    0.5
    """

    text, group = TEXT, POOLED

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def key(self) -> Hashable:
        return TEXT, self.group

    def under(self, distribution: Distribution) -> Floats:
        distribution = distribution.within(self.group) if self.group else distribution
        require_pair("SpearmanRho", distribution.axes, "Ask it of estimate.pair(i, j)")
        s, t = distribution.cuts
        none = np.array(-np.inf)
        margins = (s, distribution.survival(s, none)), (t, distribution.survival(none, t))
        linear = _under_margins(*margins)
        return np.array(np.nan) if linear is None else linear.under(distribution)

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

    def within(self, label: Any) -> SpearmanRho:
        if self.group:
            raise DataError(f"{self.text} is within one group already.")
        other = SpearmanRho()
        other.group, other.text = label_of(label), in_group(TEXT, label_of(label))
        return other

    def take(self, source: Ints) -> SpearmanRho:
        if source.shape:
            raise DataError("SpearmanRho is one number, and makes no array.")
        return self

    def compared(self, sense: int, other: Any) -> Rows:
        if (level := finite(other)).shape:
            raise DataError(f"Compare SpearmanRho with one number, not with {other!r}.")
        return RhoRows(level, np.array(sense), {}, self.group)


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

    def __and__(self, other: Rows) -> RhoRows:
        if not isinstance(other, RhoRows) or other.group != self.group:
            raise DataError(
                "A comparison of SpearmanRho joins only another in its group. Name the two apart."
            )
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
