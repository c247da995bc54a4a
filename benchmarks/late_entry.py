"""What entry times cost, beside the same rows without them: python -m benchmarks.late_entry

Times are the processor's. The million pairs are fitted in a fresh process, for their peak memory.
"""

from dataclasses import replace

import pandas as pd

import bivsurv_opt as bs
from benchmarks.measuring import alone, cpu_seconds, header, row
from problems.simulation import simulate

WORK = [(bs.Sieve, "late"), (bs.Campbell, "late_grid")]


def entering(kind, n):
    return bs.read(simulate(kind, n), late_entry=True)


def million():
    bs.Sieve(entering("late", 3000)).solve()  # loads the compiled code
    # In ten parts, since the simulation draws far more pairs than it keeps.
    parts = [simulate("late", 100_000, seed) for seed in range(10)]
    sample = bs.read(pd.concat(parts, ignore_index=True), late_entry=True)
    return lambda: bs.Sieve(sample).solve()


def main():
    header("Estimator", "Pairs", "With entry (s)", "Without (s)", "Ratio")
    for method, kind in WORK:
        for n in (1000, 100_000):
            late = entering(kind, n)
            both = [
                cpu_seconds(lambda m=method, s=sample: m(s).solve(), 1.0)
                for sample in (late, replace(late, entry=None))
            ]
            row(f"`{method.__name__}`", f"{n:,}", *both, both[0] / both[1])
    header("Pairs", "`Sieve` (s)", "Peak (GiB)")
    row("1,000,000", *alone(million))


if __name__ == "__main__":
    main()
