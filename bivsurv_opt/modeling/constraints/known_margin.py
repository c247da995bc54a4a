"""A margin that is known at some times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, abridged
from bivsurv_opt.modeling.traits import OF_ONE_MARGIN, Traits
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.grid import Grid


@dataclass(frozen=True, eq=False)
class KnownMargin(Constraint):
    """One margin is known at some times, as from a life table: P(T > t) = survival(t).

    Parameters
    ----------
    axis : int
        The lifetime, counted from 1.
    times : array_like
        The times at which its survival function is known.
    survival : array_like, callable or SciPy distribution
        P(T > t) at those times. A function or a distribution is evaluated at once, so later
        changes to it do not affect the constraint.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from scipy.stats import expon
    >>> table = bs.KnownMargin(1, [30, 100], expon(scale=100))
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(table=table).solve()
    >>> fit.margin(1).survival([30, 100]).round(3)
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

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        shown = np.unique(np.r_[:4, -1] % len(self.times)) if len(self.times) else ()
        rows = [f"P(T{self.axis} > {self.times[k]:g}) = {self.survival[k]:.6g}" for k in shown]
        return replace(
            OF_ONE_MARGIN,
            formula=abridged(rows, ", "),
            fixes=lambda _: {self.axis - 1: (self.times, self.survival)},
        )

    def rows(self, grid: Grid) -> Rows:
        return (marginal(self.axis, self.times) == self.survival).labelled(time=self.times)

    def __repr__(self) -> str:
        return f"KnownMargin(axis={self.axis}, at {len(self.times)} times)"
