"""Ren's estimator, as a convex program."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.closed_forms import ren
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.grid import Margin


class Ren(Problem):
    """Maximum likelihood for a censored lifetime and a covariate (Ren 2016, eq. 2.3).

    The cells are each covariate value's event times and its tail. Without an adjustment the
    estimate is inconsistent for a continuous covariate, and a warning says so. An adjustment
    spreads each tail along its ray as in `ren_closed_form`, which leaves the likelihood as it is.

    Args:
        sample: A lifetime with a covariate.
        adjustment: ``"none"``, ``"naive"`` or ``"neighborhood"``.
        radius: The neighbourhood's radius; range/√n by default.

    >>> groups = Sample.with_covariate([1, 2, 3, 4], [1, 1, 0, 1], ["a", "a", "b", "b"])
    >>> print(Ren(groups).solve().cdf(4, "b").round(6))
    1.0
    """

    method = "ren"
    _kinds = ("covariate",)

    def __init__(
        self, sample: Sample, adjustment: ren.Adjustment = "none", radius: ArrayLike | None = None
    ) -> None:
        super().__init__(sample, adjustment=adjustment, radius=radius)
        ren.checked_radius(sample, adjustment, radius)

    @cached_property
    def _values(self) -> Margin:
        values = np.unique(self.sample.left[1])
        return Margin(values, values, np.zeros(len(values)))

    def _lines(self, axis: int) -> Margin | None:
        return self._values if axis else None

    def _start(self) -> Atoms:
        return ren.formula_atoms(self.sample)

    def _finished(self, atoms: Atoms) -> Atoms:
        if self._options["adjustment"] != "none" and self.constraints:
            raise DataError(
                "An adjustment moves mass after the solve, which could break a constraint. Use "
                "adjustment='none' with constraints."
            )
        return ren.adjusted(atoms, self.sample, **self._options)

    def _warnings(self) -> list[str]:
        unadjusted = self._options["adjustment"] == "none"
        return super()._warnings() + (ren.inconsistency(self.sample) if unadjusted else [])
