"""The state of each constraint at a distribution: its values, slacks and duals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling.expressions.traced import Traced, slopes
from bivsurv_opt.modeling.expressions.trees import Values
from bivsurv_opt.modeling.forms import size_of
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.support.distribution import Distribution

ROUNDING = 1e-13  # a violation, in probability, that is no more than rounding
OUTSIDE = 1e-9  # the distance from a domain that is more than rounding


@dataclass(frozen=True, eq=False)
class Activity:
    """The value, right-hand side, sense and dual of each row of one named constraint.

    Attributes:
        labels: The rows' coordinates. A lone row has none.
        unit: About how much each row changes for a unit of probability.
    """

    value: Floats
    rhs: Floats
    sense: Ints
    dual: Floats
    labels: dict[str, Any] = field(default_factory=dict)
    is_soft: bool = False
    unit: Floats | None = None

    @classmethod
    def of_rows(cls, rows: Comparison, at: Distribution, dual: Floats | None = None) -> Activity:
        value, dual = rows.stated(at, np.zeros(len(rows)) if dual is None else dual)
        unit = size_of(rows.form, at)
        if rows.denominator is not None:
            below = size_of(rows.denominator, at)
            unit = np.where(below > 0, unit / np.where(below > 0, below, 1), unit)
        return cls(value, rows.rhs, rows.sense, dual, rows.coordinates, rows.weight < np.inf, unit)

    @classmethod
    def of_expressions(
        cls, part: Traced, values: Values, units: Values, dual: Floats | None
    ) -> Activity:
        """With no `dual` it was not imposed, and so may be outside its atoms' domain."""
        value, sense = np.concatenate([side.value(values) for side in part.sides]), part.sense
        if dual is None and replace(part, sides=()).violation(values, units) > OUTSIDE:
            value = np.where(sense < 0, -np.inf, np.inf)
        unit = np.concatenate([slopes(side, values, units) for side in part.sides])
        dual = np.zeros(len(value)) if dual is None else dual
        return cls(value, part.rhs, sense, dual, part.labels, unit=unit)

    @property
    def slack(self) -> Floats:
        """The room left in each row, negative where it is violated."""
        with np.errstate(invalid="ignore"):
            excess = self.value - self.rhs
        return (
            np.where(self.sense == 0, -np.abs(excess), np.where(self.sense > 0, -excess, excess))
            + 0.0
        )

    @property
    def scale(self) -> Floats:
        size = np.nan_to_num(np.abs(self.rhs), posinf=0)
        return (
            np.maximum(size, 1)
            if self.unit is None
            else np.maximum(self.unit, 1e-6 * size + 1e-300)
        )

    def adds_up(self, tolerance: float, noise: float) -> bool:
        """Whether many small violations may together exceed the tolerance.

        If m rows are second differences of a curve, their violations can add up m² times in the
        curve. An equality that repeats imposed rows is not counted within their error, `noise`.
        """
        misses = -self.slack / self.scale
        misses = misses[misses > np.where(self.sense == 0, max(noise, ROUNDING), ROUNDING)]
        return len(misses) >= 3 and bool(len(misses) * misses.sum() > tolerance)

    def is_met(self, tolerance: float) -> bool:
        """Whether every row holds to within this much probability."""
        return bool((self.slack >= -tolerance * self.scale).all())

    def active(self, tolerance: float, n: float) -> Bools:
        """The rows with no room, or with less room than their dual is large."""
        with np.errstate(over="ignore"):
            room = self.slack / self.scale
            return (room <= tolerance) | (np.abs(self.dual) * self.scale > n * room)

    def at(self) -> pd.Series:
        """The column `at` of a table of the rows."""
        return pd.Series(row_labels(self.labels), dtype=object)

    def index(self) -> pd.Index:
        """The index of a Series of the rows, which must have labels."""
        return _index(self.labels)


def row_labels(labels: Mapping[str, Any]) -> list[Any]:
    """Each row's label, or tuple of labels. A lone row has None."""
    return list(_index(labels)) if labels else [None]


def _index(labels: Mapping[str, Any]) -> pd.Index:
    if len(labels) == 1:
        ((name, values),) = labels.items()
        return pd.Index(values, name=name)
    return pd.MultiIndex.from_arrays(list(labels.values()), names=list(labels))
