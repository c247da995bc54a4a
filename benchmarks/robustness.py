"""Whether 500 seeded problems of mixed kinds are all certified: python -m benchmarks.robustness"""

import argparse
import sys
import time
import warnings

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.fitting import ENTROPY_NOT_REACHED
from problems.mixed_samples import mixed_problem


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--largest", type=int, default=1500, help="the largest n")
    parser.add_argument("--solver", default="auto")
    options = parser.parse_args()
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    failed = unsettled = 0
    slowest = (0.0, "")
    for seed in range(options.first, options.first + options.count):
        problem, label = mixed_problem(seed, options.largest)
        started = time.perf_counter()
        try:
            if ENTROPY_NOT_REACHED in problem.solve(options.solver, time_limit=60).warnings:
                unsettled += 1
                print(f"{label}: certified, but not of greatest entropy", flush=True)
        except bs.BivsurvError as error:
            failed += 1
            print(f"{label}: {error}", flush=True)
        slowest = max(slowest, (time.perf_counter() - started, label))
    print(f"{options.count - failed} of {options.count} certified, {unsettled} of them unsettled")
    print(f"slowest: {slowest[0]:.2f} s, {slowest[1]}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
