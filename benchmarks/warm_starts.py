"""Each start's time ÷ a cold start's, on each solver: python -m benchmarks.warm_starts"""

import time

import numpy as np

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import header, row, sample, seconds


def compare(estimator, name, solvers):
    data = sample(name)
    resampled = data.reweighted(np.random.default_rng(0).poisson(1, len(data)))
    starts = [None, bs.dabrowska(data), estimator(resampled).solve(), estimator(data).solve()]
    for solver in solvers:
        cold, *warm = (
            seconds(
                lambda start=start, solver=solver: estimator(data).solve(solver, warm_start=start),
                budget=0.5,
                clock=time.process_time,
            )
            for start in (False, *starts)
        )
        row(
            f"{estimator.__name__}, `{name}`",
            solver,
            cold,
            *(f"{each / cold:.2f}" for each in warm),
        )


def main():
    measuring.compile_kernels()
    header("Work", "Solver", "Cold (s)", "Default", "Dabrowska", "A resample's fit", "Its own fit")
    conic = ("ecos", "scs", "clarabel")
    compare(bs.Campbell, "continuous 500", ("auto", "em", *conic))
    compare(bs.Hutson, "continuous 200", ("auto", *conic))


if __name__ == "__main__":
    main()
