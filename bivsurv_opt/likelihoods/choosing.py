"""The estimator that suits a sample best."""

from __future__ import annotations

from typing import NamedTuple, get_args

import numpy as np

from bivsurv_opt.closed_forms.ren import inconsistency
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.likelihoods.empty_rays import bias_remarks
from bivsurv_opt.likelihoods.illness_death import IllnessDeath
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.ren import Ren
from bivsurv_opt.likelihoods.sieve import Sieve
from bivsurv_opt.samples.illness_signs import death_lifetime
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, pairs_among
from bivsurv_opt.samples.sample import AXES, Kind, Sample, require_kind

MOST_CROSSINGS = 10**7  # of the axes' times, up to which Campbell's estimate takes seconds
UNTIED = 0.5  # distinct times for each event, from which an axis counts as continuous
FEW_EXACT = 0.25  # of interval-censored times, below which the intervals set the estimate


class Choice(NamedTuple):
    """A problem, and one sentence on why its estimator was chosen."""

    problem: Problem
    reason: str


def choose_estimator(sample: Sample) -> Choice:
    """Choose from the kind of sample, its ties and its size. Nothing is solved.

    >>> import bivsurv_opt as bs
    >>> choose_estimator(bs.datasets.load_diabetic()).problem.method
    'sieve'
    """
    require_kind(sample, "choose_estimator", *get_args(Kind), most=MOST_LIFETIMES, takes_entry=True)
    if sample.kind == "covariate":
        is_labelled = sample.levels is not None and sample.levels.ndim == 1
        # Ren's adjustments take no account of entry times.
        if is_labelled or sample.entry is not None or not inconsistency(sample):
            return _because(Ren(sample), "the sample is a lifetime with a covariate")
        why = "the covariate is continuous, so it has the neighborhood adjustment"
        return _because(Ren(sample, "neighborhood"), why)
    if death_lifetime(sample):  # IllnessDeath names any rows or columns that are out of order
        why = "the second event ends the first lifetime, as death ends the wait for a progression"
        return _because(IllnessDeath(sample), why)
    if sample.exact.all() and sample.entry is None:
        return _because(
            Campbell(sample), "nothing is censored, so it is the empirical distribution"
        )
    if sample.lifetimes > Sieve.most_lifetimes:
        return _because(Campbell(sample), f"sieve does not take {sample.lifetimes} lifetimes")
    pairs = (sample.pair(*axes) for axes in pairs_among(sample.lifetimes))
    if any(map(_is_continuous, pairs)) or bias_remarks(sample):
        incomplete = "some are censored" if sample.entry is None else "entry is late"
        why = f"the times are continuous and {incomplete}, where campbell is biased"
        return _because(Sieve(sample), why)
    distinct = np.array([len(np.unique(ends[np.isfinite(ends)])) for ends in sample.right])
    if distinct.prod() > MOST_CROSSINGS:
        why = f"{' × '.join(f'{k:,}' for k in distinct)} distinct times would make campbell slow"
        return _because(Sieve(sample), why)
    times = "interval-censored" if sample.kind == "interval" else "grouped or heavily tied"
    return _because(Campbell(sample), f"the times are {times}, so they need no smoothing")


def _is_continuous(sample: Sample) -> bool:
    """Whether exact times are seldom tied: on both axes, or where most singly censored pairs have
    theirs."""
    exact, weights = sample.exact, sample.weights
    distinct = np.array([len(np.unique(sample.left[axis, exact[axis]])) for axis in AXES])
    is_untied = (distinct > UNTIED * (exact @ weights)) & (distinct > 1)
    if sample.kind == "interval" and (exact @ weights).max() < FEW_EXACT * sample.n:
        return False
    rays = (exact & ~exact[::-1]) @ weights
    return bool(is_untied.all() or rays @ is_untied > rays.sum() / 2)


def _because(problem: Problem, why: str) -> Choice:
    return Choice(problem, f"Chose {problem.method}: {why}.")
