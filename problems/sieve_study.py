"""Sieve's error beside Dabrowska's. Run as ``python -m problems.sieve_study``.

The error is that of `accuracy_study`, on continuous times under each family of copulas. With
``--rate`` it is followed up to a million pairs, and multiplied by √n. ``--bias`` gives the bias of
Kendall's tau and Spearman's rho, and ``--early`` the share of early concordance that is kept.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import kendalltau, spearmanr

import bivsurv_opt as bs
from problems.accuracy_study import QUANTILES, summarise
from problems.dependence_truth import CENSORING, SOON, lifetimes_and_sample
from problems.simulation import FAMILIES, simulate, true_survival

SAMPLES = {100: 100, 400: 100, 1600: 40}  # for each n
FOR_RATE = {1000: 40, 10_000: 20, 100_000: 12, 1_000_000: 6}
FOR_BIAS, FOR_EARLY = {200: 200}, {3200: 30}


def errors(family, n, samples, with_dabrowska=True):
    """Ŝ − S as samples × 8 × 8 for each estimator, and the sizes that were chosen."""
    at, found, sizes = (QUANTILES[:, None], QUANTILES), {}, []
    truth = true_survival(*at, family)
    for seed in range(samples):
        sample = bs.read(simulate("continuous", n, seed, family))
        fit = bs.Sieve(sample).solve()
        sizes.append(fit.problem.size)
        for estimate in (fit, bs.dabrowska(sample)) if with_dabrowska else (fit,):
            found.setdefault(estimate.method, []).append(estimate.survival(*at) - truth)
    return {name: np.array(each) for name, each in found.items()}, sizes


def by_family(n, samples):
    """The ratio to Dabrowska's error, its Monte Carlo error and the median K, for each family."""
    rows = {}
    for family in FAMILIES:
        found, sizes = errors(family, n, samples)
        rows[family] = [*summarise(found).loc["sieve", ["ratio", "ratio_se"]], np.median(sizes)]
    table = pd.DataFrame(rows, ["ratio", "ratio_se", "size"]).T
    # The families share their seeds, so their errors are not taken to cancel.
    table.loc["mean"] = table.mean()
    return table


def rate(n, samples):
    """√n times the error under Clayton's copula, its Monte Carlo error and the median K."""
    found, sizes = errors("clayton", n, samples, with_dabrowska=False)
    squares = n * (found["sieve"] ** 2).mean(axis=(1, 2))
    scaled = np.sqrt(squares.mean())
    spread = squares.std(ddof=1) / np.sqrt(samples) / (2 * scaled)
    return pd.DataFrame({"scaled": scaled, "scaled_se": spread, "size": np.median(sizes)}, [n])


def bias(n, samples):
    """The mean error of tau and of rho, and its Monte Carlo error.

    Each estimate is compared with the statistic of the same pairs, followed to the end with no
    loss. That is unbiased to order 1/n, and takes away most of the noise.
    """
    rows = {}
    for family, censoring in product(("weak", "clayton", "early", "negative", "shock"), CENSORING):
        errors = []
        for seed in range(samples):
            lifetimes, sample = lifetimes_and_sample(family, n, censoring, seed)
            fit, seen = bs.Sieve(sample).solve(), np.minimum(lifetimes, CENSORING[censoring][1])
            tau, rho = (measure(*seen).statistic for measure in (kendalltau, spearmanr))
            errors.append([bs.kendall_tau(fit) - tau, bs.spearman_rho(fit) - rho])
        rows[family, censoring] = [*np.mean(errors, 0), *np.std(errors, 0, ddof=1) / samples**0.5]
    return pd.DataFrame(rows, ["tau", "rho", "tau_se", "rho_se"]).T


def early(n, samples):
    """The mean estimate of P(both fail by their 2% quantile), over the truth."""
    rows = {}
    for family in ("early", "shock"):
        drawn = (bs.read(simulate("continuous", n, seed, family)) for seed in range(samples))
        found = np.array([bs.Sieve(sample).solve().cdf(SOON, SOON) for sample in drawn])
        ratios = found / (true_survival(SOON, SOON, family) - 0.96)
        rows[family] = ratios.mean(), ratios.std(ddof=1) / samples**0.5
    return pd.DataFrame(rows, ["ratio", "ratio_se"]).T


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.set_defaults(study=(by_family, SAMPLES))
    studies = {
        "--rate": (rate, FOR_RATE),
        "--bias": (bias, FOR_BIAS),
        "--early": (early, FOR_EARLY),
    }
    for flag, study in studies.items():
        parser.add_argument(flag, action="store_const", const=study, dest="study")
    parser.add_argument("--sizes", nargs="+", type=int)
    parser.add_argument("--samples", type=int, help="for each setting")
    options = parser.parse_args(arguments)
    measure, counts = options.study
    for n in options.sizes or counts:
        samples = options.samples or counts.get(n, 30)
        print(f"\nn = {n:,}, {samples} samples")
        print(measure(n, samples).to_string(float_format="{:.3f}".format), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
