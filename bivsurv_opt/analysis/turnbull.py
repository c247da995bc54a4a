"""Turnbull's estimate for one interval-censored lifetime, and its log-rank scores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to, just_after


def turnbull(sample: Sample, axis: int) -> Curve:
    """The estimate for one axis, counted from 0, with each interval's mass at its upper end."""
    margin = margins_of(_alone([(sample, axis)]))(0)
    times = margin.times[np.isfinite(margin.times)]
    return Curve(times, margin.survival(times))


def log_rank_scores(lifetimes: Sequence[tuple[Sample, int]]) -> Floats:
    """For the rows of these axes of these samples, end to end, Sun's scores under one estimate.

    A row's score is 1 less the mean of the cumulative hazard over its interval. For an exact or a
    right-censored time that is the usual observed less expected number of events.
    """
    pooled = _alone(lifetimes)
    margin = margins_of(pooled)(0)
    beyond = np.append(margin.mass[::-1].cumsum()[::-1], 0.0)
    hazard = np.append(0.0, (margin.mass / beyond[:-1]).cumsum())
    left, is_closed = pooled.left[0], pooled.exact[0] | (pooled.closed == "both")
    before = np.where(
        is_closed, just_after(margin.times).searchsorted(left), count_up_to(margin.times, left)
    )
    after = count_up_to(margin.times, pooled.right[0])
    weighted = beyond * hazard
    return (weighted[after] - weighted[before]) / (beyond[before] - beyond[after])


def _alone(lifetimes: Sequence[tuple[Sample, int]]) -> Sample:
    """These axes' rows as the first lifetime of one sample, beside a constant."""
    columns = ((each.left[axis], each.right[axis], each.weights) for each, axis in lifetimes)
    left, right, weights = map(np.concatenate, zip(*columns, strict=True))
    zeros = np.zeros(len(left))
    return Sample.interval_censored(left, right, zeros, zeros, lifetimes[0][0].closed, weights)
