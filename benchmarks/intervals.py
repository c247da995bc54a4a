"""What Sieve's intervals and interval-censored fits cost: ``python -m benchmarks.intervals``.

Each figure is a ratio of processor times within this run. Name ``replicates``, ``sections`` or
``visits`` to run only some of the tables.
"""

import sys
import time

import bivsurv_opt as bs
from benchmarks.measuring import header, row, sample

ROUNDS, REPLICATES = 5, 30


def timed(work, *arguments, **options):
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started


def replicates():
    """The two estimators take turns, and the best round of each counts."""
    header("Data", "K", "Sieve (ms)", "Campbell (ms)", "Ratio")
    for name in ("diabetic", "continuous 100", "continuous 200", "common 200"):
        fits = [estimator(sample(name)).solve() for estimator in (bs.Sieve, bs.Campbell)]
        rounds = [
            [timed(bs.bootstrap, fit, None, REPLICATES, 0)[1] for fit in fits]
            for _ in range(ROUNDS)
        ]
        sieve, campbell = (1e3 * min(each) / REPLICATES for each in zip(*rounds, strict=True))
        row(name, fits[0].problem.size, sieve, campbell, sieve / campbell)


def with_intervals(fit):
    draws = bs.resample(fit, random_state=0, progress=False)
    draws.interval(bs.kendall_tau), draws.interval(bs.Survival([0.5, 1, 2], [0.5, 1, 2]))
    return draws.method


def sections():
    header("n", "Method", "Fit (s)", "Intervals ÷ fit")
    with_intervals(bs.Sieve(sample("continuous 20000")).solve())  # loads the compiled code
    for n in (100_000, 1_000_000):
        fit, fitting = timed(bs.Sieve(sample(f"continuous {n}")).solve)
        method, resampling = timed(with_intervals, fit)
        row(f"{n:,}", method, fitting, resampling / fitting)


def visits():
    header("n", "Right-censored (s)", "Interval-censored (s)", "Ratio")
    for n in (5000, 200_000):  # the first also loads the compiled code
        data = (sample(f"{kind} {n}") for kind in ("continuous", "interval"))
        right, interval = (timed(bs.Sieve(each).solve)[1] for each in data)
    row(f"{n:,}", right, interval, interval / right)


if __name__ == "__main__":
    for table in (replicates, sections, visits):
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            table()
