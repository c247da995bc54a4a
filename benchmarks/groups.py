"""A grouped fit's time over that of its groups' separate fits: python -m benchmarks.groups"""

import sys
import time
from dataclasses import replace

import numpy as np

import bivsurv_opt as bs
from benchmarks.measuring import header, row
from problems.simulation import simulate

MOST = 1.5  # where nothing joins the groups


def dealt(kind, n, count):
    frame = simulate(kind, n)
    return bs.read(frame.assign(group=np.arange(n) % count), group="group")


def least_seconds(*works, budget=4.0):
    """The least processor time of each, taken in turns so that all meet the same load."""
    times = []
    while len(times) < 3 or (len(times) < 40 and np.sum(times) < budget):
        times.append([_seconds(work) for work in works])
    return np.min(times, axis=0)


def _seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def measure(estimator, sample, functional):
    """Apart, grouped, and with the first two groups' difference moved a little."""
    parts = [sample.within(label) for label in sample.groups]
    gap = functional.within(sample.groups[0]) - functional.within(sample.groups[1])
    moved = gap == estimator(sample).solve().value(gap) + 0.002
    # Each is given a fresh copy, so that the grouped fit has to split its sample every time.
    return least_seconds(
        lambda: [estimator(replace(part)).solve() for part in parts],
        lambda: estimator(replace(sample)).solve(),
        lambda: estimator(replace(sample)).subject_to(moved).solve(),
    )


def main():
    colon, later, soon = (
        bs.datasets.load_colon_arms(),
        bs.Survival(365, 1095),
        bs.Survival(0.5, 0.5),
    )
    cases = [
        *(
            ("colon_arms", each, colon, later)
            for each in (bs.Campbell, bs.Hutson, bs.Repaired, bs.Sieve, bs.IllnessDeath)
        ),
        ("diabetic_onset", bs.Campbell, bs.datasets.load_diabetic_onset(), bs.Survival(24, 24)),
        ("2 × 2,000 pairs", bs.Campbell, dealt("continuous", 4000, 2), soon),
        ("2 × 50,000 on a grid", bs.Campbell, dealt("grid", 100_000, 2), soon),
        ("1,000 × 10 pairs", bs.Campbell, dealt("continuous", 10_000, 1000), soon),
    ]
    header(
        "Data", "Estimator", "Separate fits (s)", "Grouped, as a ratio", "With two groups joined"
    )
    worst = 0.0
    for name, estimator, sample, functional in cases:
        apart, grouped, joined = measure(estimator, sample, functional)
        row(name, estimator.__name__, apart, grouped / apart, joined / apart)
        worst = max(worst, grouped / apart)
    if worst > MOST:
        sys.exit(f"A grouped fit took {worst:.2f} times its separate fits, over {MOST}.")


if __name__ == "__main__":
    main()
