"""Survival from the date of progression, as a ratio of two linear functionals."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.modeling.declarable import Declarable
from bivsurv_opt.modeling.forms import Integral, quotient
from bivsurv_opt.modeling.functionals import Combination
from bivsurv_opt.modeling.quantities import in_words, numbers
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.illness.mixture import PathMixture
from bivsurv_opt.support.terms import NO_TERMS

MOST_TIMES = 1000


@dataclass(frozen=True)
class Outlives(Declarable):
    """Whether there is a progression by the time `by`, and death comes over `wait` later."""

    wait: float
    by: float

    def __call__(self, *times: Floats) -> Bools:
        require_pair("SurvivalAfterProgression", len(times), "Ask it of estimate.pair(i, j)")
        first, second = times
        return (first <= just_after(self.by)) & (second > just_after(first + self.wait))


class SurvivalAfterProgression(Ratio):
    """P(T2 − T1 > t | T1 < T2): the chance of living for t more after a progression.

    The first lifetime is progression, or the first of progression and death, and the second is
    death. The condition is a progression during follow-up. Like any `Ratio`, this has a value,
    bounds and intervals, and comparing it with a number gives a linear constraint.

    Parameters
    ----------
    t : array_like
        Times since the progression, none of them negative.
    by : float, optional
        Count only the progressions up to this time. Late progressions are followed for a short
        while only, so an earlier limit gives a quantity that rests on less extrapolation.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.IllnessDeath(bs.datasets.load_colon())
    >>> one_year = SurvivalAfterProgression(365)
    >>> print(problem.solve().value(one_year).round(2))
    0.52
    >>> held = problem.subject_to(registry=one_year >= 0.6).solve()
    >>> print(held.value(one_year).round(2))
    0.6
    """

    waits: Floats
    by: float

    def __init__(self, t: ArrayLike, by: float = np.inf) -> None:
        waits = numbers(t)
        if not (np.isfinite(waits) & (waits >= 0)).all():
            raise DataError(f"t is {t!r}. Give finite times since progression, of 0 or more.")
        if waits.size > MOST_TIMES:
            raise LimitError(f"t has {waits.size:,} times, and the limit is {MOST_TIMES:,}.")
        if not isinstance(by, Real) or np.isnan(by):
            raise DataError(f"by is {by!r}. Give the latest time of progression that counts.")
        each = np.eye(waits.size).reshape(waits.size, *waits.shape)
        alive = tuple(
            Integral(Outlives(float(wait), float(by)), scale)
            for wait, scale in zip(waits.ravel(), each, strict=True)
        )
        progressed = (Integral(Outlives(0.0, float(by)), np.ones(waits.shape)),)
        limit = f", T1 ≤ {by:g}" if by < np.inf else ""
        text = f"P(T2 − T1 > {in_words(waits)} | T1 < T2{limit})"
        labels, zeros = {"time": waits} if waits.ndim else {}, np.zeros(waits.shape)
        parts = (Combination(NO_TERMS, zeros, own, labels, text) for own in (alive, progressed))
        super().__init__(*parts, text)
        vars(self).update(waits=waits, by=float(by))

    def under(self, distribution: Distribution) -> Floats:
        if not isinstance(distribution, PathMixture) or self.by < np.inf:
            return super().under(distribution)
        # Each cell of progression has one wait, so its points need not be visited.
        paths = distribution.paths
        mass = distribution.mass * (paths.line < paths.diagonal)
        return quotient((paths.waits > just_after(self.waits)[..., None]) @ mass, mass.sum())
