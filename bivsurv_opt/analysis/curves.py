"""What is read off a survival curve: its median and its restricted mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.curve import Curve

_LEVEL = 1.5e-8  # a curve this near to a half is at a half


@dataclass(frozen=True, eq=False)
class Band:
    """A survival curve with pointwise limits, at few enough times to be drawn.

    The curve is 1 before the first time, and the last time is the end of follow-up.
    """

    times: Floats
    survival: Interval


def median_of(times: Floats, survival: Floats) -> float:
    """The first time at which a curve is at or below a half, or infinity if it never is.

    Where it stays at exactly a half and later falls, this is the middle of that stretch, as in R.

    >>> median_of(np.array([1.0, 2, 4, 5]), np.array([0.75, 0.5, 0.25, 0]))
    3.0
    """
    reached, below = times[survival < 0.5 + _LEVEL], times[survival < 0.5 - _LEVEL]
    if not len(reached):
        return np.inf
    return float((reached[0] + below[0]) / 2 if len(below) else reached[0])


def areas_beyond(curve: Curve, horizon: float) -> Floats:
    """The area under a curve from each of its times to the horizon."""
    widths = np.diff(np.minimum(curve.times, horizon), append=horizon)
    return (curve.values * widths)[::-1].cumsum()[::-1]


def restricted_mean(curve: Curve, horizon: float) -> float:
    """E min(T, horizon).

    >>> restricted_mean(Curve(np.array([1.0, 3.0]), np.array([0.5, 0.0])), 2)
    1.5
    """
    first = curve.times[:1].min(initial=horizon)
    return float(first + areas_beyond(curve, horizon)[:1].sum())


def thinned(times: Floats, most: int) -> Floats:
    """All of some ascending times, or a spread of at most `most` with the first and the last."""
    if len(times) < most:
        return times
    # Half go by rank and half by distance, so that a long tail does not starve the bulk.
    by_rank = np.linspace(0, len(times) - 1, most // 2).astype(int)
    by_distance = times.searchsorted(np.linspace(times[0], times[-1], most // 2))
    return times[np.union1d(by_rank, by_distance)]
