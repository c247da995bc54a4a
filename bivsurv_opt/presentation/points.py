"""The points at which an estimate is reported, and the table of its values there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.summary_text import quartiles, quartiles_together
from bivsurv_opt.presentation.measured import Measured
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, time_names
from bivsurv_opt.samples.sample import AXES, Sample

Point = tuple[Any, ...]  # a time for each lifetime, or a time and a covariate, as in `survival`

TIME_COLUMNS = (*time_names(2), *time_names(MOST_LIFETIMES), "time")


def quartile_points(sample: Sample) -> list[Point]:
    """The points that a summary shows: each pair of quartiles of the observed times."""
    if sample.lifetimes > 2:
        return list(map(tuple, quartiles_together(sample).T.tolist()))
    s, t = (quartiles(sample, axis).tolist() for axis in AXES)
    return list(product(s, t if sample.levels is None else [-np.inf]))


def times_in(points: Sequence[Point], lifetimes: int) -> tuple[float, ...]:
    """The distinct finite times of some points, of which so many coordinates are lifetimes."""
    times = {float(time) for point in points for time in point[:lifetimes]}
    return tuple(sorted(filter(np.isfinite, times)))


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
        """The times, survival with any standard error and interval, and then the cdf."""
        spread = dict(zip(("standard_error", "lower", "upper"), survival.spread, strict=False))
        table = pd.DataFrame(list(self.points), columns=time_names(len(self.points[0])))
        return table.assign(survival=survival.value, **spread, cdf=cdf)


def _at(estimate: Estimate, function: str, points: Sequence[Point]) -> Floats:
    evaluate = getattr(estimate, function)
    if estimate.sample.levels is None:  # a closed form then makes one pass for all the points
        return evaluate(*zip(*points, strict=True))
    return np.array([evaluate(s, t) for s, t in points])
