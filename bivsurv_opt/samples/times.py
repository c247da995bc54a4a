"""The one rule for ties: times that differ by rounding alone are one time."""

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints

TIE_TOLERANCE = 1e-12


def merge_near_ties(times: Floats) -> Floats:
    """Replace each run of times within `TIE_TOLERANCE`, relatively, by its smallest.

    >>> merge_near_ties(np.array([0.1 + 0.2, 0.3, 1.0])).tolist()
    [0.3, 0.3, 1.0]
    """
    ordered = np.sort(times, axis=None)
    with np.errstate(invalid="ignore"):
        steps = np.diff(ordered)
    near = (steps <= TIE_TOLERANCE * np.abs(ordered[1:])) & (steps > 0) & (steps < np.inf)
    if not near.any():
        return times
    smallest = ordered[np.r_[True, ~near & (steps > 0)]]
    return smallest[np.searchsorted(smallest, times, "right") - 1]


def just_after(times: ArrayLike) -> Floats:
    """The largest times that still tie with these, so that ``x <= just_after(t)`` means x ≤ t."""
    times = np.asarray(times, dtype=float)
    return times * (1 + TIE_TOLERANCE * np.sign(times))


def count_up_to(ordered: Floats, times: ArrayLike) -> Ints:
    """How many of the ordered times are at or before each of `times`."""
    return np.searchsorted(ordered, just_after(times), "right")
