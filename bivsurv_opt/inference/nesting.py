"""Whether one fit is another with more constraints, and how many parameters that costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.directions import NEGLIGIBLE, Directions, points_of
from bivsurv_opt.modeling.constraints.equal_margins import EqualMargins
from bivsurv_opt.modeling.constraints.exchangeable import Exchangeable
from bivsurv_opt.modeling.constraints.group_order import GroupOrder
from bivsurv_opt.modeling.constraints.known_margin import KnownMargin
from bivsurv_opt.modeling.constraints.ordered import Ordered
from bivsurv_opt.modeling.constraints.stochastic_order import StochasticOrder
from bivsurv_opt.modeling.ranks import RhoRows
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.samples.row_table import columns, distinct_rows
from bivsurv_opt.samples.sample import Sample


def hypothesis_of(restricted: Fit, full: Fit) -> dict[str, Any]:
    """The constraints that only the restricted fit has. Fits that are not nested are refused."""
    if not _same_data(restricted.sample, full.sample):
        raise DataError("The two fits are on different samples. Fit both to the same one.")
    if restricted.method != full.method:
        raise DataError(
            f"The fits are not nested: one is {restricted.method} and the other {full.method}. "
            "Make the first from the second's problem with subject_to."
        )
    given, kept = restricted.problem.constraints, full.problem.constraints
    for name, constraint in kept.items():
        if not any(_implies(each, constraint) for each in given.values()):
            raise DataError(
                f"The fits are not nested: the restricted one lacks the full one's {name!r}. Give "
                "the restricted fit first, and make it from the other's problem with subject_to."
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
            Directions.of(fit.optimum.model, points).project(observed), NEGLIGIBLE
        )
        for fit in (restricted, full)
    )
    return int(more - fewer)


def _same_data(first: Sample, second: Sample) -> bool:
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
        case (KnownMargin(), KnownMargin()) | (RhoRows(), RhoRows()):
            return all(map(np.array_equal, vars(stronger).values(), vars(weaker).values()))
    return bool(stronger == weaker)
