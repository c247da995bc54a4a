"""How often intervals cover a difference between two arms: python -m problems.group_coverage

Every time in the second arm is `SLOWER` times as long. For a trial, the difference is in the
probability of being alive after a progression at time 1. For pairs, it is in S(1, 1). The trial's
resamples use `aalen_johansen`, which equals `IllnessDeath` on these data and is quicker.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival
from problems.trial_simulation import simulate_trial, true_ill

SLOWER = 2.0
ILL = bs.Probability(first=(-np.inf, 1), second=(1, np.inf))
SETTINGS = {
    "trial": (bs.aalen_johansen, simulate_trial, ILL, true_ill),
    "pairs": (bs.dabrowska, partial(simulate, "continuous"), bs.Survival(1, 1), true_survival),
}


def two_arms(draw, n, seed):
    """n patients in each of the arms "control" and "treated"."""
    control, treated = draw(n, 2 * seed), draw(n, 2 * seed + 1)
    treated[["time1", "time2"]] *= SLOWER
    rows = pd.concat([control.assign(arm="control"), treated.assign(arm="treated")])
    return bs.read(rows.reset_index(drop=True), group="arm")


def study(setting, n, samples, resamples):
    """The share of nominal 95% intervals that hold the truth, and their mean width."""
    estimator, draw, functional, true = SETTINGS[setting]
    gap = functional.within("treated") - functional.within("control")
    truth, intervals = true(1 / SLOWER, 1 / SLOWER) - true(1, 1), {}
    for seed in range(samples):
        draws = bs.bootstrap(estimator, two_arms(draw, n, seed), resamples, seed, statistics=gap)
        intervals.setdefault("bootstrap", []).append(draws.interval(gap))
        if setting == "trial":
            fit = bs.IllnessDeath(draws.estimate.sample).solve()
            ends = bs.likelihood_ratio_interval(fit, gap)
            intervals.setdefault("likelihood ratio", []).append(ends)
    rows = {}
    for method, ends in intervals.items():
        low, high = np.transpose(ends)
        covered = np.mean((low <= truth) & (truth <= high))
        rows[method] = covered, np.sqrt(covered * (1 - covered) / samples), np.mean(high - low)
    return pd.DataFrame(rows, ["coverage", "standard error", "width"]).T


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--size", type=int, default=100, help="patients in each arm")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--resamples", type=int, default=79)
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    for setting in options.settings:
        table = study(setting, options.size, options.samples, options.resamples)
        print(f"{setting}\n{table.round(3)}\n", flush=True)


if __name__ == "__main__":
    main()
