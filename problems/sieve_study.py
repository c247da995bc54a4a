"""Sieve's error beside Dabrowska's. Run as ``python -m problems.sieve_study``.

The error is that of `accuracy_study`, on continuous times under each family of copulas. With
``--rate`` it is followed up to a million pairs, and multiplied by √n. With ``--coverage``, each
family's figure is the coverage of 95% bootstrap intervals, as in `coverage_study`.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.accuracy_study import QUANTILES, summarise
from problems.coverage_study import MEDIAN, warp_speed
from problems.simulation import FAMILIES, simulate, true_survival

SAMPLES = {100: 100, 400: 100, 1600: 40}  # for each n
FOR_RATE = {1000: 40, 10_000: 20, 100_000: 12, 1_000_000: 6}
FOR_COVERAGE = {200: 200}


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


def coverage(n, samples):
    """How often the interval for S at the two medians covers it, for each family."""

    def share(family):
        def draw(seed):
            return bs.read(simulate("continuous", n, seed, family))

        return warp_speed(bs.Sieve, draw, samples, true_survival(MEDIAN, MEDIAN, family))

    return pd.DataFrame({"coverage": {family: share(family) for family in FAMILIES}})


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.set_defaults(study=(by_family, SAMPLES))
    for flag, study in {"--rate": (rate, FOR_RATE), "--coverage": (coverage, FOR_COVERAGE)}.items():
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
