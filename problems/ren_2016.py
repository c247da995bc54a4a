"""Ren (2016), Table 1: the error of the formula and its adjustments for a continuous covariate.

Run as ``python -m problems.ren_2016 [REPLICATES]``. The paper has 1,000 replicates.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bivsurv_opt as bs

ADJUSTMENTS = ("none", "naive", "neighborhood")

# For each n, the mean of each adjustment's error and its standard deviation.
PAPER = {
    50: ((0.2149, 0.0741), (0.1286, 0.0386), (0.1339, 0.0399)),
    100: ((0.2320, 0.0603), (0.0988, 0.0284), (0.1032, 0.0293)),
    200: ((0.2508, 0.0445), (0.0764, 0.0222), (0.0801, 0.0226)),
    500: ((0.2711, 0.0279), (0.0553, 0.0142), (0.0573, 0.0147)),
    1000: ((0.2827, 0.0218), (0.0451, 0.0106), (0.0469, 0.0108)),
}


def draw(n, generator):
    """Z has density 2/z² on (1, 2). T and the censoring time are exponential, of means Z and 3."""
    covariate = 1 / (1 - generator.random(n) / 2)
    lifetime, censor = generator.exponential(covariate), generator.exponential(3, n)
    return bs.Sample.with_covariate(np.minimum(lifetime, censor), lifetime <= censor, covariate)


def true_cdf(t, z):
    """P(T ≤ t, Z ≤ z)."""
    return 2 * (1 - 1 / z) - 2 * (np.exp(-t / z) - np.exp(-t)) / t


def errors(sample):
    """Each adjustment's largest error in the cdf over the sample's own points."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BivsurvWarning)  # the table is about that inconsistency
        estimates = [bs.ren_closed_form(sample, adjustment) for adjustment in ADJUSTMENTS]
    return [np.abs(each.cdf(*sample.left) - true_cdf(*sample.left)).max() for each in estimates]


def table_1(replicates, sizes=tuple(PAPER), seed=0):
    """The paper's means and standard deviations beside ours."""
    generator, rows = np.random.default_rng(seed), {}
    for n in sizes:
        found = np.array([errors(draw(n, generator)) for _ in range(replicates)])
        for adjustment, (mean, sd), ours in zip(ADJUSTMENTS, PAPER[n], found.T, strict=True):
            rows[n, adjustment] = {"paper": mean, "ours": ours.mean()}
            rows[n, adjustment] |= {"paper sd": sd, "our sd": ours.std()}
    return pd.DataFrame(rows).T.rename_axis(["n", "adjustment"])


def main(replicates=300, sizes=tuple(PAPER)):
    table = table_1(replicates, sizes)
    print(f"Table 1, from {replicates:,} replicates\n{table.round(4)}")
    print(f"Largest difference of means: {(table['ours'] - table['paper']).abs().max():.4f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="?", default=300)
    main(parser.parse_args().replicates)
