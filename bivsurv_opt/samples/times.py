"""The one rule for ties: times that differ by rounding alone are one time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints

TIE_TOLERANCE = 1e-12
_TIE_IN_ULPS = int(TIE_TOLERANCE * 2**54)


def merge_near_ties(times: Floats) -> Floats:
    """Replace each run of times within `TIE_TOLERANCE`, relatively, by its smallest.

    >>> merge_near_ties(np.array([0.1 + 0.2, 0.3, 1.0])).tolist()
    [0.3, 0.3, 1.0]
    """
    ordered = np.sort(times, axis=None)
    # Doubles of one sign are ordered like their bits, which finds close neighbours cheaply.
    apart = np.diff(ordered.view(np.int64))
    close = np.flatnonzero((np.abs(apart, out=apart) <= _TIE_IN_ULPS) & (apart > 0))
    lower, upper = ordered[close], ordered[close + 1]
    near = (upper - lower <= TIE_TOLERANCE * np.abs(upper)) & np.isfinite(upper - lower)
    if not near.any():
        return times
    lower, upper = lower[near], upper[near]
    starts = np.r_[True, lower[1:] != upper[:-1]]
    smallest = lower[starts][np.cumsum(starts) - 1]
    moved = pd.Index(upper).get_indexer(pd.Index(times.ravel(), copy=False)).reshape(times.shape)
    merged, moves = times.copy(), moved >= 0
    merged[moves] = smallest[moved[moves]]
    return merged


def just_after(times: ArrayLike) -> Floats:
    """The largest times that still tie with these, so that ``x <= just_after(t)`` means x ≤ t."""
    times = np.asarray(times, dtype=float)
    return times * (1 + TIE_TOLERANCE * np.sign(times))


def count_up_to(ordered: Floats, times: ArrayLike) -> Ints:
    """How many of the ordered times are at or before each of `times`."""
    return np.searchsorted(ordered, just_after(times), "right")
