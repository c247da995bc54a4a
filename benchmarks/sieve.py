"""How Sieve's time and memory grow, beside reading the file: python -m benchmarks.sieve

Each row is a fresh process. Times are the processor's, and a solve includes the choice of K.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import SCRATCH, header, row
from problems.simulation import simulate

WORK = [("clayton", 10_000), ("clayton", 100_000), ("clayton", 1_000_000), ("strong", 1_000_000)]


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def write(path, family, n):
    simulate("continuous", n, 0, family).to_csv(path, index=False)


def measure(path):
    bs.Sieve(bs.read(simulate("continuous", 300))).solve()  # loads the compiled code
    reading = min(timed(lambda: len(pd.read_csv(path)))[1] for _ in range(3))
    fit, solving = timed(bs.Sieve(bs.read(path)).solve)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gibibytes = peak / 2 ** (30 if sys.platform == "darwin" else 20)
    return fit.problem.size, solving, solving / reading, gibibytes


def main():
    header("Family", "n", "K", "Solve (s)", "÷ `pandas.read_csv`", "Peak (GiB)")
    path = Path(SCRATCH.name) / "pairs.csv"
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for family, n in WORK:
            pool.submit(write, path, family, n).result()
            row(f"`{family}`", f"{n:,}", *pool.submit(measure, path).result())


if __name__ == "__main__":
    main()
