"""The times at which results are given when the user names none."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.samples.sample import Sample, last_ends

MOST_TIMES = 5
FOLLOWED = 0.9  # the quantile of the observed times past which too few are left to report on
ENOUGH = 200  # observations followed past a time


def lifetimes_of(sample: Sample) -> tuple[int, ...]:
    """The axes that are lifetimes, counted from 0."""
    return (0,) if sample.kind == "covariate" else tuple(range(sample.lifetimes))


def span_of(sample: Sample, axis: int) -> tuple[float, float]:
    """Where a lifetime's curve starts, and where its follow-up ends.

    It starts at 0, unless the times are far from that, as calendar years and late entries are.
    """
    entry = [] if sample.entry is None else [sample.entry[axis]]
    times = np.concatenate([sample.left[axis], sample.right[axis], *entry])
    if not len(times := times[np.isfinite(times)]):
        return 0.0, 0.0
    first, last = float(times.min()), float(times.max())
    return 0.0 if 0 <= first < last / 4 else first, last


def round_times(sample: Sample, *axes: int) -> tuple[float, ...]:
    """A few round times within the follow-up of these lifetimes, counted from 0."""
    start, end = min(span_of(sample, axis)[0] for axis in axes), np.inf
    # With late entry everyone is followed briefly, so a large sample still has many at great ages.
    share = FOLLOWED if sample.entry is None else max(FOLLOWED, 1 - ENOUGH / sample.n)
    for axis in axes:
        followed = last_ends(sample, axis)
        middle, most = quantiles(followed, sample.weights, [0.5, share])
        shortest = min((followed[rows].max() for rows in sample.members.values()), default=most)
        end = min(end, np.clip(shortest, middle, most))
    if not start < end < np.inf:
        end = max(span_of(sample, axis)[1] for axis in axes)
    return multiples(start, end) if start < end else (end,)


def multiples(start: float, end: float) -> tuple[float, ...]:
    """Up to five multiples of a round number in (start, end].

    >>> multiples(0, 2700), multiples(0, 0.95)
    ((500.0, 1000.0, 1500.0, 2000.0, 2500.0), (0.2, 0.4, 0.6, 0.8))
    >>> multiples(1991, 2008)
    (1995.0, 2000.0, 2005.0)
    """
    steps: Floats = 10.0 ** np.floor(np.log10(end - start) - 1) * np.array([1, 2, 2.5, 5, 10, 20])
    first, last = np.floor(np.array([[start], [end]]) / steps + 1e-9)
    k = np.argmax(last - first <= MOST_TIMES)
    multiples = np.arange(first[k] + 1, last[k] + 1) * steps[k]
    return tuple(float(f"{time:.12g}") for time in multiples) or (float(end),)
