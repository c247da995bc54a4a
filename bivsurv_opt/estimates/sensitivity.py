"""The one-sided slopes of the optimum in each right-hand side, as a table and as a warning."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.dual_ranges import SAME, DualRanges
from bivsurv_opt.estimates.duals import row_text
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.model import Labels
from bivsurv_opt.solvers.threads import blas_threads


def sensitivity_table(optimum: Optimum, name: str) -> pd.DataFrame:
    """A row for each row of a constraint: at, dual, slope_below and slope_above."""
    if not isinstance(name, str) or name not in optimum.model.constraints:
        names = ", ".join(map(repr, optimum.model.constraints))
        known = f"The constraints are {names}." if names else "This fit has no constraints."
        raise DataError(f"No constraint is named {name!r}. {known}")
    if not optimum.certificate.holds:
        raise DataError(
            "This point is not certified, so it has no slopes. Solve the problem first."
        )
    with blas_threads():
        ends = [DualRanges(each).of_rows(name) for each in optimum.holding(name).values()]
    above, below = np.hstack(ends)[:, optimum.row_order(name)] + 0.0
    activity = optimum.activities[name]
    return pd.DataFrame(
        {"at": activity.at(), "dual": activity.dual, "slope_below": below, "slope_above": above}
    )


def dual_warnings(optimum: Optimum, names: list[str]) -> dict[str, str]:
    """A warning for each of these constraints whose duals are not all 0, and are not unique."""
    if not optimum.certificate.holds:
        return {}
    ranges: dict[Labels, DualRanges] = {}
    found: dict[str, str] = {}
    for name in names:
        for labels, component in optimum.holding(name).items():
            if name in found or not component.activities[name].dual.any():
                continue
            try:
                with blas_threads():
                    ranges[labels] = ranges.get(labels) or DualRanges(component)
                    example = ranges[labels].example(name)
            except BivsurvError as error:
                found[name] = f"Whether the duals of {name!r} are unique is not known. {error}"
                continue
            if example is not None:
                is_one_group = optimum.model.sample.groups and not component.model.sample.groups
                where = f" in group {labels[0]!r}" if is_one_group else ""
                found[name] = _in_words(name, where, *example, component.model.sample.n)
    return found


def _in_words(
    name: str, where: str, own: Activity, row: int, dual: np.ndarray, total: np.ndarray, n: float
) -> str:
    if len(own.rhs) == 1:
        text = f"The dual of {name!r}{where} is not unique: it may be {_between(dual)}."
    else:
        is_sum_unique = total[1] - total[0] <= SAME * n / own.scale.max()
        summed = f"is {total[0]:.5g}" if is_sum_unique else f"may be {_between(total)}"
        text = (
            f"The duals of {name!r}{where} are not unique. The one at {row_text(own.labels, row)} "
            f"may be {_between(dual)}, and their sum {summed}."
        )
    return (
        f"{text} Another solver may report other values. Read the slopes in "
        f"fit.sensitivity({name!r}) instead."
    )


def _between(ends: np.ndarray) -> str:
    low, high = np.where(
        np.abs(ends) < 1e-6 * np.abs(ends[np.isfinite(ends)]).max(initial=1), 0, ends
    )
    if np.isinf(ends).all():
        return "any number"
    if np.isinf(ends).any():
        return f"any number {f'up to {high:.5g}' if low == -np.inf else f'from {low:.5g} upwards'}"
    return f"any number from {low:.5g} to {high:.5g}"
