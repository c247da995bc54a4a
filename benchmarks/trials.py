"""The time to analyse large and untidy trials: python -m benchmarks.trials"""

from pathlib import Path

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import SCRATCH, cpu_seconds, header, row
from problems.trial_simulation import simulate_trial

ROWS = 100_000


def analyse(path):
    return bs.IllnessDeath(bs.read(path)).solve().states([1, 2, 3])


def large_trials():
    path, first = Path(SCRATCH.name) / "trial.csv", None
    header("Scans end early in", "Read, fit and states (s)", "÷ `read_csv`", "÷ the first row")
    for early in (0.0, 0.3):
        simulate_trial(ROWS, early=early).to_csv(path, index=False)
        reading, ours = cpu_seconds(lambda: pd.read_csv(path)), cpu_seconds(lambda: analyse(path))
        first = first or ours
        row(f"{early:.0%}", ours, ours / reading, ours / first)


def ordered_arms():
    header("Patients", "Two free arms (s)", "With `GroupOrder` (s)", "Ratio")
    for n in (800, 3200):
        trial = bs.IllnessDeath(
            bs.read(simulate_trial(n).assign(arm=np.arange(n) % 2), group="arm")
        )
        ordered = trial.subject_to(bs.GroupOrder(0, 1))
        free, held = cpu_seconds(trial.solve), cpu_seconds(ordered.solve)
        row(f"{n:,}", free, held, held / free)


def main():
    large_trials()
    ordered_arms()


if __name__ == "__main__":
    main()
