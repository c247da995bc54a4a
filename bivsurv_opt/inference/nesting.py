"""Whether one fit is another with more constraints, and how many parameters that costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.directions import NEGLIGIBLE, Directions, expanded_model, points_of
from bivsurv_opt.modeling.constraints.equal_margins import EqualMargins
from bivsurv_opt.modeling.constraints.exchangeable import Exchangeable
from bivsurv_opt.modeling.constraints.group_order import GroupOrder
from bivsurv_opt.modeling.constraints.known_margin import KnownMargin
from bivsurv_opt.modeling.constraints.ordered import Ordered
from bivsurv_opt.modeling.constraints.stochastic_order import StochasticOrder
from bivsurv_opt.modeling.forms import value_of
from bivsurv_opt.modeling.ranks import RhoRows
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Comparison, Constraint, JoinedRows
from bivsurv_opt.modeling.smooth_rows import SmoothRows
from bivsurv_opt.samples.row_table import columns, distinct_rows
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.groups.pooled import Pooled

PROBES = 6


def hypothesis_of(restricted: Fit, full: Fit) -> dict[str, Any]:
    """The constraints that only the restricted fit has. Fits that are not nested are refused."""
    if not same_data(restricted.sample, full.sample):
        raise DataError("The two fits are on different samples. Fit both to the same one.")
    if restricted.method != full.method:
        raise DataError(
            f"The fits are not nested: one is {restricted.method} and the other {full.method}. "
            "Make the first from the second's problem with subject_to."
        )
    given, kept = restricted.problem.constraints, full.problem.constraints
    for name, constraint in kept.items():
        is_stated = any(_implies(each, constraint) for each in given.values())
        if not (is_stated or _follows_row_by_row(restricted, constraint)):
            raise DataError(
                f"The fits are not nested: the restricted one lacks the full one's {name!r}. Give "
                "the restricted fit first, and make it from the other's problem with subject_to. "
                "To test equal curves against an order, add the reverse order."
            )
    added = {n: c for n, c in given.items() if not any(_implies(k, c) for k in kept.values())}
    if not added:
        raise DataError(
            "The restricted fit has no constraint that the full one lacks, so there is nothing to "
            "test. State the hypothesis with subject_to."
        )
    return added


def degrees_of_freedom(restricted: Fit, full: Fit) -> int:
    """How many fewer directions change the likelihood, on the regions that either fit uses.

    So a row that follows from others, or that concerns only empty regions, is not counted.
    """
    points = points_of(full.sample, restricted, full)
    observed = points.observed.to_dense()
    fewer, more = (
        np.linalg.matrix_rank(
            Directions.of(expanded_model(fit), points).project(observed), NEGLIGIBLE
        )
        for fit in (restricted, full)
    )
    return int(more - fewer)


def _follows_row_by_row(restricted: Fit, constraint: Any) -> bool:
    """Whether each row of a linear constraint is a multiple of some equality of a fit.

    Rows are compared by their values under a few random distributions on the observed times, so
    it does not matter how they were written.
    """
    if not isinstance(constraint, Constraint):
        return False
    model, name = restricted.problem.model, "the full fit's constraint"
    linear = [n for n, each in model.added.items() if isinstance(each, Constraint)]
    rows = refine(model.replacing(name, constraint), [*linear, name]).rows
    if name not in rows or any(each.smooth for each in rows.values()):
        return False
    points = [_random_distribution(restricted.sample, seed) for seed in range(PROBES)]

    def directions(own: Comparison) -> Floats:
        excess = np.array([value_of(own.form, at).ravel() - own.rhs for at in points]).T
        size = np.linalg.norm(excess, axis=1, keepdims=True)
        return np.where(size > NEGLIGIBLE, excess / np.maximum(size, NEGLIGIBLE), 0)

    wanted = directions(rows.pop(name))
    held = [np.zeros((1, PROBES)), *(directions(own)[own.sense == 0] for own in rows.values())]
    from scipy.spatial import KDTree

    return bool(KDTree(np.vstack([*held, -np.vstack(held)])).query(wanted)[0].max() < 1e-7)


def _random_distribution(sample: Sample, seed: int) -> Distribution:
    """Random masses on points that have every upper end of each axis, and infinity."""
    generator = np.random.default_rng(seed)
    ends = np.hstack([sample.right, np.full((sample.lifetimes, 1), np.inf)])

    def drawn() -> Distribution:
        times = generator.permuted(ends, axis=1)
        return DiscreteDistribution(Atoms(times, times, generator.dirichlet([1] * ends.shape[1])))

    return Pooled({g: drawn() for g in sample.groups}, sample.shares) if sample.groups else drawn()


def same_data(first: Sample, second: Sample) -> bool:
    """Whether two samples hold the same observations, however their rows were written down."""
    first, second = distinct_rows(first), distinct_rows(second)
    rows = {name for each in (first, second) for name in columns(each, "label", "times")}
    fields = ("kind", "closed", "weights", "levels", "groups", *(rows - {"censor"}))
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in fields)


def _implies(stronger: Any, weaker: Any) -> bool:
    match stronger, weaker:
        case (Exchangeable(), EqualMargins()) | (
            Exchangeable() | EqualMargins(),
            StochasticOrder(),
        ):
            return True
        case (Ordered(), Ordered()) | (Ordered() | StochasticOrder(), StochasticOrder()):
            return stronger.axes == weaker.axes
        case GroupOrder(), GroupOrder():
            return stronger.groups == weaker.groups and stronger.axis in (None, weaker.axis)
        case Comparison(), Comparison():
            return (
                stronger.form.key == weaker.form.key
                and np.array_equal(stronger.rhs, weaker.rhs)
                and bool(((stronger.sense == weaker.sense) | (stronger.sense == 0)).all())
            )
        case SmoothRows(), SmoothRows():
            is_same = stronger.quantity.key == weaker.quantity.key
            is_same = is_same and np.array_equal(stronger.rhs, weaker.rhs)
            return is_same and stronger.sense in (0, weaker.sense)
        case JoinedRows(), JoinedRows():
            return all(any(_implies(s, w) for s in stronger.parts) for w in weaker.parts)
        case (KnownMargin(), KnownMargin()) | (RhoRows(), RhoRows()):
            return all(map(np.array_equal, vars(stronger).values(), vars(weaker).values()))
    return bool(stronger == weaker)
