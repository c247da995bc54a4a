"""A spline copula under fixed margins, for continuous data of any size."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import prod
from numbers import Integral
from typing import Any, Self, cast

import numpy as np

from bivsurv_opt.errors import DataError, InfeasibleError, LimitError, warn
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.likelihoods.sieve_design import MOST_SPLINES, spline_design
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.constraints.equal_margins import EqualMargins
from bivsurv_opt.modeling.constraints.exchangeable import Exchangeable
from bivsurv_opt.modeling.constraints.known_margin import KnownMargin
from bivsurv_opt.modeling.constraints.ordered import Ordered
from bivsurv_opt.modeling.constraints.quadrant_dependence import PositiveQuadrantDependence
from bivsurv_opt.modeling.constraints.stochastic_order import StochasticOrder
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Soft
from bivsurv_opt.samples.group_messages import naming
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.solvers.feasibility import can_be_met
from bivsurv_opt.support.kinds import Demands
from bivsurv_opt.support.splines.cells import SplineCells

FOR_CONSTRAINTS = (8, 24)  # tried in turn, if the chosen size cannot meet them
MOST_ROWS = 4_000_000  # of a family with one for each pair of times

ON_MARGINS, MARGIN_TOLERANCE = (EqualMargins, KnownMargin, StochasticOrder), 1e-8
UNSUITED = {
    Exchangeable: "needs equal margins, and Sieve fixes each at its own estimate. Use Campbell",
    Ordered: "needs cells that end at the diagonal, and splines cross it. Use Campbell",
}


class Sieve(Problem):
    """Maximum likelihood over spline copulas, with Kaplan–Meier's or Turnbull's margins.

    Each time is mapped through its margin, so that an observation is a box in the unit square. A
    cell is a product of two quadratic B-spline densities there, so there are K² cells whatever n
    is. Smoothing across the rays removes the bias that `Campbell` has on continuous data.

    The certificate is for this K and these margins: it does not say that no other K fits better.

    Args:
        sample: Right- or interval-censored pairs, or three lifetimes, which have K³ cells.
        size: K, from 1 (independence) to 48, or to 12 for three lifetimes. By default it is chosen
            from the data, before any constraint or penalty is added. If the constraints cannot be
            met with so few splines, `solve` takes more and warns.

    >>> import bivsurv_opt as bs
    >>> fit = Sieve(bs.datasets.load_diabetic(), size=5).solve()
    >>> fit.status, fit.problem.size, fit.certificate.cells
    ('optimal', 5, 25)
    """

    method = "sieve"
    most_lifetimes = 3

    def __init__(self, sample: Sample, size: int | None = None) -> None:
        require_kind(sample, type(self).__name__, *self.kinds, most=self.most_lifetimes)
        is_count = isinstance(size, Integral) and not isinstance(size, bool)
        most = MOST_SPLINES[sample.lifetimes]
        if size is not None and not (is_count and 1 <= size <= most):
            raise DataError(
                f"size is {size!r}. Give a whole number of splines from 1 to {most}, or "
                "leave it out to have it chosen from the data."
            )
        super().__init__(sample, size=size and int(size))

    @property
    def size(self) -> int:
        """K, as it was given or chosen; with groups, the largest that any has."""
        return cast(SplineCells, self.model.cells).side

    def design(self) -> Design:
        return spline_design(self.sample, margins_of(self.sample), self.options["size"])

    def solve(self, *arguments: Any, **options: Any) -> Fit:
        """As `Problem.solve`. `time_limit` does not interrupt the choice of K."""
        for labels, model in self._models():
            with naming(labels):
                _require_margins_met(model)
        try:
            return super().solve(*arguments, **options)
        except InfeasibleError as error:
            # Few splines can state only a weak dependence, which the user did not ask for.
            for size in () if self.options["size"] else FOR_CONSTRAINTS:
                size = min(size, MOST_SPLINES[self.sample.lifetimes])
                if size > self.size and (fit := self._solved_with(size, arguments, options)):
                    return fit
            error.args = (f"{error} This is for a sieve of size {self.size}.",)
            raise

    def _models(self) -> list[tuple[list[str], Model]]:
        """Each group's model after its label, or the one model."""
        by_group = [([label], self.within(label).model) for label in self.sample.groups]
        return by_group or [([], self.model)]

    def _solved_with(self, size: int, arguments: Any, options: Any) -> Fit | None:
        larger = type(self)(self.sample, size)
        larger = restated(larger, added=self.model.added, penalties=self.model.penalties)
        # Asked first, since to explain a conflict among many splines is slow, and is not needed.
        if not can_be_met(compile_model(larger.model, larger.constraints).program):
            return None
        with suppress(InfeasibleError):
            fit = larger.solve(*arguments, **options)
            message = (
                f"The constraints cannot be met with the {self.size} splines that the data chose, "
                f"so {size} were used. Give size={size} to every fit that you compare with this."
            )
            warn(message)
            return fit_of(fit.problem, replace(fit.optimum, warnings=(*fit.warnings, message)))
        return None

    def subject_to(self, *unnamed: Any, **named: Any) -> Self:
        self._require_few_rows(*unnamed, *named.values())
        return super().subject_to(*map(_suited, unnamed), **{n: _suited(named[n]) for n in named})

    def _require_few_rows(self, *constraints: Any) -> None:
        if any(isinstance(_hard(each), PositiveQuadrantDependence) for each in constraints):
            shapes = ([len(m.margins(axis).times) for axis in AXES] for _, m in self._models())
            first, second = max(shapes, key=prod)
            if first * second > MOST_ROWS:
                raise LimitError(
                    f"PositiveQuadrantDependence has a row for each of {first:,} × {second:,} "
                    f"pairs of times, and Sieve takes {MOST_ROWS:,}. State it at fewer times, as "
                    "Survival(s, t) >= the product of the margins there."
                )


def _require_margins_met(model: Model) -> None:
    """A family on the margins alone holds under every copula, or under none."""
    for name, constraint in model.added.items():
        if not isinstance(constraint, ON_MARGINS):
            continue
        independent = SplineCells(model.boxes, model.margins, 1).lay(model.boxes, Demands())
        rows = refine(model, [name]).rows[name]
        activity = Activity.of_rows(rows, independent.distribution(np.ones(1)))
        if not activity.is_met(MARGIN_TOLERANCE):
            misses = np.maximum(-activity.slack, 0)
            raise InfeasibleError(
                f"{name!r} concerns the margins alone. Sieve fixes each at its own estimate, "
                f"and those miss it by up to {misses.max():.3g}. Use Campbell, whose margins "
                "are free.",
                (*model.own, name),
                {**dict.fromkeys(model.own, np.inf), name: float(misses.sum())},
            )


def _hard(part: Any) -> Any:
    return part.constraint if isinstance(part, Soft) else part


def _suited(part: Any) -> Any:
    for kind, reason in UNSUITED.items():
        if isinstance(_hard(part), kind):
            raise DataError(f"{kind.__name__} {reason}.")
    return part
