"""Where the linear rows of a ratio or a quantile say something other than what the user did."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.errors import DataError, InfeasibleError
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.forms import ZERO, value_of
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.quantiles import LEVEL_TOLERANCE
from bivsurv_opt.modeling.rows import written


def checked(optimum: Optimum) -> Optimum:
    """The optimum, with a warning for each constraint that holds in its linear form alone."""
    notes = [note for name in optimum.model.constraints for note in _doubts(optimum, name)]
    return replace(optimum, warnings=(*optimum.warnings, *notes)) if notes else optimum


def add_units(error: InfeasibleError, model: Model) -> None:
    """Say in a conflict's message which relaxations are not changes of the stated number."""
    notes = []
    for name, by in error.relaxation.items():
        if (rows := written(model.constraints[name])) is None or not 0 < by < np.inf:
            continue
        if rows.denominator is not None:
            notes.append(f"For the ratio in {name!r}, that amount is times its denominator.")
        if rows.quantile_axis is not None:
            notes.append(f"For the quantile in {name!r}, that amount is a probability, not a time.")
    error.args = (" ".join((str(error), *notes)),)


def _doubts(optimum: Optimum, name: str) -> list[str]:
    rows, notes = optimum.rows(name), []
    if rows is not None and rows.denominator is not None:
        below = value_of(rows.denominator, optimum.maximiser).ravel()
        if ((below < -ZERO) & (rows.sense != 0)).any():
            raise DataError(
                f"An inequality on a ratio needs a positive denominator, and that of {name!r} is "
                f"{below.min():.4g} at the fit. Negate both parts of the ratio, or multiply it out."
            )
        if empty := int((np.abs(below) <= ZERO).sum()):
            where = f" in {empty:,} of its {len(rows):,} rows" if len(rows) > 1 else ""
            notes.append(
                f"The denominator of {name!r} is 0 at the fit{where}, so the ratio is undefined "
                "there and the constraint holds only as 0 = 0. Condition on a wider event."
            )
    if rows is not None and rows.quantile_axis is not None and rows.weight == np.inf:
        miss = rows.sense * (value_of(rows.form, optimum.maximiser).ravel() - rows.rhs)
        if (miss[rows.quantile_axis > 0] > LEVEL_TOLERANCE).any():
            notes.append(
                f"{name!r} holds only to within {miss.max():.1g} in probability, which may leave "
                "the quantile at the next jump. Use the default solver, or a smaller tol."
            )
    return notes
