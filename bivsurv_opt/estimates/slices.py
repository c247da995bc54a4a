"""Margins and conditional distributions: the curve of one axis within a band of the other."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.levels import level_position
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.atoms import ROUNDING
from bivsurv_opt.support.distribution import Distribution


def curve_within(
    distribution: Distribution, sample: Sample, axis: int, lower: float, upper: float
) -> Curve:
    """P(T_axis > t | lower < T_other ≤ upper), for an axis counted from 0."""
    if axis == 1 and sample.levels is not None:
        raise DataError(
            "A covariate of labels or vectors has no curve. "
            "For its distribution, use mass.groupby('right2')['mass'].sum()."
        )
    times = distribution.cuts[axis]
    asked = [np.append(-np.inf, times)[:, None], np.array([lower, upper])]
    joint = distribution.survival(*(asked[::-1] if axis else asked)) @ [1, -1]
    if joint[0] <= ROUNDING:
        raise DataError(
            f"The condition on {sample.names[1 - axis]} has probability "
            f"{joint[0]:z.3f} under this estimate. Widen it."
        )
    steps = np.abs(np.diff(joint)) > ROUNDING
    return Curve(times[steps], joint[1:][steps] / joint[0])


def band(
    distribution: Distribution, sample: Sample, axis: int, beyond: Any, up_to: Any, at: Any
) -> tuple[float, float]:
    """The interval (lower, upper] of this axis that the arguments of `conditional` describe."""
    if (at is None) == (beyond is None and up_to is None):
        raise DataError("State the condition by beyond, up_to or both, or else by at alone.")
    levels = sample.levels if axis == 1 else None
    if at is None and levels is not None and levels.ndim > 1:
        raise DataError("Vectors have no order. Condition on one of them with at.")

    def place(value: Any, name: str) -> float:
        found = as_numbers(value, name) if levels is None else level_position(levels, value)
        if found.ndim:
            raise DataError(f"{name} is {value!r}. Give a single value.")
        return float(found)

    if at is not None:
        upper, cuts = place(at, "at"), distribution.cuts[axis]
        lower = cuts[just_after(cuts) < upper].max(initial=-np.inf)
        on_a_cut = upper == np.inf or ((cuts > lower) & (cuts <= just_after(upper))).any()
        return lower if on_a_cut else upper, upper
    lower = -np.inf if beyond is None else place(beyond, "beyond")
    upper = np.inf if up_to is None else place(up_to, "up_to")
    if lower >= upper:
        raise DataError(f"beyond is {beyond!r} and up_to is {up_to!r}. Make beyond the smaller.")
    return lower, upper
