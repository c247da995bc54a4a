"""Time and memory of the closed forms. Run as ``python -m benchmarks.closed_forms``."""

import sys
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from problems import ren_2016
from problems.simulation import simulate
from problems.trial_simulation import simulate_trial

MOST_CUMSUMS = 10
POINTS = np.array([0.25, 0.7, 1.4])


def seconds(work, repeat=5):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def whole_surface():
    """Dabrowska's S at every pair of event times, as a multiple of a two-way cumsum."""
    sample = bs.read(simulate("continuous", 3000))
    s, t = (np.unique(times[seen]) for times, seen in zip(sample.left, sample.exact, strict=True))
    grid = np.random.default_rng(0).random((len(s), len(t)))
    ours = seconds(lambda: bs.dabrowska(sample).survival(s[:, None], t))
    floor = seconds(lambda: grid.cumsum(axis=0).cumsum(axis=1))
    print(f"Dabrowska, continuous 3000, {len(s):,} × {len(t):,} grid: {ours:.3f} s, ", end="")
    print(f"{ours / floor:.1f} times a two-way cumsum (target: at most {MOST_CUMSUMS})")
    return ours / floor


def sample_for(method, n):
    if method.startswith("ren"):
        return ren_2016.draw(n, np.random.default_rng(0))
    if method == "aalen_johansen":
        return bs.read(simulate_trial(n))
    pairs = simulate("common" if method == "lin_ying" else "continuous", n)
    if method == "reduced_sample":  # exponential censoring has no memory, so it can be continued
        for axis in (1, 2):
            further = np.random.default_rng(axis).exponential(2, n) * pairs[f"event{axis}"]
            pairs[f"censor{axis}"] = pairs[f"time{axis}"] + further
    return bs.read(pairs)


def evaluate(estimator, sample):
    return estimator(sample).survival(POINTS, POINTS)


def few_points():
    """Three points of each estimator. The memory is NumPy's: tracing misses compiled kernels'."""
    print(f"\n{'Three points':32}{'n = 100':>10}{'n = 50,000':>12}{'peak':>10}")
    for method, estimator in CLOSED_FORMS.items():
        small, large = (partial(evaluate, estimator, sample_for(method, n)) for n in (100, 50_000))
        quick, slow = seconds(small), seconds(large, repeat=1)
        tracemalloc.start()
        large()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{method:32}{quick * 1e3:7.2f} ms{slow:10.2f} s{peak / 1e6:7.1f} MB")


def million_rows():
    generator, n = np.random.default_rng(0), 1_000_000
    columns = (
        generator.exponential(size=n),
        generator.random(n) < 0.7,
        generator.integers(0, 100, n),
    )
    sample = bs.Sample.with_covariate(*columns)
    taken = seconds(partial(evaluate, bs.ren_closed_form, sample))
    print(f"\nRen's formula, {n:,} rows and 100 covariate values: {taken:.2f} s")


def main():
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    ratio = whole_surface()
    few_points()
    million_rows()
    return int(ratio > MOST_CUMSUMS)


if __name__ == "__main__":
    sys.exit(main())
