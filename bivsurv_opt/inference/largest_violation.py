"""The test of a constraint by its largest standardised violation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.inference.significance import Calibration, Significance
from bivsurv_opt.inference.violations import Hypothesis

LEAST_ERROR = 2.0  # observations: the floor of a row's standard error
NONE = 1e-7  # a violation this small, for each unit of a row, is a solver's rounding


@dataclass(frozen=True, eq=False)
class NullDraws:
    """Each row's standard error, and draws of its deviation from the truth, a draw a line.

    `own_errors` are the standard errors by which the draws are to be divided.
    """

    error: Floats
    deviations: Floats
    own_errors: Floats
    calibration: Calibration


def largest_violation_test(
    hypothesis: Hypothesis,
    fitted: list[Floats],
    replicates: Floats,
    null_draws: Callable[[Floats, Floats], NullDraws],
    n: float,
    generator: np.random.Generator,
    n_failed: int,
) -> Significance:
    """Compare the largest violation, over its standard error, with the same in recentred draws.

    Args:
        fitted: The rows' excesses under the estimate, and under any finer fit. A row counts only
            by as much as it fails under all of them.
        replicates: The excesses in each replicate.
        null_draws: Gives the draws from the estimate's and the replicates' excesses.
    """
    is_kept = np.isfinite(replicates).all(axis=0) & np.isfinite(fitted).all(axis=0)
    if not is_kept.any():
        raise DataError(
            "The constraint has no row that is defined in every replicate, at a time when enough "
            "are at risk. State it at times with more events."
        )
    if not is_kept.all():
        warn(
            f"{(~is_kept).sum():,} of the constraint's {is_kept.size:,} rows are undefined in some "
            "replicates, and were left out of the test."
        )
    excess = np.where(is_kept, np.median([0 * is_kept, *_extremes(fitted)], axis=0), 0)
    draws = null_draws(np.where(is_kept, fitted[0], 0), np.where(is_kept, replicates, 0))
    # A row with hardly any events has too small a spread, so noise makes it up to the floor.
    floor = np.maximum(LEAST_ERROR * hypothesis.unit / n, 1e-150)
    error, lacking = np.maximum(draws.error, floor), np.maximum(floor**2 - draws.error**2, 0)
    drawn = draws.deviations + generator.standard_normal(draws.deviations.shape) * np.sqrt(lacking)
    null = hypothesis.violation(drawn / np.maximum(draws.own_errors, floor) * is_kept).max(axis=1)
    violation = hypothesis.violation(excess)
    scores = np.where(violation > NONE * (hypothesis.unit + error), violation / error, 0)
    own = hypothesis.violation(np.where(is_kept, fitted[0], 0))
    row = int(np.argmax(scores if scores.any() else np.where(is_kept, own / error, -np.inf)))
    # A failed replicate counts as extreme.
    extreme = (np.maximum(null, 0) >= scores[row]).sum() + n_failed
    return Significance(
        float(scores[row]),
        float((1 + extreme) / (1 + len(null) + n_failed)),
        None,
        draws.calibration,
        len(replicates) + n_failed,
        n_failed,
        {name: np.ravel(at)[row : row + 1].tolist()[0] for name, at in hypothesis.labels.items()},
        float(own[row]),
    )


def _extremes(fitted: list[Floats]) -> tuple[Floats, Floats]:
    return np.min(fitted, axis=0), np.max(fitted, axis=0)
