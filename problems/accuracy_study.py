"""How far each estimator is from the known truth. Run as ``python -m problems.accuracy_study``.

The error is the root mean square of Ŝ − S over the samples and over the 8 × 8 grid of the marginal
quantiles 0.1 to 0.8. Every estimator sees the same samples, so that their ratios are sharp.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from problems.simulation import FOLLOW_UP, STEP, simulate, true_survival

KINDS = ("continuous", "common", "grid")
SAMPLES = {100: 400, 400: 100, 1600: 20}  # for each n
QUANTILES = -np.log1p(-np.arange(1, 9) / 10)
WIDTH_FACTORS = (0.25, 0.5, 1.0, 2.0)
TUNING_SEED = 1_000_000  # the width is chosen on seeds from here on, and judged on those from 0

ESTIMATORS = {
    "campbell": lambda sample: bs.Campbell(sample).solve(),
    "hutson": lambda sample: bs.Hutson(sample).solve(),
    "sieve": lambda sample: bs.Sieve(sample).solve(),
    "repaired": lambda sample: bs.Repaired(sample).solve(),
    **{name: form for name, form in CLOSED_FORMS.items() if not name.startswith(("ren", "aalen"))},
}


def draw(kind, n, seed):
    """A sample with the censoring times of its events too, which the reduced sample needs.

    Exponential censoring has no memory, so it can be continued from the time last seen.
    """
    pairs = simulate(kind, n, seed)
    times, events = (pairs[[f"{name}1", f"{name}2"]].to_numpy() for name in ("time", "event"))
    further = np.random.default_rng([seed, 1]).exponential(2, times.shape)
    if kind == "common":
        ends = times.max(axis=1) + further[:, 0] * events.all(axis=1)
        return bs.read(pairs.assign(censor1=ends, censor2=ends))
    ends = times + further * events
    if kind == "grid":
        ends = np.minimum(times + further // STEP * STEP * events, FOLLOW_UP).round(2)
    return bs.read(pairs.assign(censor1=ends[:, 0], censor2=ends[:, 1]))


def errors(estimators, kind, n, seeds):
    """Ŝ − S for each estimator, as an array of samples × 8 × 8."""
    times = (QUANTILES / STEP).round() * STEP if kind == "grid" else QUANTILES
    truth = true_survival(times[:, None], times)
    samples = [draw(kind, n, seed) for seed in seeds]
    return {
        name: np.array([estimator(sample).survival(times[:, None], times) for sample in samples])
        - truth
        for name, estimator in estimators.items()
        if name != "lin_ying" or kind == "common"
    }


def summarise(errors):
    """Each estimator's error, and its ratio to Dabrowska's, with their Monte Carlo errors.

    `bias` is the largest mean error at any point, and `apart` the largest mean difference from
    Dabrowska's estimate. Both are maxima of noisy means, so they overstate.
    """
    base = (errors["dabrowska"] ** 2).mean(axis=(1, 2))
    rows = {}
    for name, error in errors.items():
        square = (error**2).mean(axis=(1, 2))
        rmse, ratio = np.sqrt(square.mean()), np.sqrt(square.mean() / base.mean())
        rows[name] = {
            "rmse": rmse,
            "rmse_se": rmse * _error_of_mean(square / square.mean()) / 2,
            "ratio": ratio,
            "ratio_se": ratio * _error_of_mean(square / square.mean() - base / base.mean()) / 2,
            "bias": np.abs(error.mean(axis=0)).max(),
            "apart": np.abs((error - errors["dabrowska"]).mean(axis=0)).max(),
        }
    return pd.DataFrame(rows).T


def _error_of_mean(values):
    return values.std(ddof=1) / np.sqrt(len(values))


def study(kind, n, samples, names=ESTIMATORS):
    """The table of these estimators, and of Dabrowska's, in one setting."""
    chosen = {name: ESTIMATORS[name] for name in (*names, "dabrowska")}
    return summarise(errors(chosen, kind, n, range(samples)))


def tune_width(kind, n, samples):
    """The same table for `Repaired` at several widths, as multiples of m/√n, on other seeds."""

    def repaired(factor):
        def estimator(sample):
            m = np.mean([len(np.unique(sample.left[a, sample.exact[a]])) for a in (0, 1)])
            return bs.Repaired(sample, width=factor * m / np.sqrt(n)).solve()

        return estimator

    estimators = {f"repaired, {factor:g}": repaired(factor) for factor in WIDTH_FACTORS}
    seeds = range(TUNING_SEED, TUNING_SEED + samples)
    return summarise(errors(estimators | {"dabrowska": bs.dabrowska}, kind, n, seeds))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--sizes", nargs="+", type=int, default=list(SAMPLES))
    parser.add_argument("--samples", type=int, help=f"for each setting; by default {SAMPLES}")
    parser.add_argument("--only", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--tune", action="store_true", help="compare widths of Repaired instead")
    options = parser.parse_args(arguments)
    measure = tune_width if options.tune else partial(study, names=options.only)
    for n in options.sizes:
        for kind in options.kinds:
            samples = options.samples or SAMPLES.get(n, 100)
            table = measure(kind, n, samples)
            print(f"\n{kind}, n = {n:,}, {samples} samples")
            print(table.to_string(float_format="{:.4f}".format), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
