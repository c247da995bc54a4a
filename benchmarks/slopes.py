"""Check fit.sensitivity against finite differences: python -m benchmarks.slopes [SEEDS]

Each seed gives a small tied sample and three rows, of which some repeat, for every estimator.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import bivsurv_opt as bs

STEP, ALLOWED = 1e-5, 0.01  # the second is relative to the slope plus n / 10


def problems(generator: np.random.Generator) -> Iterator[tuple[str, bs.Problem]]:
    """One problem of each kind."""
    times = generator.integers(1, 4, 40) + generator.integers(0, 4, (3, 40))
    events = generator.random((3, 40)) < 0.75
    columns = times[0], events[0], times[1], events[1]
    pairs = bs.Sample.right_censored(*columns)
    for estimator in (bs.Campbell, bs.Hutson, bs.Repaired, bs.Sieve):
        yield estimator.__name__, estimator(pairs)
    yield "Ren", bs.Ren(bs.Sample.with_covariate(*columns[:3]))
    ordered = times[0], events[0] | events[1], times[0] + times[1] // 2, events[1]
    yield "IllnessDeath", bs.IllnessDeath(bs.Sample.right_censored(*ordered))
    yield "groups", bs.Campbell(bs.Sample.right_censored(*columns, group=np.arange(40) % 2))
    entry = np.where(np.arange(40) % 3, 0, times[:2] / 2 - 0.25)
    yield (
        "late entry",
        bs.Campbell(bs.Sample.right_censored(*columns, entry1=entry[0], entry2=entry[1])),
    )
    yield "Exchangeable", bs.Campbell(pairs).subject_to(bs.Exchangeable())
    yield "Roughness", bs.Campbell(pairs).penalized(bs.Roughness(100))
    yield "smooth", bs.Campbell(pairs)


def differences(stated: Callable[[Any], bs.Problem], rhs: Any) -> Any:
    """The slopes below and above each right-hand side, by solving again."""

    def objective(at: Any) -> float:
        try:
            return stated(at).solve().objective
        except bs.InfeasibleError:
            return -np.inf
        except bs.ConvergenceError:
            return np.nan

    middle, steps = objective(rhs), STEP * np.eye(len(rhs))
    return (
        np.array([[middle - objective(rhs - h), objective(rhs + h) - middle] for h in steps]) / STEP
    )


def check(seed: int) -> Iterator[tuple[str, Any, Any]]:
    """For each kind of problem, the slopes and the finite differences."""
    generator = np.random.default_rng(seed)
    for kind, problem in problems(generator):
        at = generator.integers(2, 5, (2, 2))[:, generator.integers(0, 2, 3)]
        rows = bs.Survival(*at)
        rows = np.log(rows + 0.5) * (1 + rows) if kind == "smooth" else rows
        sign = generator.choice(["==", "<=", ">="])

        def stated(rhs: Any, problem: Any = problem, rows: Any = rows, sign: Any = sign) -> Any:
            return problem.subject_to(c=bs.Rows.comparing(rows, sign, rhs))

        rhs = problem.solve().value(rows) + (-0.02 if sign == "<=" else 0.02)
        try:
            found = stated(rhs).solve().sensitivity("c")[["slope_below", "slope_above"]]
        except bs.InfeasibleError:
            continue
        yield kind, found.to_numpy(), differences(stated, rhs)


def main(seeds: int = 10) -> None:
    """Print each disagreement, and then the counts."""
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    count = kinks = wrong = unknown = 0
    for seed in range(seeds):
        for kind, slopes, expected in check(seed):
            agree = np.isclose(slopes, expected, ALLOWED, 4 * ALLOWED) | np.isnan(expected)
            count, kinks = count + slopes.size, kinks + int((slopes[:, 0] > slopes[:, 1]).sum())
            wrong, unknown = wrong + int((~agree).sum()), unknown + int(np.isnan(expected).sum())
            if not agree.all():
                print(
                    f"seed {seed}, {kind}: {slopes.round(3).tolist()} {expected.round(3).tolist()}"
                )
    print(f"{count} slopes, at {kinks} kinks. {wrong} disagree, and {unknown} have no difference.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
