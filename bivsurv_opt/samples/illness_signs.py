"""The signs that a sample is of progression and death, and not of two lifetimes side by side."""

import numpy as np

from bivsurv_opt.samples.sample import Sample

# Two like lifetimes fall in the same order this often by chance once in a million samples.
MANY_IN_ORDER = 20
# Enough, if deaths also censor the first time at times that are too finely recorded to tie by luck.
SOME_IN_ORDER, SOME_COINCIDENCES = 6, 3
LEAST_DIRECT, LEAST_SHARE_DIRECT = 2, 0.01  # deaths without progression, and their share of deaths

LOOK_ORDERED = "These data look like progression and death"


def is_illness_death(sample: Sample) -> bool:
    """Whether the second event ends the first lifetime, in either coding.

    No row may be followed for the first event after its second, many must have the first event
    before the second, and some must end both at once, more of them than rounding would explain.

    >>> import bivsurv_opt as bs
    >>> is_illness_death(bs.datasets.load_colon()), is_illness_death(bs.datasets.load_diabetic())
    (True, False)
    """
    if sample.kind != "right" or len(sample.left) != 2:
        return False
    (first, last), (is_event, died), weights = sample.left, sample.exact, sample.weights
    if (died & (first > last)).any():
        return False
    earlier, direct = is_event & (first < last), died & (first == last)
    if weights @ direct < max(LEAST_DIRECT, LEAST_SHARE_DIRECT * (weights @ died)):
        return False
    censoring = direct & ~is_event
    if weights @ earlier < MANY_IN_ORDER:
        times, counts = np.unique(sample.left, return_counts=True)
        unshared = counts[times.searchsorted(last[censoring])] == 2
        return bool(weights @ earlier >= SOME_IN_ORDER and unshared.sum() >= SOME_COINCIDENCES)
    if weights @ censoring >= LEAST_DIRECT:
        return True
    # Rounding ties successive events too, but less often than it puts them one step apart.
    gaps = (last - first)[earlier & died]
    one_step = weights[earlier & died] @ (gaps < 1.5 * gaps.min(initial=np.inf))
    return bool(weights @ direct > one_step)


def illness_warnings(sample: Sample) -> list[str]:
    """What an estimator for two lifetimes side by side should say of such data, if these are."""
    if not is_illness_death(sample):
        return []
    (first, last), (is_event, died) = sample.left, sample.exact
    if count := sample.weights @ (died & ~is_event & (first == last)):
        harm = (
            f"the second event censors the first time in {count:,.10g} rows. That censoring is not "
            "independent, so this estimator's first margin is wrong"
        )
    else:
        harm = (
            "the first time never passes the second event, and often equals it. This estimator "
            "does not use that order, so it can be biased, or put the first event after death"
        )
    return [f"{LOOK_ORDERED}: {harm}. Use bs.IllnessDeath (--method illness-death)."]
