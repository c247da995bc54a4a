"""A margin that is known at some times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.modeling.traits import OF_ONE_MARGIN, Traits
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.grid import Grid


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

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(OF_ONE_MARGIN, fixes=lambda _: {self.axis - 1: (self.times, self.survival)})

    def rows(self, grid: Grid) -> Rows:
        return (marginal(self.axis, self.times) == self.survival).labelled(time=self.times)

    def __repr__(self) -> str:
        return f"KnownMargin(axis={self.axis}, at {len(self.times)} times)"
