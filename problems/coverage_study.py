"""How often intervals cover the truth, and how often tests reject a true hypothesis.

Run as ``python -m problems.coverage_study``, with words to choose only some settings. Intervals
are nominal 95% ones for S at the two medians, and tests are at a nominal 5%.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import bivsurv_opt as bs
from problems.accuracy_study import QUANTILES
from problems.simulation import simulate, true_survival

MEDIAN = np.log(2)
AT_MEDIANS, TRUTH = bs.Survival(MEDIAN, MEDIAN), true_survival(MEDIAN, MEDIAN)
SURFACE = true_survival(QUANTILES[:, None], QUANTILES)
ALPHA = 0.05
# With these counts, (count + 1) × level is whole, so that fewer resamples add no bias of their own.
FOR_INTERVALS, FOR_TESTS = 79, 19


def simulated(kind, n, seed):
    return bs.read(simulate(kind, n, seed))


def clayton(n, generator):
    frailty = generator.gamma(0.5, size=n)
    return np.log1p(generator.exponential(size=(2, n)) / frailty) / 2


def censored(lifetimes, ends):
    times, events = np.minimum(lifetimes, ends), lifetimes <= ends
    return bs.Sample.right_censored(times[0], events[0], times[1], events[1])


def grouped(n, seed, means=(2, 2)):
    """Pairs seen at three visits, half a median apart. Each member is lost at its own time."""
    generator, step = np.random.default_rng(seed), MEDIAN / 2
    lifetimes, ends = clayton(n, generator), generator.exponential(means, (n, 2)).T
    return censored(np.ceil(lifetimes / step) * step, np.minimum(np.ceil(ends / step), 3) * step)


def unequally_censored(n, seed):
    generator = np.random.default_rng(seed)
    return censored(clayton(n, generator), generator.exponential((1, 4), (n, 2)).T)


def independent(kind, n, seed):
    """Independent lifetimes, with one censoring time a pair or between their own visits."""
    if kind == "interval":
        first, second = (simulate(kind, n, [seed, axis]) for axis in (1, 2))
        return bs.read(first.assign(left2=second["left2"], right2=second["right2"]))
    generator = np.random.default_rng(seed)
    return censored(generator.exponential(size=(2, n)), generator.exponential(2, n))


def covers(interval, truth=TRUTH):
    low, high = interval
    return bool(np.all((low <= truth) & (truth <= high)))


def by_information(sample, seed):
    fit = bs.Campbell(sample).solve()
    reach = 1.959964 * bs.standard_error(fit, AT_MEDIANS)
    return covers(fit.value(AT_MEDIANS) + np.array([-reach, reach]))


def by_likelihood_ratio(sample, seed):
    return covers(bs.likelihood_ratio_interval(bs.Campbell(sample).solve(), AT_MEDIANS))


def resampled(estimator, sample, seed, n_resamples=FOR_INTERVALS, **options):
    draws = bs.bootstrap(estimator, sample, n_resamples, [seed, 1], progress=False, **options)
    if draws.n_failed:
        print(f"Seed {seed}: {draws.n_failed} failed, as in {draws.failures.iloc[0]}")
    return draws


def by_bootstrap(estimator, sample, seed, method="percentile"):
    draws = resampled(estimator, sample, seed, statistics=AT_MEDIANS)
    return covers(draws.interval(AT_MEDIANS, method=method))


def by_band(estimator, sample, seed):
    return covers(resampled(estimator, sample, seed).band(QUANTILES[:, None], QUANTILES), SURFACE)


def of_tau(sample, seed):
    draws = resampled(bs.Campbell, sample, seed)
    edges = np.array([0, 1, 2, 3, np.inf]) * MEDIAN / 2
    with np.errstate(divide="ignore"):
        mass = np.diff(np.diff(true_survival(edges[:, None], edges), axis=0), axis=1).ravel()
    cells, seen = np.indices((4, 4)).reshape(2, -1), np.ones(16)
    whole = bs.Sample.right_censored(cells[0], seen, cells[1], seen, weights=mass)
    return covers(draws.interval(bs.kendall_tau), bs.kendall_tau(bs.dabrowska(whole)))


def rejects(hypothesis, calibration, sample, seed):
    problem = bs.Campbell(sample)
    full = problem.solve()
    restricted = problem.subject_to(hypothesis).solve(warm_start=full)
    test = bs.likelihood_ratio_test(
        restricted, full, FOR_TESTS, [seed, 1], calibration=calibration, progress=False
    )
    if test.n_failed:
        print(f"Seed {seed}: {test.n_failed} failed")
    return test.p_value <= ALPHA


def rejects_independence(sample, seed):
    return bs.independence_test(sample).p_value <= ALPHA


def share(trial, draw, samples):
    """The share of samples in which a trial succeeds."""
    return np.mean([trial(draw(seed), seed) for seed in range(samples)])


def warp_speed(estimator, draw, samples, truth=TRUTH):
    """Percentile coverage from two resamples of each sample, whose deviations are pooled.

    This is the warp-speed method. It takes the spread to be the same in every sample.
    """
    estimates, deviations = [], []
    for seed in range(samples):
        draws = resampled(estimator, draw(seed), seed, 2, statistics=AT_MEDIANS)
        estimates.append(draws.estimate.value(AT_MEDIANS))
        deviations.extend(draws.values(AT_MEDIANS) - estimates[-1])
    reach = np.quantile(deviations, [ALPHA / 2, 1 - ALPHA / 2])
    return np.mean([covers(estimate + reach, truth) for estimate in estimates])


DATA = {
    "grouped": grouped,
    "grouped, censored unequally": partial(grouped, means=(1, 4)),
    "continuous": partial(simulated, "continuous"),
    "continuous, censored unequally": unequally_censored,
    "common": partial(simulated, "common"),
    "independent, common": partial(independent, "common"),
    "independent, interval": partial(independent, "interval"),
}

TRIALS = {
    "Campbell, information": by_information,
    "Campbell, likelihood ratio": by_likelihood_ratio,
    "Campbell, percentile": partial(by_bootstrap, bs.Campbell),
    "Campbell, percentile for tau": of_tau,
    "Repaired, percentile": partial(by_bootstrap, bs.Repaired),
    "Sieve, percentile": partial(by_bootstrap, bs.Sieve),
    "Dabrowska, percentile": partial(by_bootstrap, bs.dabrowska),
    "Dabrowska, BCa": partial(by_bootstrap, bs.dabrowska, method="bca"),
    "Dabrowska, band": partial(by_band, bs.dabrowska),
    "Exchangeable, chi2": partial(rejects, bs.Exchangeable(), "chi2"),
    "EqualMargins, chi2": partial(rejects, bs.EqualMargins(), "chi2"),
    "StochasticOrder, bootstrap": partial(rejects, bs.StochasticOrder(), "bootstrap"),
    "S at the medians, bootstrap": partial(rejects, AT_MEDIANS == TRUTH, "bootstrap"),
    "Exchangeable, permutation": partial(rejects, bs.Exchangeable(), "permutation"),
    "StochasticOrder, permutation": partial(rejects, bs.StochasticOrder(), "permutation"),
    "Independence": rejects_independence,
}
METHODS = {name: partial(share, trial) for name, trial in TRIALS.items()} | {
    f"{estimator.__name__}, warp speed": partial(warp_speed, estimator)
    for estimator in (bs.Campbell, bs.Hutson, bs.Repaired, bs.Sieve)
}

SETTINGS = [  # the method, the data, n and the number of samples
    ("Campbell, information", "grouped", 200, 1000),
    ("Campbell, likelihood ratio", "grouped", 200, 1000),
    ("Campbell, percentile", "grouped", 200, 400),
    ("Campbell, percentile for tau", "grouped", 200, 400),
    ("Dabrowska, percentile", "continuous", 100, 1000),
    ("Dabrowska, percentile", "continuous", 400, 1000),
    ("Dabrowska, BCa", "continuous", 100, 400),
    ("Dabrowska, band", "continuous", 100, 400),
    ("Sieve, percentile", "continuous", 100, 200),
    ("Sieve, warp speed", "continuous", 400, 500),
    ("Repaired, percentile", "continuous", 50, 400),
    ("Repaired, warp speed", "continuous", 100, 1000),
    ("Repaired, warp speed", "continuous", 400, 400),
    ("Hutson, warp speed", "continuous", 400, 400),
    ("Campbell, warp speed", "continuous", 400, 400),
    ("Campbell, likelihood ratio", "continuous", 400, 400),
    ("Exchangeable, chi2", "grouped", 400, 2000),
    ("Exchangeable, chi2", "grouped, censored unequally", 400, 2000),
    ("EqualMargins, chi2", "grouped", 400, 2000),
    ("StochasticOrder, bootstrap", "grouped", 400, 600),
    ("S at the medians, bootstrap", "continuous", 50, 400),
    ("Exchangeable, permutation", "continuous", 20, 400),
    ("StochasticOrder, permutation", "continuous", 20, 400),
    ("StochasticOrder, permutation", "continuous, censored unequally", 20, 400),
    ("Independence", "independent, common", 100, 4000),
    ("Independence", "independent, interval", 100, 2000),
]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the settings that have any of these")
    parser.add_argument("--samples", type=int, help="for each setting")
    parser.add_argument("--size", type=int, help="n, for every setting")
    options = parser.parse_args(arguments)
    for method, data, n, samples in SETTINGS:
        n, samples = options.size or n, options.samples or samples
        name = f"{method}; {data}; n = {n:,}"
        if any(word in name for word in options.words or [""]):
            rate = METHODS[method](partial(DATA[data], n), samples)
            error = np.sqrt(rate * (1 - rate) / samples)
            print(f"{name:72}{rate:7.1%} ± {error:.1%} in {samples:,} samples", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
