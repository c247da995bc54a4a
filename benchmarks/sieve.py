"""How Sieve's time and memory grow, beside reading the file: python -m benchmarks.sieve

Each solve is in a fresh process, and includes the choice of K.
"""

from functools import partial
from pathlib import Path

import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import SCRATCH, alone, header, row, seconds
from problems.simulation import simulate

WORK = [("clayton", 10_000), ("clayton", 100_000), ("clayton", 1_000_000), ("strong", 1_000_000)]


def solving(path):
    bs.Sieve(bs.read(simulate("continuous", 300))).solve()  # loads the compiled code
    sample = bs.read(path)
    return lambda: bs.Sieve(sample).solve()


def main():
    header("Family", "n", "Solve (s)", "÷ `pandas.read_csv`", "Peak (GiB)")
    path = Path(SCRATCH.name) / "pairs.csv"
    for family, n in WORK:
        simulate("continuous", n, 0, family).to_csv(path, index=False)
        elapsed, peak = alone(solving, path)
        row(f"`{family}`", f"{n:,}", elapsed, elapsed / seconds(partial(pd.read_csv, path)), peak)


if __name__ == "__main__":
    main()
