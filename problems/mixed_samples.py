"""Seeded problems of every kind, size, tie pattern and degree of censoring, to try a solver on."""

import numpy as np

import bivsurv_opt as bs


def mixed_problem(seed, largest=1500):
    """A problem drawn at random, and a line that describes it."""
    generator = np.random.default_rng(seed)
    n = round(np.exp(generator.uniform(0, np.log(largest))))
    kind = generator.choice(["separate", "common", "interval", "mixed", "covariate"])
    censored = generator.choice([0.05, 0.3, 0.5, 0.8, 0.95])
    step = generator.choice([0, 0, 0.02, 0.3])
    weights = [None, generator.integers(1, 6, n), generator.lognormal(0, 2, n)][generator.choice(3)]

    correlation = generator.uniform(-0.95, 0.99)
    normal = generator.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n).T
    lifetimes = np.exp(0.7 * normal)
    limits = generator.exponential(size=(1 if kind == "common" else 2, n)) * np.ones((2, 1))
    limits *= np.quantile(lifetimes / limits, 1 - censored)
    if step:
        lifetimes, limits = (np.ceil(times / step) * step for times in (lifetimes, limits))
    times, events = np.minimum(lifetimes, limits), lifetimes <= limits

    if kind == "covariate":
        sample = bs.Sample.with_covariate(times[0], events[0], lifetimes[1], weights)
        estimators = [bs.Ren]
    elif kind in ("separate", "common"):
        sample = bs.Sample.right_censored(times[0], events[0], times[1], events[1], weights)
        estimators = [bs.Campbell, bs.Hutson, bs.Repaired]
    else:
        spans = generator.exponential(0.3, size=(2, 2, n))
        if kind == "mixed":
            spans *= generator.random((2, n)) < 0.6
        if step:
            spans = np.round(spans / step) * step
        left = np.where(events & (times - spans[0] < 0), -np.inf, times - spans[0] * events)
        right = np.where(events, times + spans[1], np.inf)
        closed = generator.choice(["right", "both"])
        sample = bs.Sample.interval_censored(
            left[0], right[0], left[1], right[1], str(closed), weights
        )
        estimators = [bs.Campbell, bs.Campbell, bs.Hutson]
    estimator = estimators[generator.choice(len(estimators))]
    label = (
        f"seed {seed}: {estimator.__name__}, {kind}, n = {n}, {censored:.0%} censored, step {step}"
    )
    return estimator(sample), label
