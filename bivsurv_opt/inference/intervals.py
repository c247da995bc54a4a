"""The cheapest replicates that give sound intervals for a sample of this size."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bivsurv_opt.errors import DataError, quiet, warn
from bivsurv_opt.inference import weights
from bivsurv_opt.inference.arguments import require_resamples
from bivsurv_opt.inference.refitting import Estimator, full_and_refit
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap, bootstrapped
from bivsurv_opt.inference.sections import COUNT, LEAST_ROWS, Sections, sections, suits_sections
from bivsurv_opt.inference.workers import Workers
from bivsurv_opt.samples.sample import Sample

LEAST_DISTINCT = COUNT * LEAST_ROWS // 4  # rows, below which a resample is quick to fit


def resample(
    estimator: Estimator,
    sample: Sample | None = None,
    n_resamples: int = 200,
    random_state: Any = None,
    n_jobs: int | None = 1,
    *,
    statistics: Statistic | Sequence[Statistic] = (),
    progress: bool | None = None,
) -> Bootstrap | Sections:
    """Get intervals and tests by the bootstrap, or by a far quicker method for a large sample.

    A large sample is split at random into 20 sections, each of which is fitted once. That is done
    if every group has at least 4,000 observations and 400 in which every event was seen, and the
    fit has no added constraint or penalty. Otherwise, or if a section cannot be fitted, the result
    is that of `bootstrap`. Its `method` says which it is.

    Parameters
    ----------
    estimator : Problem, Fit or callable
        As in `bootstrap`.
    sample : Sample, optional
        The data, unless the estimator has its own.
    n_resamples : int, default 200
        How many replicates to make, if the bootstrap is used.
    random_state : int or numpy.random.Generator, optional
        The seed.
    n_jobs : int, default 1
        How many processes to use, or −1 for every core.
    statistics : statistic or list of statistics, optional
        Any that are known in advance, as in `bootstrap`.
    progress : bool, optional
        Whether to show a progress bar, as in `bootstrap`.

    Returns
    -------
    Bootstrap or Sections
        Both have `interval`, `standard_error`, `test`, `values`, `method` and `description`.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.resample(bs.dabrowska, bs.datasets.load_kidney(), random_state=0).method
    'bootstrap, 200 resamples'
    """
    require_resamples(n_resamples)
    seed, workers = weights.seed_from(random_state), Workers(n_jobs, progress)
    full, refit = full_and_refit(estimator, sample)
    rows = weights.canonical(full.sample)
    if len(rows) >= LEAST_DISTINCT and suits_sections(full):
        with suppress(DataError):  # which the bootstrap raises again, unless it is a section's
            with quiet() as held:
                found = sections(full, refit, rows, seed, workers, statistics)
            if not found.n_failed:
                for message in held:
                    warn(message)
                return found
    return bootstrapped(full, refit, rows, n_resamples, seed, workers, statistics)
