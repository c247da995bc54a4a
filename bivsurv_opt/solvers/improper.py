"""Penalties with which a problem has no optimum: those that are nowhere finite, or unbounded."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError, DataError
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.expressions.trees import Values
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.feasibility import NEARLY, can_be_met, impossible_boxes
from bivsurv_opt.solvers.nonlinear.small import Failure
from bivsurv_opt.solvers.nonlinear.value_function import value_function_of

HUGE = 1e4  # a variable of the user's that has grown past this may be running off
FARTHER = (1.0, 1e20, 1e40, 1e60)


def require_proper_penalties(program: Program, point: Point) -> None:
    """After a solve has failed at this point, raise a DataError if a penalty is to blame."""
    if (nonlinear := program.nonlinear) is None:
        return
    penalties = [part for part in nonlinear.parts if part.penalty is not None]
    with suppress(ConvergenceError):  # the caller then reports its own failure
        if penalties and _is_feasible(program, nonlinear, []):
            _require_finite(program, nonlinear, [part for part in penalties if part.domain])
            _require_bounded(program, nonlinear, point, [part for part in penalties if part.own])


def _named(parts: list[Traced]) -> str:
    names = " and ".join(repr(part.name) for part in parts)
    return f"The penalty {names}" if len(parts) == 1 else f"The sum of the penalties {names}"


def _require_finite(program: Program, nonlinear: Nonlinear, suspects: list[Traced]) -> None:
    for parts in [[part] for part in suspects] + [suspects] * (len(suspects) > 1):
        if not _is_feasible(program, nonlinear, parts):
            raise DataError(
                f"{_named(parts)} is nowhere finite: it is infinite or undefined at every "
                "distribution that meets the constraints and can give the data. Check the domain "
                "of each log, root, reciprocal and indicator in it."
            )


def _is_feasible(program: Program, nonlinear: Nonlinear, within: list[Traced]) -> bool:
    """Whether the likelihood is finite somewhere in the domains of these penalties."""
    parts = tuple(
        replace(part, sides=part.domain, penalty=None, domain=(), inner=())
        if part in within
        else part
        for part in nonlinear.parts
    )
    limited = program.without(Nonlinear).plus(replace(nonlinear, parts=parts))
    return can_be_met(limited) and not len(impossible_boxes(limited))


def _require_bounded(
    program: Program, nonlinear: Nonlinear, point: Point, suspects: list[Traced]
) -> None:
    """The masses lie in a bounded set, so only the user's own variables can run off."""
    if not suspects:
        return
    function = value_function_of(nonlinear, program.total, len(program.weights), point.mass)
    sums = nonlinear.matrix.forward(point.mass)
    is_unbounded = function.failure is Failure.UNBOUNDED
    # A logarithm falls without limit too, but along no ray that a conic solver would report.
    own = function.own_at(sums, 0 * sums)
    if is_unbounded or any(_keeps_falling(nonlinear, sums, own, size) for size in (HUGE, 0)):
        raise DataError(
            f"{_named(suspects)} is unbounded below, so the objective has no maximum. Add a "
            "constraint that bounds its own CVXPY variables, or check its sign."
        )


def _keeps_falling(nonlinear: Nonlinear, sums: Floats, own: Values, size: float) -> bool:
    """Whether the penalties fall steadily as the variables above this size are multiplied."""
    ray = [{k: np.where(abs(v) > size, far * v, v) for k, v in own.items()} for far in FARTHER]
    with np.errstate(all="ignore"):
        falls = -np.diff([nonlinear.cost(sums, each) for each in ray])
    is_steady = falls[0] > 0 and falls[-1] > 0.5 * falls[0]
    return is_steady and all(nonlinear.distance(sums, each) <= NEARLY for each in ray)
