"""Margins that equal their nonparametric estimates, or stay near them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.margins import marginal, survival_steps
from bivsurv_opt.modeling.rows import Constraint, Rows, rows_of
from bivsurv_opt.modeling.traits import OF_ONE_MARGIN, Traits
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.grid import Grid, Margin


@dataclass(frozen=True)
class KaplanMeierMargins(Constraint):
    """Each margin equals its Kaplan–Meier estimate, or Turnbull's for interval-censored data.

    There is a row for each time at which the estimate has mass, which says that P(T = t) equals
    that mass. The last row follows from the others, so its dual is set to 0. The dual at t is then
    the gain from moving marginal mass from the last time to t.

    Parameters
    ----------
    axis : int, optional
        The lifetime whose margin is fixed, counted from 1. By default all margins are.
    band : float, default 0
        How far the marginal survival function may lie from the estimate. If it is positive, the
        rows are the two sides of ``|P(T > t) − estimate| ≤ band`` at each time.

    References
    ----------
    Hutson, A. D. (2016). Nonparametric rank based estimation of bivariate densities given
    censored data conditional on marginal probabilities. Journal of Statistical Distributions and
    Applications 3:9. Equations 20 and 21.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> exact = problem.subject_to(bs.KaplanMeierMargins()).solve()
    >>> near = problem.subject_to(bs.KaplanMeierMargins(band=0.01)).solve()
    >>> exact.log_likelihood < near.log_likelihood
    True
    """

    axis: int | None = None
    band: float = 0.0

    def __post_init__(self) -> None:
        if self.axis is not None:
            axis_index(self.axis)
        if not 0 <= self.band < np.inf:
            raise DataError(f"The band is {self.band!r}. Give a width of 0 or more.")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        k = self.axis or "j"
        formula = (
            f"|P(T{k} > t) − its estimate from T{k} alone| ≤ {self.band:g} for every t"
            if self.band
            else f"P(T{k} = t) = its estimate from T{k} alone, for every t"
        ) + " and j" * (self.axis is None)
        return replace(OF_ONE_MARGIN, formula=formula, confines=self._margins, fixes=self._fixed)

    def rows(self, grid: Grid) -> Rows:
        one_axis = self._within_band if self.band else self._exactly
        return reduce(and_, (one_axis(grid, axis) for axis in self._axes(grid)))

    def _exactly(self, grid: Grid, axis: int) -> Rows:
        margin = grid.margin(axis)
        edges = np.concatenate(([-np.inf], margin.times[:-1], [np.inf]))
        rows = marginal(axis, edges[:-1], edges[1:]) == margin.mass
        labelled = rows_of(self._label(rows, axis, time=margin.times), grid)
        return replace(labelled, implied=edges[1:] == np.inf)

    def _within_band(self, grid: Grid, axis: int) -> Rows:
        times = grid.times(axis)
        survival, centre = marginal(axis, times), grid.margin(axis).survival(times)
        lower = self._label(survival >= centre - self.band, axis, side="lower", time=times)
        return lower & self._label(survival <= centre + self.band, axis, side="upper", time=times)

    def _label(self, rows: Rows, axis: int, **labels: ArrayLike) -> Rows:
        return rows.labelled(**labels) if self.axis else rows.labelled(axis=axis, **labels)

    def _axes(self, grid: Grid) -> tuple[int, ...]:
        return tuple(grid.axes) if self.axis is None else (self.axis,)

    def _margins(self, grid: Grid) -> dict[int, Margin]:
        return {} if self.band else {axis - 1: grid.margin(axis) for axis in self._axes(grid)}

    def _fixed(self, grid: Grid) -> dict[int, tuple[Floats, Floats]]:
        return {axis: survival_steps(margin) for axis, margin in self._margins(grid).items()}
