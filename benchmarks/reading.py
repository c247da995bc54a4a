"""Time and peak memory of `bs.read` beside `pandas.read_csv`, on the same clean files.

    python -m benchmarks.reading [ROWS ...]

Peak memory is measured in a new process for each reader. From version 3.1 pandas parses on
several cores while the checks of `bs.read` use one, so the ratio grows with idle cores. The exit
status is 1 if `bs.read` takes more than `TARGET` times as long as pandas on a million rows.
"""

import argparse
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import pandas as pd

import bivsurv_opt as bs
from problems.simulation import KINDS, simulate

MILLION = 1_000_000
TARGET = 2.0
READERS = {"pandas": pd.read_csv, "bs": bs.read}


def write(path, kind, rows):
    """Write the file a million rows at a time."""
    for seed, start in enumerate(range(0, rows, MILLION)):
        part = simulate(kind, min(MILLION, rows - start), seed)
        part.to_csv(path, mode="a" if start else "w", header=not start, index=False)


def peak_megabytes():
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte


def memory(reader, path):
    """How far one reading raises the peak memory of the process, in MB."""
    before = peak_megabytes()
    READERS[reader](path)
    return peak_megabytes() - before


def seconds(path, repeats):
    """The best time of each reader. They take turns, so that both meet the same load."""
    best = dict.fromkeys(READERS, float("inf"))
    for _ in range(repeats):
        for name, reader in READERS.items():
            start = perf_counter()
            reader(path)
            best[name] = min(best[name], perf_counter() - start)
    return best


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(path, kind, rows, repeats):
    in_new_process(write, path, kind, rows)
    best = in_new_process(seconds, path, repeats)
    peaks = {name: in_new_process(memory, name, path) for name in READERS}
    return {
        "rows": rows,
        "file MB": path.stat().st_size / 2**20,
        "pandas s": best["pandas"],
        "bs s": best["bs"],
        "ratio": best["bs"] / best["pandas"],
        "bs s/million": best["bs"] * MILLION / rows,
        "pandas MB": peaks["pandas"],
        "bs MB": peaks["bs"],
        "bs MB/million": peaks["bs"] * MILLION / rows,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", type=int, default=[MILLION, 3 * MILLION, 10 * MILLION])
    parser.add_argument("--kind", choices=KINDS, default="continuous")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        path = Path(folder, "pairs.csv")
        table = pd.DataFrame([measure(path, given.kind, n, given.repeats) for n in given.rows])
    print(f"pandas {pd.__version__}, {given.kind} pairs")
    print(table.round(2).to_string(index=False))
    return int((table.loc[table["rows"] == MILLION, "ratio"] > TARGET).any())


if __name__ == "__main__":
    sys.exit(main())
