"""The cost of resampling and of likelihood ratios. Run as ``python -m benchmarks.inference``."""

import sys
import time
import timeit
import tracemalloc
import warnings
from unittest import mock

import numpy as np

import bivsurv_opt as bs
from problems.simulation import simulate

MOST_COLD_SOLVES, LEAST_SPEED_UP, MOST_SOLVES = 500, 1.6, 15
REPLICATES = 1000


def bootstrap_seconds(estimator, sample, n_jobs, count=REPLICATES):
    started = time.perf_counter()
    draws = bs.bootstrap(estimator, sample, count, 0, n_jobs, progress=False)
    assert not draws.n_failed, draws.failures
    return time.perf_counter() - started


def against_cold_solves(estimator):
    """A cold solve builds the problem and solves it with no earlier fit, in a warm process."""
    sample = bs.datasets.load_diabetic()
    bootstrap_seconds(estimator, sample, 1, 10)
    cold = np.median(timeit.repeat(lambda: estimator(sample).solve(), number=1, repeat=25))
    seconds = bootstrap_seconds(estimator, sample, 1)
    print(
        f"{estimator.__name__}, diabetic: {REPLICATES:,} replicates take {seconds:.2f} s, or "
        f"{seconds / cold:,.0f} cold solves of {cold * 1e3:.1f} ms (target: {MOST_COLD_SOLVES})"
    )
    return seconds / cold <= MOST_COLD_SOLVES


def on_two_cores(estimator, count):
    """Medians of three runs. The workers are started first, and that time is shown apart."""
    sample = bs.datasets.load_colon()
    start_up = bootstrap_seconds(estimator, sample, 2, 20)
    rounds = [
        [bootstrap_seconds(estimator, sample, jobs, count) for jobs in (1, 2)] for _ in range(3)
    ]
    one, two = np.median(rounds, axis=0)
    print(
        f"{estimator.__name__}, colon: {count:,} replicates take {one:.2f} s on one core and "
        f"{two:.2f} s on two, {one / two:.2f} times as fast (target: {LEAST_SPEED_UP}), after "
        f"{start_up:.1f} s to start"
    )
    return one / two >= LEAST_SPEED_UP


def solves_for_an_interval(name):
    """At the 3 × 3 grid of the quartiles of the observed times."""
    sample = bs.datasets.load(name)
    fit, counts = bs.Campbell(sample).solve(), []
    first, second = np.quantile(sample.left, [0.25, 0.5, 0.75], axis=1).T
    for s, t in np.broadcast(first[:, None], second):
        with mock.patch.object(
            bs.Problem, "solve", autospec=True, side_effect=bs.Problem.solve
        ) as solve:
            bs.likelihood_ratio_interval(fit, bs.Survival(s, t))
        counts.append(solve.call_count)
    print(f"Interval, {name}: {min(counts)} to {max(counts)} solves (target: {MOST_SOLVES})")
    return max(counts) <= MOST_SOLVES


def memory_of_a_band():
    """Dabrowska's band at every pair of event times. The memory is what Python traces."""
    sample, peaks = bs.read(simulate("continuous", 400)), []
    s, t = (np.unique(times[seen]) for times, seen in zip(sample.left, sample.exact, strict=True))
    for count in (1000, 2000):
        tracemalloc.start()
        bs.bootstrap(bs.dabrowska, sample, count, 0, progress=False).band(s[:, None], t)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        whole = 8 * count * len(s) * len(t)
        print(
            f"Band, {count:,} replicates: {peaks[-1] / 1e6:.0f} MB, of {whole / 1e6:,.0f} MB in all"
        )
    return peaks[1] < 1.5 * peaks[0]


def main():
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    met = [
        *map(against_cold_solves, (bs.Campbell, bs.Hutson)),
        on_two_cores(bs.Campbell, REPLICATES),
        on_two_cores(bs.Hutson, 100),
        *map(solves_for_an_interval, ("campbell_systems", "kidney", "diabetic", "colon")),
        memory_of_a_band(),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
