"""One-sided slopes by solving again, for programs whose nonlinear parts have kinks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import feasibility
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.solving import solve_program

STEP = 1e-4  # in probability
AGREEMENT = 2e-3  # relative, within which two such slopes are taken to be one


def one_sided_duals(
    program: Program, point: Point, row: int, part: str | None = None, unit: float = 1.0
) -> Floats:
    """The slopes just above and just below the right-hand side of a linear row, or of a row of the
    nonlinear `part`, which changes by about `unit` for a unit of probability.

    Off a kink the dual is unique. So each slope is extrapolated from the duals at two steps.
    """
    ends = []
    for sign in (1, -1):
        moved = [_moved(program, row, part, sign * k * STEP * unit) for k in (1, 2)]
        near = _dual(moved[0], point, row, part)
        far = None if near is None else _dual(moved[1], point, row, part)
        ends.append(-sign * np.inf if near is None else near if far is None else 2 * near - far)
    if np.isfinite(ends).all() and ends[1] - ends[0] <= AGREEMENT * np.abs(ends).max():
        return np.full(2, np.mean(ends))
    return np.array(ends)


def _moved(program: Program, row: int, name: str | None, step: float) -> Program:
    if name is None:
        rhs = program.linear.rhs + step * (np.arange(len(program.linear)) == row)
        return replace(program, linear=replace(program.linear, rhs=rhs))
    assert program.nonlinear is not None
    parts = {part.name: part for part in program.nonlinear.parts}
    sides, rhs = parts[name].sides, parts[name].rhs
    stops = np.cumsum([len(side.rhs) for side in sides])[:-1]
    each = np.split(rhs + step * (np.arange(len(rhs)) == row), stops)
    sides = tuple(replace(side, rhs=own) for side, own in zip(sides, each, strict=True))
    parts[name] = replace(parts[name], sides=sides)
    return program.without(Nonlinear).plus(replace(program.nonlinear, parts=tuple(parts.values())))


def _dual(program: Program, near: Point, row: int, part: str | None) -> float | None:
    """The row's dual, or None if the program has no solution."""
    if not feasibility.can_be_met(program) or len(feasibility.impossible_boxes(program)):
        return None
    found = solve_program(
        program, 0.95 * near.mass + 0.05 / program.count, "auto", None, Progress()
    )
    if not found.certificate.holds:
        raise ConvergenceError("The solver stalled when a right-hand side was moved a little.")
    if part is None:
        return float(program.linear.signed(found.point.duals)[row])
    assert found.point.minorant is not None
    return float(found.point.minorant.duals[part][row])
