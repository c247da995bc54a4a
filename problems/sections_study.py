"""How often the 95% intervals from sections cover. Run as ``python -m problems.sections_study``.

The samples are about the smallest for which `resample` uses sections, where it is least sure.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.dependence_truth import CENSORING, MEDIAN, QUANTITIES, STATISTICS, followed, truth
from problems.simulation import true_survival

SETTINGS = ("clayton", "heavy"), ("independent", "light")
AT_MEDIANS = bs.Survival(MEDIAN, MEDIAN)


def coverage(family, censoring, n, samples):
    """The percentage of intervals that hold each true value, and of those that miss unwarned."""
    true = [true_survival(MEDIAN, MEDIAN, family), *truth(family, CENSORING[censoring][1])]
    found = []
    for seed in range(samples):
        fit = bs.Sieve(followed(family, n, censoring, seed)).solve()
        draws = bs.resample(fit, random_state=[seed, 1], progress=False)
        if "sections" not in draws.method:
            raise ValueError(f"{n:,} pairs are too few for sections.")
        for statistic, value in zip((AT_MEDIANS, *STATISTICS), true, strict=True):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", bs.BivsurvWarning)
                low, high = draws.interval(statistic)
            found.append([low <= value <= high, not (low <= value <= high or caught)])
    shares = 100 * np.reshape(found, (samples, -1, 2)).mean(axis=0).T
    return pd.DataFrame(shares, ["covered", "missed unwarned"], ["S", *QUANTITIES])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=4000)
    parser.add_argument("--samples", type=int, default=200, help="for each setting")
    options = parser.parse_args(arguments)
    for setting in SETTINGS:
        print(f"\n{setting}, n = {options.size:,}, {options.samples} samples")
        print(coverage(*setting, options.size, options.samples).round(1).to_string(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
