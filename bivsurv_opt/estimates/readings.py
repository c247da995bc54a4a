"""The state of each constraint at a distribution: its values, slacks and duals."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import Support


@dataclass(frozen=True, eq=False)
class Reading:
    """The rows of one named constraint. `labels` are its coordinates; a lone row has none."""

    value: Floats
    rhs: Floats
    sense: Ints
    dual: Floats
    labels: dict[str, Any] = field(default_factory=dict)
    is_soft: bool = False

    @classmethod
    def of_rows(cls, rows: Comparison, at: Distribution, dual: Floats | None = None) -> Reading:
        value, dual = rows.stated(at, np.zeros(len(rows)) if dual is None else dual)
        labels = rows.labels or ({"row": np.arange(len(rows))} if rows.form.shape else {})
        return cls(value, rows.rhs, rows.sense, dual, labels, rows.weight < np.inf)

    @classmethod
    def of_raw(
        cls, name: str, part: raw.Raw, cells: Support, masses: Floats, dual: Floats | None = None
    ) -> Reading:
        """`cells` holds every cell that the constraint sees, with or without mass."""
        import cvxpy as cp

        mass = cp.Variable(len(masses))
        mass.value = masses
        view = raw.View(cells, mass)
        sides = raw.constraints_of(name, part, view)
        rhs, sense = raw.senses_of(sides)
        value = np.concatenate(
            [s.rhs * np.nan if s.expression.value is None else s.expression.value for s in sides]
        )
        labels = {} if len(rhs) == 1 else {"row": np.arange(len(rhs))}
        if view.saw_cells and 1 < len(rhs) == len(masses):
            labels = {str(column): values.to_numpy() for column, values in view.cells.items()}
        return cls(value, rhs, sense, np.zeros(len(rhs)) if dual is None else dual, labels)

    @property
    def slack(self) -> Floats:
        """The room left in each row, negative where it is violated."""
        excess = self.value - self.rhs
        return np.where(self.sense == 0, -np.abs(excess), -self.sense * excess) + 0.0

    @property
    def scale(self) -> Floats:
        return np.maximum(np.abs(self.rhs), 1)

    def is_met(self, tolerance: float) -> bool:
        return bool((self.slack >= -tolerance * self.scale).all())

    def active(self, tolerance: float, n: float) -> Bools:
        """The rows with no room, or with less room than their dual is large."""
        room = self.slack / self.scale
        return (room <= tolerance) | (np.abs(self.dual) * self.scale > n * room)

    def index(self) -> pd.Index:
        if len(self.labels) == 1:
            ((name, values),) = self.labels.items()
            return pd.Index(values, name=name)
        return pd.MultiIndex.from_arrays(list(self.labels.values()), names=list(self.labels))
