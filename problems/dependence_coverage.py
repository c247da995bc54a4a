"""How often Sieve's 95% intervals cover the measures of dependence.

Run as ``python -m problems.dependence_coverage FILE``. Each sample's results are added to FILE as
they come, so a run that was stopped goes on where it was. ``--table`` only prints what is there.

A full bootstrap of all 5,600 samples would take hours. So each sample gets two resamples, and
borrows the deviations of the samples whose estimates are nearest to its own. That is a local form
of the warp-speed method. The interval is then made by the package's own rules. With
``--resamples 39`` or more, each sample has its own bootstrap instead.
"""

import argparse
import json
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from bivsurv_opt.inference.percentiles import order_statistics
from bivsurv_opt.inference.smoothing_error import allowing_for, finer_fit, has_few_events
from problems.dependence_truth import CENSORING, QUANTITIES, STATISTICS, followed, truth
from problems.simulation import FAMILIES

ENOUGH, BORROWED = 39, 79  # resamples for an interval of a sample's own, and for a borrowed one
SAME = (lambda x: x,) * 2
ROOT = (lambda x: np.sqrt(np.maximum(x, 0))), (lambda x: np.maximum(x, 0) ** 2)
LOG = (lambda x: np.log(np.clip(x, 1e-9, 1e9))), np.exp
SCALES = SAME, SAME, SAME, ROOT, LOG, LOG  # on which deviations are borrowed, and the way back


def every(estimate):
    return [float(statistic(estimate)) for statistic in STATISTICS]


def measured(n, censoring, family, seed, resamples):
    """The statistics of one sample's fit, of its finer fit, and of each resample."""
    fit = bs.Sieve(followed(family, n, censoring, seed)).solve()
    draws = bs.bootstrap(fit, None, resamples, [seed, 1], statistics=every, progress=False)
    return [every(fit), every(finer_fit(fit)), *draws.values(every).tolist()]


def borrowed(centres, replicates, scale):
    """For each sample, in a column, replicates made from its nearest neighbours' deviations."""
    there, back = scale
    deviations = there(replicates) - there(centres)[:, None]
    ranks = centres.argsort().argsort()
    nearest = np.abs(ranks[:, None] - ranks).argsort(axis=1, kind="stable")
    return back(there(centres) + deviations[nearest].reshape(len(centres), -1)[:, :BORROWED].T)


def judged(results, true):
    """For each quantity and sample: whether the interval covers, and whether it warns."""
    centres, finer, replicates = results[:, 0], results[:, 1], results[:, 2:]
    for k, scale in enumerate(SCALES):
        centre, values = centres[:, k], replicates[:, :, k].T
        if len(values) < ENOUGH:
            values = borrowed(centre, values.T, scale)
        ends = order_statistics(values, 0.025, 0.975)
        low, high = allowing_for(*ends, centre, finer[:, k], values)
        warned = has_few_events(centre, values.std(axis=0, ddof=1), values.min(axis=0))
        yield (low <= true[k]) & (true[k] <= high), warned


def table(records):
    """The coverage in percent. In brackets, if many warn: the percentages warned, and missed
    without a warning."""
    rows = {}
    for (n, censoring, family), own in records.groupby(["n", "censoring", "family"], sort=False):
        most = own["results"].map(len).max()
        results = np.array([each for each in own["results"] if len(each) == most])
        cells = [len(results)]
        for covered, warned in judged(results, truth(family, CENSORING[censoring][1])):
            note = f" ({100 * warned.mean():.0f}, {100 * (~covered & ~warned).mean():.0f})"
            cells.append(f"{100 * covered.mean():.1f}{note if warned.mean() >= 0.1 else ''}")
        rows[n, censoring, family] = cells
    return pd.DataFrame(rows, ["samples", *QUANTITIES]).T


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[200, 1600])
    parser.add_argument("--censoring", nargs="+", choices=CENSORING, default=list(CENSORING))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--samples", type=int, default=200, help="for each setting")
    parser.add_argument("--resamples", type=int, default=2)
    parser.add_argument("--table", action="store_const", const=0, dest="samples")
    options = parser.parse_args(arguments)
    with options.file.open("a+") as file:
        file.seek(0)
        records = [json.loads(line) for line in file]
        done = {tuple(record[:4]) for record in records}
        settings = product(options.sizes, options.censoring, options.families)
        for seed, setting in product(range(options.samples), list(settings)):
            if (*setting, seed) not in done:
                records.append([*setting, seed, measured(*setting, seed, options.resamples)])
                print(json.dumps(records[-1]), file=file, flush=True)
    columns = ["n", "censoring", "family", "seed", "results"]
    print(table(pd.DataFrame(records, columns=columns)).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    main()
