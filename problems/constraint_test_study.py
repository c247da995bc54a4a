"""The size and power of tests of constraints. Run as ``python -m problems.constraint_test_study``.

Every test is at a nominal 5%. With 19 resamples it rejects when no resample is as extreme as the
sample, which has the nominal size but less power than more resamples would give. So the study of
power uses 99.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.coverage_study import ALPHA, MEDIAN, TRUTH, censored, clayton

RESAMPLES = 19


def pairs(ratio, seed, n=200):
    """Clayton's pairs, in which the second member's hazard is `ratio` times the first's."""
    generator = np.random.default_rng(seed)
    return censored(clayton(n, generator) / [[1], [ratio]], generator.exponential(2, (2, n)))


def independent(seed, n=200):
    generator = np.random.default_rng(seed)
    return censored(generator.exponential(size=(2, n)), generator.exponential(2, (2, n)))


def arms(ratio, seed, n=200, step=None):
    """Two arms of such pairs. The hazards of B are `ratio` times those of A."""
    generator, group = np.random.default_rng(seed), np.arange(n) % 2
    lifetimes, ends = clayton(n, generator) / ratio**group, generator.exponential(2, (2, n))
    if step:
        lifetimes, ends = (np.ceil(times / step) * step for times in (lifetimes, ends))
        ends = np.minimum(ends, 3 * step)
    times, events = np.minimum(lifetimes, ends), lifetimes <= ends
    labels = np.array(["A", "B"])[group]
    return bs.Sample.right_censored(times[0], events[0], times[1], events[1], group=labels)


def trial(ratio, seed, n=200):
    """Progression and death in two arms. Every hazard of B is `ratio` times that of A."""
    generator, group = np.random.default_rng(seed), np.arange(n) % 2
    ill, dead, after = generator.exponential(size=(3, n)) / [[0.7], [0.3], [1]] / ratio**group
    death, end = np.where(ill < dead, ill + after, dead), generator.uniform(0, 6, n)
    first, labels = np.minimum(ill, death), np.array(["A", "B"])[group]
    seen = np.minimum(first, end), (ill < dead) & (ill <= end), np.minimum(death, end), death <= end
    return bs.Sample.right_censored(*seen, group=labels)


def resampled(estimator, hypotheses, sample, seed, count=RESAMPLES):
    draws = bs.bootstrap(estimator, sample, count, [seed, 1], progress=False)
    found = {name: draws.test(each).p_value for name, each in hypotheses.items()}
    return found | ({"log-rank": bs.log_rank_test(sample, axis=2).p_value} if sample.groups else {})


def by_likelihood_ratio(sample, seed):
    problem = bs.Campbell(sample)
    free, ordered = problem.solve(), problem.subject_to(ORDER).solve()
    equal = ordered.problem.subject_to(bs.GroupOrder("B", "A", axis=2)).solve()
    test = partial(bs.likelihood_ratio_test, n_resamples=RESAMPLES, random_state=[seed, 1])
    return {
        "GroupOrder": test(ordered, free).p_value,
        "equal curves against GroupOrder": test(equal, ordered).p_value,
    }


ORDER = bs.GroupOrder(earlier="A", later="B", axis=2)
ORDERS = {"StochasticOrder": bs.StochasticOrder(earlier=1), "EqualMargins": bs.EqualMargins()}
OF_PAIRS = ORDERS | {
    "Exchangeable": bs.Exchangeable(),
    "S at the medians": bs.Survival(MEDIAN, MEDIAN) == TRUTH,
    "a ratio": bs.Survival(MEDIAN, MEDIAN) / bs.Survival(MEDIAN, -np.inf) == 2 * TRUTH,
    "KendallTau": bs.KendallTau() == 0.5,
}
QUADRANT = {"PositiveQuadrantDependence": bs.PositiveQuadrantDependence()}
OF_ARMS = {"GroupOrder": ORDER}

SETTINGS = {  # the tests, the data and the number of samples
    "size; Sieve": (partial(resampled, bs.Sieve, OF_PAIRS), partial(pairs, 1), 400),
    "size; Sieve, independent": (partial(resampled, bs.Sieve, QUADRANT), independent, 400),
    "size; Dabrowska": (partial(resampled, bs.dabrowska, ORDERS), partial(pairs, 1), 400),
    "size; Dabrowska, arms": (partial(resampled, bs.dabrowska, OF_ARMS), partial(arms, 1), 400),
    "size; IllnessDeath": (partial(resampled, bs.IllnessDeath, OF_ARMS), partial(trial, 1), 400),
    "power; Dabrowska, arms": (
        partial(resampled, bs.dabrowska, OF_ARMS, count=99),
        partial(arms, 1.5),
        200,
    ),
    "size; likelihood ratio": (by_likelihood_ratio, partial(arms, 1, step=MEDIAN / 2), 400),
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the settings that have any of these")
    parser.add_argument("--samples", type=int, help="for each setting")
    options = parser.parse_args(arguments)
    for setting, (tests, draw, samples) in SETTINGS.items():
        if any(word in setting for word in options.words or [""]):
            seeds = range(options.samples or samples)
            rates = (pd.DataFrame([tests(draw(seed), seed) for seed in seeds]) <= ALPHA).mean()
            for name, rate in rates.items():
                error = np.sqrt(rate * (1 - rate) / len(seeds))
                print(f"{f'{setting}; {name}':64}{rate:7.1%} ± {error:.1%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
