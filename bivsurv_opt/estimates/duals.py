"""Dual variables and constraint activity, as tables and in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.modeling.rows import written

RESERVED = ("total_mass", "observations", "reduced_cost")
COLUMNS = ["constraint", "at", "value", "rhs", "slack", "dual", "active"]


class Duals(Mapping[str, Any]):
    """∂(optimal objective)/∂(right-hand side), by name: a float, or a Series for a family.

    Beside the constraints' names, every problem has:

    - ``"total_mass"``: the dual of Σ p = 1.
    - ``"observations"``: each row's multiplier w / P(its box), by position in the input.
    - ``"reduced_cost"``: for each cell, the change for each unit of mass forced onto it; never
      positive, and 0 where there is mass.
    """

    def __init__(self, names: tuple[str, ...], compute: Callable[[str], Any]) -> None:
        self._names, self._compute = (*names, *RESERVED), compute

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(f"No dual is named {name!r}. The names are: {', '.join(self._names)}.")
        return self._compute(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Duals: {', '.join(self._names)}>"


def constraint_dual(activity: Activity) -> Any:
    """A constraint's duals on its own coordinates."""
    if not activity.labels:
        return float(activity.dual[0])
    return pd.Series(activity.dual, activity.index(), name="dual", copy=True)


def activity_table(activities: Mapping[str, Activity], tolerance: float, n: float) -> pd.DataFrame:
    """One row for each row of each constraint."""
    tables = []
    for name, activity in activities.items():
        columns = (
            name,
            activity.at(),
            activity.value,
            activity.rhs,
            activity.slack,
            activity.dual,
        )
        tables.append(
            pd.DataFrame(dict(zip(COLUMNS, (*columns, activity.active(tolerance, n)), strict=True)))
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def in_words(name: str, constraint: object, activity: Activity, tolerance: float, n: float) -> str:
    """Whether a constraint binds, and what relaxing it would gain at first."""
    binding = activity.active(tolerance, n) & (
        np.abs(activity.dual) * activity.scale > tolerance * n
    )
    if not binding.any():
        room = activity.slack.min(initial=np.inf)
        spare = f", with {room:.4g} to spare" if tolerance < room < np.inf else ""
        return f"{name} holds at no cost{spare}; relaxing it gains nothing."
    row = int(np.abs(activity.dual * binding).argmax())
    dual, step = activity.dual[row], 10 ** np.floor(np.log10(activity.scale[row])) / 100
    missed = -activity.slack.min()
    state = f"is missed by {missed:.4g}" if activity.is_soft and missed > tolerance else "binds"
    if activity.labels:
        where = row_text(activity.labels, row)
        state += f" in {binding.sum():,} of {len(binding):,} rows, hardest at {where}"
    change, moved, gain = "raising" if dual > 0 else "lowering", "the right-hand side", "at most"
    if (rows := written(constraint)) is not None:
        if rows.quantile_axis is not None and rows.quantile_axis[row]:
            moved = "the probability of outlasting that time"
        if rows.denominator is not None:  # the optimum is not concave in a ratio
            gain = "about"
    return (
        f"{name} {state} (dual {dual:+.5g}); {change} {moved} by {step:g} would gain "
        f"{gain} {abs(dual) * step:.3g}."
    )


def row_text(labels: Mapping[str, Any], row: int) -> str:
    """One row's coordinates as a message shows them."""
    return ", ".join(f"{key} = {label_text(values[row])}" for key, values in labels.items())


def label_text(value: Any) -> str:
    """A time or a label as a message shows it."""
    return f"{value:g}" if isinstance(value, float) else str(value)
