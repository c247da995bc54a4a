"""Constraints that fix a margin."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import CellSums
from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, Soft, rows_of
from bivsurv_opt.samples.lifetimes import ORDINALS, axis_index
from bivsurv_opt.support.grid import Grid, Margin
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.terms import NO_TERMS


def marginal(axis: int, after: ArrayLike, up_to: ArrayLike = np.inf) -> Probability:
    """P(after < T ≤ up_to) for one lifetime, counted from 1."""
    return Probability(**{ORDINALS[axis_index(axis)]: (after, up_to)})


@dataclass(frozen=True)
class KaplanMeierMargins(Constraint):
    """Each margin is Kaplan–Meier's estimate, or Turnbull's for interval-censored data.

    The rows are P(T = t) = the estimate's mass at t: Hutson's eq. 20–21. The last row follows
    from the others, so its dual is set to 0, and the dual at t is the gain from moving marginal
    mass to t from the last time. With a `band`, they are |P(T > t) − estimate| ≤ band instead.

    Args:
        axis: 1, 2, … for one margin; all by default.
        band: How far the marginal survival function may stray from the estimate.
    """

    axis: int | None = None
    band: float = 0.0

    def __post_init__(self) -> None:
        if self.axis is not None:
            axis_index(self.axis)
        if not 0 <= self.band < np.inf:
            raise DataError(f"The band is {self.band!r}. Give a width of 0 or more.")

    def rows(self, grid: Grid) -> Rows:
        one_axis = self._within_band if self.band else self._exactly
        return reduce(and_, (one_axis(grid, axis) for axis in _axes(self, grid)))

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


@dataclass(frozen=True, eq=False)
class KnownMargin(Constraint):
    """One margin is known at some times: P(T > t) = survival(t).

    Args:
        axis: Which lifetime, from 1.
        times: Where it is known.
        survival: The values there, or a SciPy distribution, or a function of the times.

    >>> from scipy.stats import expon
    >>> KnownMargin(1, [30, 100], expon(scale=100)).survival.round(3)
    array([0.741, 0.368])
    """

    axis: int
    times: Any
    survival: Any

    def __post_init__(self) -> None:
        axis_index(self.axis)
        times = np.array(self.times, dtype=float, ndmin=1)
        curve = getattr(self.survival, "sf", self.survival)
        values = np.array(curve(times) if callable(curve) else curve, dtype=float, ndmin=1)
        if times.ndim != 1 or values.shape != times.shape or not np.isfinite(times).all():
            raise DataError("KnownMargin needs a list of finite times and one value for each.")
        order = times.argsort()
        if not (np.diff(np.r_[1, values[order], 0]) <= 0).all():
            raise DataError(
                "KnownMargin's values must be P(T > t): between 0 and 1, and never rising with "
                "time. Subtract a distribution function from 1 first."
            )
        object.__setattr__(self, "times", times[order])
        object.__setattr__(self, "survival", values[order])

    def rows(self, grid: Grid) -> Rows:
        return (marginal(self.axis, self.times) == self.survival).labelled(time=self.times)

    def __repr__(self) -> str:
        return f"KnownMargin(axis={self.axis}, at {len(self.times)} times)"


@dataclass(frozen=True)
class UniformMargin(Constraint):
    """A spline copula's margin is uniform, so that the estimate's is Kaplan–Meier's or Turnbull's.

    The rows are: the mass of each spline of this axis = its area. Each is labelled by the time at
    its middle. The last row follows from the others, so a dual is the gain from moving marginal
    mass to that spline from the last.
    """

    axis: int
    basis: Callable[[], Basis] = field(repr=False)

    def rows(self, grid: Grid) -> Rows:
        basis = self.basis()
        splines = np.indices((basis.size,) * len(grid.axes))[self.axis - 1].ravel()
        weights = sparse.csr_array((np.ones(len(splines)), (splines, np.arange(len(splines)))))
        form, spline = (
            CellSums(NO_TERMS, np.zeros(basis.size), weights=weights),
            np.arange(basis.size),
        )
        rows = Comparison(form, basis.weights, 0 * spline, repr(self), implied=spline == spline[-1])
        return rows.labelled(time=basis.middles())


class OnTrial(Soft):
    """A constraint that is being relaxed. Those that rest on a margin that it fixes stay put."""


def confinement(constraint: object, grid: Grid) -> dict[int, Margin]:
    """The only times that a constraint allows, for each axis, from 0, that it confines."""
    if isinstance(constraint, KaplanMeierMargins) and not constraint.band:
        return {axis - 1: grid.margin(axis) for axis in _axes(constraint, grid)}
    return {}


def fixed_by(constraint: object, grid: Grid) -> dict[int, tuple[Floats, Floats]]:
    """Times, and the values that a constraint gives P(T > t) there, for each axis that it fixes."""
    if isinstance(constraint, OnTrial):
        return fixed_by(constraint.constraint, grid)
    if isinstance(constraint, KnownMargin):
        return {constraint.axis - 1: (constraint.times, constraint.survival)}
    margins = confinement(constraint, grid)
    if isinstance(constraint, UniformMargin):
        margins = {constraint.axis - 1: grid.margin(constraint.axis)}
    return {a: (m.times, np.append(m.mass[:0:-1].cumsum()[::-1], 0)) for a, m in margins.items()}


def _axes(margins: KaplanMeierMargins, grid: Grid) -> tuple[int, ...]:
    return tuple(grid.axes) if margins.axis is None else (margins.axis,)
