"""How accurate `IllnessDeath` is: python -m problems.illness_study

The error is that of P(first event ≤ s, death > t), for s ≤ t among `TIMES`. It is set beside the
error of the estimator that gives each observed death its jump in Kaplan–Meier's curve.
"""

import argparse

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.trial_simulation import simulate_trial, true_ill

TIMES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3])
S, T = (TIMES[index] for index in np.triu_indices(len(TIMES)))
ILL = bs.Probability(first=(-np.inf, S), second=(T, np.inf))


def weighted(rows):
    """The Kaplan–Meier-weighted estimate, for times without ties.

    The jumps after t miss whoever outlives follow-up, which would bias it by 0.03. So the jumps up
    to t are subtracted from Kaplan–Meier's P(first event ≤ s) instead.
    """
    rows = rows.sort_values("time2")
    died = rows.event2.to_numpy() == 1
    alive = np.cumprod(1 - died / np.arange(len(rows), 0, -1))
    jumps = -np.diff(alive, prepend=1.0)
    first, death = rows.time1.to_numpy()[:, None], rows.time2.to_numpy()[:, None]
    ended = (rows.event1 == 1) | (died & (rows.time1 == rows.time2))
    by_s = 1 - bs.kaplan_meier(rows.time1, ended).survival(S)
    return by_s - jumps @ ((first <= S) & (death <= T))


def study(n, samples, early=0.0):
    """The root mean squared error and the largest bias of each estimator."""
    errors = {}
    for seed in range(samples):
        rows = simulate_trial(n, seed, early)
        sample = bs.read(rows)
        found = {"illness_death": bs.IllnessDeath(sample).solve().value(ILL)}
        if early:
            found["aalen_johansen"] = bs.aalen_johansen(sample).value(ILL)
        else:
            found["weighted"] = weighted(rows)
        for name, values in found.items():
            errors.setdefault(name, []).append(values - true_ill(S, T))
    table = pd.DataFrame(
        {
            name: {"rmse": np.mean(np.square(e)) ** 0.5, "bias": np.abs(np.mean(e, axis=0)).max()}
            for name, e in errors.items()
        }
    ).T
    return table.assign(ratio=table.rmse["illness_death"] / table.rmse)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 800, 3200])
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--early", type=float, default=0.0, help="the share whose scans end early")
    options = parser.parse_args(arguments)
    for n in options.sizes:
        print(f"n = {n:,}\n{study(n, options.samples, options.early).round(4)}\n", flush=True)


if __name__ == "__main__":
    main()
