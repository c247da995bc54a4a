"""Sieve's error and coverage under late entry. Run as ``python -m problems.late_entry_study``.

The error is that of `accuracy_study`. Beside it are the errors of the two shortcuts: to ignore the
entry times, and to keep each member's own delayed-entry Kaplan–Meier curve as its margin.

With ``--coverage``, the figures are the percentages of 95% bootstrap intervals that cover joint
survival at the medians, one margin at its median, and joint survival at the upper quartiles. Each
sample has its own bootstrap, with the fewest resamples that give a 95% interval.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.accuracy_study import QUANTILES
from problems.dependence_coverage import ENOUGH
from problems.simulation import simulate, true_survival

FAMILIES = ("clayton", "independent", "early", "negative")
SAMPLES = {400: 80, 1600: 40, 6400: 20}  # for each n
FOR_COVERAGE = {400: 200}
TIMES = np.log([[2, 2, 4], [2, 1, 4]])


def drawn(family, n, seed):
    return bs.read(simulate("late", n, seed, family), late_entry=True)


def errors(family, n, samples):
    """The root mean squared errors of S, and the Monte Carlo error of the first."""
    at, squares = (QUANTILES[:, None], QUANTILES), []
    for seed in range(samples):
        fit = bs.Sieve(sample := drawn(family, n, seed)).solve()
        fixed = bs.Sieve(sample, fit.problem.size, "fixed").solve()
        ignoring = bs.dabrowska(replace(sample, entry=None))
        found = np.array([each.survival(*at) for each in (fit, fixed, ignoring)])
        squares.append(((found - true_survival(*at, family)) ** 2).mean(axis=(1, 2)))
    error = np.sqrt(np.mean(squares, axis=0))
    spread = np.std(squares, axis=0, ddof=1)[0] / np.sqrt(samples) / (2 * error[0])
    return {"sieve": error[0], "se": spread, "own margins": error[1], "ignoring entry": error[2]}


def coverage(family, n, samples, resamples=ENOUGH):
    """The percentage of intervals that cover, at each pair of `TIMES`."""
    f, true, covered = bs.Survival(*TIMES), true_survival(*TIMES, family), []
    for seed in range(samples):
        fit = bs.Sieve(drawn(family, n, seed)).solve()
        low, high = bs.bootstrap(fit, None, resamples, [seed, 1], progress=False).interval(f)
        covered.append((low <= true) & (true <= high))
    return dict(zip(("joint", "margin", "late joint"), 100 * np.mean(covered, axis=0), strict=True))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coverage", action="store_true")
    parser.add_argument("--sizes", nargs="+", type=int)
    parser.add_argument("--samples", type=int, help="for each setting")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    options = parser.parse_args(arguments)
    study, counts = (coverage, FOR_COVERAGE) if options.coverage else (errors, SAMPLES)
    rows = {
        (n, family): study(family, n, options.samples or counts.get(n, 20))
        for n in options.sizes or counts
        for family in options.families
    }
    print(pd.DataFrame(rows).T.round(1 if options.coverage else 4).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
