"""How Sieve's time and memory grow, beside reading the file: python -m benchmarks.sieve

Each row is a fresh process. Times are of the processor, and the solve includes the choice of K.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import SCRATCH, header, peak_memory, row
from problems.simulation import simulate

WORK = [("clayton", 10_000), ("clayton", 100_000), ("clayton", 1_000_000), ("strong", 1_000_000)]


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def measure(path):
    bs.Sieve(bs.read(simulate("continuous", 300))).solve()  # loads the compiled code
    reading = min(timed(lambda: len(pd.read_csv(path)))[1] for _ in range(3))
    sample = bs.read(path)
    fit, solving = timed(bs.Sieve(sample).solve)
    return fit.problem.size, solving, solving / reading, peak_memory()


def main():
    header("Family", "n", "K", "Solve (s)", "÷ `pandas.read_csv`", "Peak (GiB)")
    path = Path(SCRATCH.name) / "pairs.csv"
    for family, n in WORK:
        simulate("continuous", n, 0, family).to_csv(path, index=False)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            row(f"`{family}`", f"{n:,}", *pool.submit(measure, path).result())


if __name__ == "__main__":
    main()
