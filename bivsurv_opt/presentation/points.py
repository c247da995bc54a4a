"""The points at which an estimate is reported, and the table of its values there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.summary_text import _quartiles
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.samples.sample import AXES, Sample

Point = tuple[float, Any]  # the second is a time, a label or a tuple, as `survival` takes it


def quartile_points(sample: Sample) -> list[Point]:
    """The points that a summary shows: each pair of quartiles of the observed times."""
    s, t = (_quartiles(sample, axis).tolist() for axis in AXES)
    return list(product(s, t if sample.levels is None else [-np.inf]))


@dataclass(frozen=True)
class SurvivalAt:
    """S at some points, as a statistic that the bootstrap knows again by its value."""

    points: tuple[Point, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return _at(estimate, "survival", self.points)


def point_table(
    estimate: Estimate, points: Sequence[Point], draws: Bootstrap | None, alpha: float = 0.05
) -> pd.DataFrame:
    """s, t, survival and cdf, and given `draws`, the standard error and interval of survival."""
    survival, table = SurvivalAt(tuple(points)), pd.DataFrame(points, columns=["s", "t"])
    table["survival"], table["cdf"] = survival(estimate), _at(estimate, "cdf", points)
    if draws is not None:
        table["standard_error"] = draws.standard_error(survival)
        table["lower"], table["upper"] = draws.interval(survival, alpha)
    return table


def _at(estimate: Estimate, function: str, points: Sequence[Point]) -> Floats:
    evaluate = getattr(estimate, function)
    if estimate.sample.levels is None:  # a closed form then makes one pass for all the points
        return evaluate(*zip(*points, strict=True))
    return np.array([evaluate(s, t) for s, t in points])
