"""The one rule for ties: times that differ by rounding alone are one time."""

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints

TIE_TOLERANCE = 1e-12
_BLOCK = 2**14  # keeps the temporary arrays in cache


def merge_near_ties(times: Floats) -> Floats:
    """Replace each run of times within `TIE_TOLERANCE`, relatively, by its smallest.

    >>> merge_near_ties(np.array([0.1 + 0.2, 0.3, 1.0])).tolist()
    [0.3, 0.3, 1.0]
    """
    ordered = np.sort(times, axis=None)
    blocks = range(0, max(len(ordered), 1), _BLOCK)
    near = np.concatenate([k + _near_next(ordered[k : k + _BLOCK + 1]) for k in blocks])
    if not len(near):
        return times
    lower, upper = ordered[near], ordered[near + 1]
    starts = np.r_[True, lower[1:] != upper[:-1]]
    smallest = lower[starts][np.cumsum(starts) - 1]
    merged = ordered  # its memory is free for reuse
    merged[:] = times.ravel()
    moved = _positions_of(upper, merged)
    merged[moved] = smallest[np.searchsorted(upper, merged[moved])]
    return merged.reshape(times.shape)


def _near_next(ordered: Floats) -> Ints:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(ordered)
    close = np.flatnonzero(steps <= TIE_TOLERANCE * np.abs(ordered[1:]))
    return close[(steps[close] > 0) & (steps[close] < np.inf)]


def _positions_of(wanted: Floats, times: Floats) -> Ints:
    if len(wanted) <= 4:  # a pass for each is quickest
        return np.flatnonzero(np.isin(times, wanted))
    # A table of two bytes of each wanted time rules out nearly all the others in one pass.
    possible = np.zeros(2**16, dtype=bool)
    possible[wanted.view(np.uint16)[::4]] = True
    candidates = np.flatnonzero(possible[times.view(np.uint16)[::4]])
    return candidates[np.isin(times[candidates], wanted)]


def just_after(times: ArrayLike) -> Floats:
    """The largest times that still tie with these, so that ``x <= just_after(t)`` means x ≤ t."""
    times = np.asarray(times, dtype=float)
    return times * (1 + TIE_TOLERANCE * np.sign(times))


def count_up_to(ordered: Floats, times: ArrayLike) -> Ints:
    """How many of the ordered times are at or before each of `times`."""
    return np.searchsorted(ordered, just_after(times), "right")
