"""Ren's estimator, as a convex program."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.closed_forms import ren
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution, Listed
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.points import Points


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
    kinds = ("covariate",)

    def __init__(
        self, sample: Sample, adjustment: ren.Adjustment = "none", radius: ArrayLike | None = None
    ) -> None:
        super().__init__(sample, adjustment=adjustment, radius=radius)
        ren.checked_radius(sample, adjustment, radius)

    def design(self) -> Design:
        sample = self.sample
        values = Margin.on(np.unique(sample.left[1]))
        unadjusted = self.options["adjustment"] == "none"
        return Design(
            cells=_Rays(lines=((), (values,)), sample=sample, **self.options),
            start=self._formula,
            warnings=ren.inconsistency(sample) if unadjusted else [],
        )

    def _formula(self) -> Estimate:
        return Plain(self.sample, self.method, Listed(ren.formula_atoms(self.sample)))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rays(Points):
    """The points on each covariate value's ray, whose tail an adjustment spreads."""

    sample: Sample
    adjustment: ren.Adjustment
    radius: ArrayLike | None

    def finished(self, maximiser: Distribution, is_constrained: bool) -> Distribution:
        if self.adjustment != "none" and is_constrained:
            raise DataError(
                "An adjustment moves mass after the solve, which could break a constraint. Use "
                "adjustment='none' with constraints."
            )
        return Listed(ren.adjusted(maximiser.atoms, self.sample, self.adjustment, self.radius))
