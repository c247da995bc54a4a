"""The time to analyse a large trial, beside that to read its file: python -m benchmarks.trials"""

from pathlib import Path

import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import SCRATCH, header, row, seconds
from problems.trial_simulation import simulate_trial

ROWS = 100_000


def analyse(path):
    return bs.IllnessDeath(bs.read(path)).solve().states([1, 2, 3])


def main():
    path = Path(SCRATCH.name) / "trial.csv"
    header("Scans end early in", "`read_csv` (s)", "Read, fit and states (s)", "Ratio")
    for early in (0.0, 0.3):
        simulate_trial(1000, early=early).to_csv(path, index=False)
        analyse(path)  # so that no timing includes compiling
        simulate_trial(ROWS, early=early).to_csv(path, index=False)
        reading, ours = seconds(lambda: pd.read_csv(path)), seconds(lambda: analyse(path))
        row(f"{early:.0%}", reading, ours, ours / reading)


if __name__ == "__main__":
    main()
