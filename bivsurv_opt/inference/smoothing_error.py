"""What an interval from a smoothed estimate must add to the spread of its replicates.

Resampling shows the noise in a sieve's estimate, but not the detail that its splines flatten. So
the sample is fitted once more with more splines, and the interval is widened in the direction
in which that finer fit moves the statistic.
"""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import BivsurvError, quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.percentiles import order_statistics, statistic_at
from bivsurv_opt.inference.refitting import solved_like
from bivsurv_opt.likelihoods.finer import finer_problem
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.waiting import waiting

COINCIDING = 0.2  # of the pairs with both events
FEW_EVENTS = 5  # a Poisson count below this varies by 45% of itself or more


def finer_fit(estimate: Estimate) -> Fit | None:
    """The fit with less smoothing, or None if the estimate is not a smoothed fit."""
    if not isinstance(estimate, Fit) or (problem := finer_problem(estimate.problem)) is None:
        return None
    if problem is estimate.problem:
        return estimate
    try:
        with quiet(), waiting("Measuring the smoothing error"):
            return problem.solve(warm_start=estimate, **solved_like(estimate))
    except BivsurvError as error:
        warn(
            "Intervals and tests leave out the smoothing error, and so may be too narrow, because "
            f"the fit with more splines failed. {error}"
        )
        return None


def widened(low: Floats, high: Floats, middle: Floats, *centres: Floats) -> tuple[Floats, Floats]:
    """An interval about `middle`, joined with the same interval moved to each of these centres.

    An end moves by the same share of its distance from 0 as the middle does, or from 1 if that is
    above it. So a positive statistic stays positive, and a probability stays below 1.
    """
    least, most = np.fmin.reduce([middle, *centres]), np.fmax.reduce([middle, *centres])
    with np.errstate(all="ignore"):
        down = np.where((low >= 0) & (least >= 0), low / middle, 1)
        is_share = (low >= 0) & (high <= 1) & (most <= 1)
        up = np.where(is_share, (1 - high) / (1 - middle), np.where(low > 0, high / middle, 1))
        down, up = (np.clip(np.nan_to_num(each, nan=1), 0, 2) for each in (down, up))
        fall, rise = (np.nan_to_num(at, posinf=0) for at in (middle - least, most - middle))
    return low - down * fall, high + up * rise


def allowing_for(
    low: Floats, high: Floats, centre: Floats, finer: Floats, values: Floats | None = None
) -> tuple[Floats, Floats]:
    """An interval about `centre`, widened to reach the value that no smoothing would give.

    The error falls about as 1/K², so a fit with 1.5 K splines has come about half of the way.

    Give the replicates' `values` for a percentile interval. Each resample is smoothed again, which
    moves their median off the estimate much as the estimate was moved off the truth. That drift is
    undone as well.
    """
    with np.errstate(all="ignore"):
        middle = centre if values is None else order_statistics(values, 0.5, 0.5).mean(axis=0)
        is_positive = (low >= 0) & (middle > 0)
        step = np.where(is_positive, centre * np.minimum(centre / middle - 1, 1), centre - middle)
        corrected = centre + np.where(np.isfinite(step), step, 0)
        unsmoothed = corrected + 2 * (finer - centre)
        unsmoothed = np.where((low >= 0) & (finer >= 0), np.fmax(unsmoothed, finer / 2), unsmoothed)
    ceiling = np.where((high <= 1) & (centre <= 1) & (finer <= 1), 1, np.inf)
    return widened(low, high, middle, finer, *np.minimum([corrected, unsmoothed], ceiling))


def warn_of_coincidences(sample: Sample) -> None:
    """Warn if many pairs end at one moment, though the times are otherwise rarely tied."""
    if sample.lifetimes > 2 or not (both := sample.exact.all(axis=0)).any():
        return
    (first, second), weights = sample.left[:, both], sample.weights[both]
    together, share = weights @ (first == second), weights @ (first == second) / weights.sum()
    if together >= FEW_EVENTS and share > COINCIDING and 2 * len(np.unique(first)) > weights.sum():
        warn(
            f"In {share:.0%} of the pairs with both events, the two came at the same moment. "
            "Splines spread that mass beside the diagonal, so a sieve understates the dependence, "
            "most of all in a narrow window, and its intervals may miss the truth. Compare them "
            "with those of bs.bootstrap(bs.dabrowska, sample)."
        )


def has_few_events(centre: Floats, spread: Floats, least: Floats) -> Bools:
    """Which entries are never negative, and vary as a count of very few events does."""
    with np.errstate(invalid="ignore"):
        return (least >= -1e-12) & (centre**2 < FEW_EVENTS * spread**2) & (spread < np.inf)


def warn_of_few_events(centre: Floats, spread: Floats, least: Floats) -> None:
    """Warn of the entries that `has_few_events`, given their standard errors and least values."""
    if (is_few := has_few_events(centre, spread, least)).any():
        warn(
            f"{statistic_at(is_few)} varies as much as a "
            f"count of fewer than {FEW_EVENTS} events would. With so few joint events the estimate "
            "comes mostly from smoothing, and its interval may miss the truth. Ask about a wider "
            "range of times."
        )
