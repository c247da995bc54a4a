"""Ren's estimator, as a convex program."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.closed_forms import ren
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.ren_late_entry import with_late_entry
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.kinds import Demands
from bivsurv_opt.support.points import Points, PointSupport
from bivsurv_opt.support.search import distinct


class Ren(Problem):
    """Maximum likelihood for the joint distribution of a censored lifetime and a covariate.

    With no added constraint, each covariate value gets its share of the sample times its own
    Kaplan–Meier curve (eq. 2.3 of the paper). For a continuous covariate that estimate is
    inconsistent, and a warning says so. An adjustment cures this.

    Parameters
    ----------
    sample : Sample
        A right-censored lifetime and a covariate. With entry times, the curve at each value is
        Kaplan–Meier's with delayed entry, and no adjustment can be used.
    adjustment : {"none", "naive", "neighborhood"}, default "none"
        How to spread the mass that lies beyond a covariate value's last time, as described in
        `ren_closed_form`. An adjustment leaves the likelihood unchanged. It cannot be combined
        with constraints, because it moves mass after the solve.
    radius : float or array_like, optional
        For ``"neighborhood"``, one radius or one for each component of the covariate. The default
        is the component's range divided by √n.

    See Also
    --------
    ren_closed_form : The same estimate from its formula, without constraints or duals.

    References
    ----------
    Ren, J.-J. (2016). Empirical likelihood bivariate nonparametric maximum likelihood estimator
    with right censored data and continuous covariate. Statistics and Its Interface 9.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.with_covariate([1, 2, 3, 4], [1, 1, 0, 1], ["a", "a", "b", "b"])
    >>> print(bs.Ren(sample).solve().conditional(1, at="a").survival(1).round(6))
    0.5
    """

    method = "ren"
    kinds = ("covariate",)
    takes_entry = True

    def __init__(
        self, sample: Sample, adjustment: ren.Adjustment = "none", radius: ArrayLike | None = None
    ) -> None:
        super().__init__(sample, adjustment=adjustment, radius=radius)
        ren.checked_radius(sample, adjustment, radius)
        if sample.entry is not None and adjustment != "none":
            raise DataError(
                "Ren's adjustments take no account of entry times. Use adjustment='none', and "
                "merge a continuous covariate's values into a few levels."
            )

    def design(self) -> Design:
        sample = self.sample
        values = Margin.on(distinct(sample.left[1]))
        unadjusted = self.options["adjustment"] == "none"
        design = Design(
            cells=_Rays(lines=((), (values,)), sample=sample, **self.options),
            warnings=ren.inconsistency(sample) if unadjusted else [],
        )
        return design if sample.entry is None else with_late_entry(design, sample)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rays(Points):
    """The points on each covariate value's ray, whose tail an adjustment spreads."""

    sample: Sample
    adjustment: ren.Adjustment
    radius: ArrayLike | None

    def lay(self, sample: Sample, demands: Demands) -> PointSupport:
        laid = super().lay(sample, demands)
        return _RaySupport(laid.layout, laid.cells, laid.mirrors)

    def finished(self, maximiser: Distribution, is_constrained: bool) -> Distribution:
        if self.adjustment != "none" and is_constrained:
            raise DataError(
                "An adjustment moves mass after the solve, which could break a constraint. Use "
                "adjustment='none' with constraints."
            )
        return DiscreteDistribution(
            ren.adjusted(maximiser.atoms, self.sample, self.adjustment, self.radius)
        )


class _RaySupport(PointSupport):
    """Cells whose start is eq. 2.3, which is the optimum unless something is added."""

    def first_masses(self) -> Floats:
        layout, counts = self.layout, np.empty((3, len(self)))
        mass = _hand_on(layout.boxes, self.weights, self.cells.index, *layout.shape, counts)
        # A cell that a constraint has added needs some mass to start from.
        return mass / mass.sum() if mass.all() else super().first_masses()


@kernel
def _hand_on(
    boxes: Ints, weights: Floats, index: Ints, lines: int, values: int, counts: Floats
) -> Floats:
    """Kaplan–Meier within each value, for boxes in order of their first line.

    Each box is counted at its first cell. One that reaches the last line is censored, and hands
    its weight on to those at risk there, or keeps it in the tail if there is none.
    """
    died, lost, at_risk = counts[0], counts[1], counts[2]
    waiting, box = np.zeros((values + 1, 2)), 0
    for cell in range(len(died)):
        while box < len(boxes) and boxes[box, 0] <= index[0, cell]:
            waiting[boxes[box, 2], int(boxes[box, 1] == lines)] += weights[box]
            box += 1
        value = index[1, cell]
        died[cell], lost[cell] = waiting[value, 0], waiting[value, 1]
        waiting[value, 0] = waiting[value, 1] = 0.0
    later, inflation = np.zeros(values), np.ones(values)
    for cell in range(len(died) - 1, -1, -1):
        at_risk[cell] = later[index[1, cell]] + died[cell]
        later[index[1, cell]] = at_risk[cell] + lost[cell]
    for cell in range(len(died)):
        if at_risk[cell] > 0:
            inflation[index[1, cell]] *= 1 + lost[cell] / at_risk[cell]
        died[cell] = inflation[index[1, cell]] * (died[cell] if at_risk[cell] > 0 else lost[cell])
    return died
