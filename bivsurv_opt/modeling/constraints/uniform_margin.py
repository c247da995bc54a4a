"""The margin of a spline copula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.forms import CellSums
from bivsurv_opt.modeling.margins import survival_steps
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows
from bivsurv_opt.modeling.traits import OF_ONE_MARGIN, Traits
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.terms import NO_TERMS


@dataclass(frozen=True)
class UniformMargin(Constraint, declarable=False):
    """A spline copula's margin is uniform, so that the estimate's is Kaplan–Meier's or Turnbull's.

    The rows are: the mass of each spline of this axis = its area. Each is labelled by the time at
    its middle. The last row follows from the others, so a dual is the gain from moving marginal
    mass to that spline from the last.
    """

    axis: int
    basis: Callable[[], Basis] = field(repr=False)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        formula = f"P(T{self.axis} > t) = its estimate from T{self.axis} alone, for every t"
        return replace(OF_ONE_MARGIN, formula=formula, fixes=self._fixed, is_relaxable=False)

    def rows(self, grid: Grid) -> Rows:
        basis = self.basis()
        splines = np.indices((basis.size,) * len(grid.axes))[self.axis - 1].ravel()
        weights = np.eye(basis.size)[:, splines]
        form, spline = (
            CellSums(NO_TERMS, np.zeros(basis.size), weights=weights),
            np.arange(basis.size),
        )
        rows = Comparison(form, basis.weights, 0 * spline, repr(self), implied=spline == spline[-1])
        return rows.labelled(time=basis.middles())

    def _fixed(self, grid: Grid) -> dict[int, tuple[Floats, Floats]]:
        return {self.axis - 1: survival_steps(grid.margin(self.axis))}
