"""Lifetimes that have one distribution."""

from __future__ import annotations

from dataclasses import dataclass

from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, together
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid


@dataclass(frozen=True)
class EqualMargins(Constraint):
    """The lifetimes have one distribution: S1(t) = S2(t) for every t, and so for any others."""

    traits = Traits(groups=(), on_margins=True)

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        rows = {axis: marginal(1, times) == marginal(axis, times) for axis in grid.axes[1:]}
        if len(rows) == 1:
            return rows[2].labelled(time=times)
        return together(*(each.labelled(axis=axis, time=times) for axis, each in rows.items()))
