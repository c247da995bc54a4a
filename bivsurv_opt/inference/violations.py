"""A constraint as a null hypothesis: by how much each of its rows fails under any estimate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.modeling.constraints.quadrant_dependence import PositiveQuadrantDependence
from bivsurv_opt.modeling.each_group import stacked
from bivsurv_opt.modeling.expressions.traced import Traced, slopes
from bivsurv_opt.modeling.expressions.view import trace
from bivsurv_opt.modeling.forms import size_of, value_of
from bivsurv_opt.modeling.functionals import Survival
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.modeling.ranks import RhoRows, SpearmanRho
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, as_one, bare, rows_of
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union
from bivsurv_opt.support.terms import POOLED, in_block

MOST_TIMES = 100  # of each axis, at which a family is tested
MOST_IN_PAIRS = 12  # the same, if it has a row for each pair of times
LEAST_AT_RISK = 10  # or a tenth of a smaller group


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Rows ``excess ~ 0``, where `sense` is 0 for =, 1 for ≤ and −1 for ≥.

    It is a statistic: called on an estimate, it gives each row's left side less its right.

    Attributes:
        unit: About how much each row changes for a unit of probability.
        labels: The rows' coordinates.
    """

    excess: Callable[[Distribution], Floats]
    sense: Ints
    unit: Floats
    labels: Mapping[str, Any]

    def __call__(self, estimate: Estimate) -> Floats:
        return self.excess(estimate.distribution)

    def violation(self, excess: Floats) -> Floats:
        """By how much rows with this excess fail. It is negative where they have room."""
        return np.where(self.sense == 0, np.abs(excess), self.sense * excess)


def hypothesis_on(constraint: Any, estimate: Estimate) -> Hypothesis:
    """The rows of any constraint that `Problem.subject_to` takes, at times that suit a test."""
    stated = as_one(constraint) if isinstance(constraint, list | tuple) else constraint
    if isinstance(plain := bare(stated), RhoRows):  # whose rows are for one pair of margins only
        sense = np.ravel(plain.sense)
        return Hypothesis(partial(_excess_of_rho, plain), sense, np.ones(len(sense)), plain.labels)
    if isinstance(stated, Constraint):
        rows, at = _rows(stated, estimate.sample), estimate.distribution
        unit = size_of((_rows(stated, estimate.sample, at) if rows.smooth else rows).form, at)
        return Hypothesis(partial(_excess, rows), rows.sense, unit, rows.coordinates)
    if isinstance(stated, type | Penalty | Quantity) or not callable(stated):
        raise DataError(
            f"The hypothesis is {stated!r}, which is not a constraint. Give a comparison such as "
            "bs.Survival(1, 1) == 0.5, or an instance such as bs.StochasticOrder(earlier=1)."
        )
    return _of_expressions(trace("The hypothesis", stated, False, _refuse_cells), estimate)


def _excess(rows: Comparison, at: Distribution) -> Floats:
    """A ratio N / D ~ r is taken as N − r D ~ 0, which is defined where D is 0."""
    return (rows.at(at) if rows.smooth else value_of(rows.form, at).ravel()) - rows.rhs


def _excess_of_rho(rows: RhoRows, at: Distribution) -> Floats:
    return SpearmanRho().under(in_block(at, rows.group)) - np.ravel(rows.rhs)


def _rows(constraint: Constraint, sample: Sample, near: Distribution | None = None) -> Comparison:
    """The rows, of which any that are not linear have the form of their tangents `near` there."""
    traits = traits_of(bare(constraint))
    if traits.mirrors_cells:
        constraint = _Symmetric()
    elif isinstance(bare(constraint), PositiveQuadrantDependence):
        constraint = _AboveOwnMargins()
    most = MOST_IN_PAIRS if traits.on_pairs_of_times or traits.mirrors_cells else MOST_TIMES
    named = [known_label(g, sample.groups) for g in traits.groups or () if g != POOLED]
    grid_of = partial(_TestGrid.of, most=most, shares_limit=traits.compares_lifetimes)
    grids = {
        label: replace(grid_of(sample.within(label)), expansion=near and near.within(label))
        for label in sample.groups
    }
    if not (grids and traits.groups == ()):
        parts = [sample.within(label) for label in named]
        rows = rows_of(constraint, replace(grid_of(sample, parts), _groups=grids, expansion=near))
        is_family = traits.groups is None and not isinstance(bare(constraint), Rows)
        if not (grids and is_family and rows.form.groups <= {POOLED}):
            return rows
    return stacked({label: rows_of(constraint, grid) for label, grid in grids.items()})


class _Symmetric(Constraint, declarable=False):
    """Exchangeability as S(s, t) = S(t, s). Rows on single cells would each hold too little."""

    def rows(self, grid: Grid) -> Rows:
        require_pair("Exchangeable", len(grid.axes), "Test estimate.pair(i, j), or EqualMargins")
        times = np.append(-np.inf, grid.pooled_times())
        s, t = (times[at] for at in np.triu_indices(len(times), 1))
        return (Survival(s, t) == Survival(t, s)).labelled(s=s, t=t)


class _AboveOwnMargins(Constraint, declarable=False):
    """Quadrant dependence, under the margins of whichever estimate it is asked of."""

    def rows(self, grid: Grid) -> Rows:
        require_pair("PositiveQuadrantDependence", len(grid.axes), "Fit sample.pair(i, j)")
        s, t = grid.times(1)[:, None], grid.times(2)
        return (Survival(s, t) - Survival(s, -np.inf) * Survival(-np.inf, t) >= 0).labelled(
            s=s, t=t
        )


@dataclass(frozen=True, eq=False)
class _TestGrid(Grid):
    """Event times at equal steps of rank, up to where few are at risk. It fixes no margin."""

    tested: Times = field(default=())

    @classmethod
    def of(cls, sample: Sample, parts: Any = (), *, most: int, shares_limit: bool) -> _TestGrid:
        """The grid on which these `parts` of a sample, or else the whole, are all well followed."""
        limits = np.min([_last_followed(each) for each in parts or [sample]], axis=0)
        if sample.kind == "covariate":
            limits[1] = np.inf
        elif shares_limit:
            limits[:] = limits.min()
        times = (finite_union(at[at <= end]) for at, end in zip(sample.right, limits, strict=True))
        tested = tuple(_thinned(each, most) for each in times)
        return cls(sample, NO_CUTS, margins_of(sample), tested=tested)

    def times(self, axis: int) -> Floats:
        return self.tested[self._index(axis)]


def _last_followed(sample: Sample) -> Floats:
    """For each axis, the last time that enough observations are known to have reached."""
    least, limits = min(LEAST_AT_RISK, sample.n / 10), []
    for left, right in zip(sample.left, sample.right, strict=True):
        reached = np.where(right < np.inf, right, left)
        order = np.argsort(-reached)
        limits.append(reached[order[sample.weights[order].cumsum().searchsorted(least)]])
    return np.array(limits)


def _thinned(times: Floats, most: int) -> Floats:
    if len(times) <= most:
        return times
    return times[((np.arange(most) + 0.5) * len(times) / most).astype(int)]


def _refuse_cells() -> Any:
    raise DataError(
        "Each resample has its own cells, so a hypothesis cannot use m.mass or m.cells. State it "
        "with functionals, as m[bs.Survival(s, t)]."
    )


def _of_expressions(part: Traced, estimate: Estimate) -> Hypothesis:
    if part.own or not all(side.sense in (-1, 0, 1) for side in part.sides):
        raise DataError(
            "A hypothesis in CVXPY must compare expressions of functionals, with no variable of "
            "its own. State it without one, or use bs.likelihood_ratio_test."
        )
    at = estimate.distribution
    units = {each.id: size_of(form, at).reshape(each.shape) for each, form in part.functionals}
    unit = np.concatenate([slopes(side, _inputs(part, at), units) for side in part.sides])
    labels = part.labels or ({"row": np.arange(len(unit))} if len(unit) > 1 else {})
    return Hypothesis(partial(_excess_of_expressions, part), part.sense, unit, labels)


def _inputs(part: Traced, at: Distribution) -> dict[int, Floats]:
    return {each.id: value_of(form, at).reshape(each.shape) for each, form in part.functionals}


def _excess_of_expressions(part: Traced, at: Distribution) -> Floats:
    values = _inputs(part, at)
    return np.concatenate([side.value(values) for side in part.sides]) - part.rhs
