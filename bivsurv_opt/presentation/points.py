"""The points at which an estimate is reported, and the table of its values there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.estimates.summary_text import quartiles, quartiles_together
from bivsurv_opt.presentation.measured import Measured
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, time_names
from bivsurv_opt.samples.sample import AXES, Sample, last_ends

Point = tuple[Any, ...]  # a time for each lifetime, or a time and a covariate, as in `survival`

TIME_COLUMNS = (*time_names(2), *time_names(MOST_LIFETIMES), "time")

MOST_TIMES = 5
FOLLOWED = 0.9  # the quantile of the observed times past which too few are left to report on


def quartile_points(sample: Sample) -> list[Point]:
    """The points that a summary shows: each pair of quartiles of the observed times."""
    if sample.lifetimes > 2:
        return list(map(tuple, quartiles_together(sample).T.tolist()))
    s, t = (quartiles(sample, axis).tolist() for axis in AXES)
    return list(product(s, t if sample.levels is None else [-np.inf]))


def brief_points(sample: Sample) -> list[Point]:
    """The same points without the long fractions that continuous times have."""
    if sample.lifetimes > 2:
        return list(zip(*(_brief(at).tolist() for at in quartiles_together(sample)), strict=True))
    s, t = (_brief(quartiles(sample, axis)).tolist() for axis in AXES)
    return list(product(s, t if sample.levels is None else [-np.inf]))


def _brief(times: Floats) -> Floats:
    steps = np.diff(np.unique(times))
    if not len(steps) or all(float(f"{time:.6g}") == time for time in times):
        return times
    return times.round(max(2 - int(np.floor(np.log10(steps.min()))), 0))


def round_times(sample: Sample, axis: int, asked: Sequence[float] = ()) -> tuple[float, ...]:
    """The finite times among those asked for, or else a few round ones within follow-up."""
    if given := sorted({float(time) for time in asked if np.isfinite(time)}):
        return tuple(given)
    times = last_ends(sample, axis)
    end = float(quantiles(times, sample.weights, FOLLOWED))
    # Calendar years, say, are far from zero, and there multiples of a step would all come before.
    if 0 < end < np.inf and 0 <= times[np.isfinite(times)].min() < end / 2:
        return _multiples(end)
    return tuple(_brief(quartiles(sample, axis)).tolist())


def _multiples(end: float) -> tuple[float, ...]:
    """Up to five multiples of a round number, none of them past `end`.

    >>> _multiples(2700), _multiples(0.95)
    ((500.0, 1000.0, 1500.0, 2000.0, 2500.0), (0.2, 0.4, 0.6, 0.8))
    """
    steps = 10.0 ** np.floor(np.log10(end) - 1) * np.array([1, 2, 2.5, 5, 10, 20])
    step = steps[end / steps < MOST_TIMES + 1][0]
    return tuple(float(f"{step * k:.6g}") for k in range(1, int(end / step) + 1))


@dataclass(frozen=True)
class SurvivalAt:
    """S at some points, as a statistic that the bootstrap knows again by its value."""

    points: tuple[Point, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return _at(estimate, "survival", self.points)

    def cdf(self, estimate: Estimate) -> Floats:
        """The cdf at the same points."""
        return _at(estimate, "cdf", self.points)

    def table(self, survival: Measured, cdf: Floats) -> pd.DataFrame:
        """The times, survival and cdf, then any standard error and interval of survival."""
        spread = dict(zip(("standard_error", "lower", "upper"), survival.spread, strict=False))
        table = pd.DataFrame(list(self.points), columns=time_names(len(self.points[0])))
        return table.assign(survival=survival.value, cdf=cdf, **spread)


def _at(estimate: Estimate, function: str, points: Sequence[Point]) -> Floats:
    evaluate = getattr(estimate, function)
    if estimate.sample.levels is None:  # a closed form then makes one pass for all the points
        return evaluate(*zip(*points, strict=True))
    return np.array([evaluate(s, t) for s, t in points])
