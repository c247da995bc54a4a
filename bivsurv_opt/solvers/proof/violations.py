"""What a point gains in its objective by breaking the constraints a little.

Each row's own violation says little when rows nearly cancel each other. Second differences of a
density may each be wrong by 1e-7 while the density has a hump that is worth 20 in log-likelihood.
The solver's duals do not show this, since they belong to the same wrong point. So we project the
masses onto all the rows at once, and see how far the objective falls.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.terms import CellEntropy
from bivsurv_opt.solvers.interior.newton.cholesky import Breakdown
from bivsurv_opt.solvers.interior.newton.equations import Equations
from bivsurv_opt.solvers.interior.newton.refinement import Refinement
from bivsurv_opt.solvers.lazy_rows import FEW_CELLS
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.splines.dense import DenseMatrix

RIDGE = 1e-14  # relative, in the factor
RESOLUTION = 1e-19  # relative: rows that differ by less, in their squares, count as the same rows
MENDED = 1e-3  # of the largest violation: what may be left of them all
ROUNDING = 1e-12  # violations with no larger norm are priced by the duals alone
HEAVY = 3.0  # of the mean mass: a heavier cell moves no more freely
NEAR = 100.0  # a row with less room than this many of the largest violation must not get worse
MOST_CELLS = 20_000  # past this many, only cells with mass are moved
EMPTY = 1e-3  # of the mean mass: how freely an empty cell moves
ROUNDS = 4


def worth_of_violations(program: Program, point: Point, tol: float) -> float:
    """How much of the objective is owed to violated rows: the larger of two measures.

    One prices the violations at the point's own duals. The other is the fall in the objective at
    the nearest point that meets the rows.
    """
    rows, duals = program.linear, program.linear.signed(point.duals)
    excess = rows.matrix.forward(point.mass) - rows.rhs
    is_hard = np.isinf(np.where(duals > 0, rows.highest, rows.lowest))
    priced = max(float((duals * is_hard)[1:] @ excess[1:]), 0.0)
    is_imposed = duals != 0
    if program.nonlinear is not None and (tangents := program.nonlinear.rows_at(point)):
        rows = Linear.stacked(rows, Linear.sensed(*tangents, np.inf))
        excess = rows.matrix.forward(point.mass) - rows.rhs
        is_imposed = np.append(is_imposed, np.ones(len(rows) - len(duals), bool))
    violation = np.maximum(_beyond(rows, excess), 0)
    if np.linalg.norm(violation) <= ROUNDING:
        return priced
    largest = violation.max()
    is_held = (_beyond(rows, excess) >= -NEAR * largest) & is_imposed | (violation > largest / NEAR)
    is_held[0] = True
    if rows.matrix.is_indicator()[is_held].all():  # totals of cells have nothing that can cancel
        return priced
    # Any point that meets the rows will do. The second one also takes up the slack of near rows.
    least = np.inf
    for is_closed in (violation > 0, np.abs(excess) <= largest):
        if least > 0.1 * tol * program.total:
            change = _projection(rows, point.mass, excess, is_held, is_closed | (violation > 0))
            least = min(least, np.inf if change is None else _loss(program, point, change))
    return max(priced, least)


def _beyond(rows: Linear, excess: Floats) -> Floats:
    """How far each row is past a hard limit: negative where it has room, and −∞ if it is soft."""
    return np.maximum(
        np.where(rows.highest == np.inf, excess, -np.inf),
        np.where(rows.lowest == -np.inf, -excess, -np.inf),
    )


def _projection(
    rows: Linear, mass: Floats, excess: Floats, is_held: Bools, is_closed: Bools
) -> Floats | None:
    """The change with the least Σ change² / mass that brings the closed rows to their limits.

    The other held rows keep their values. A row that the change breaks is held from then on.
    """
    cells = np.arange(len(mass)) if len(mass) <= MOST_CELLS else (mass > 0).nonzero()[0]
    matrix, change = rows.matrix.columns(cells), np.zeros(len(mass))
    # One heavy cell would set the size of the rounding for all the others.
    freedom = mass[cells].clip(0, HEAVY / np.count_nonzero(mass > 0)) + EMPTY / len(mass)
    largest, wanted = _beyond(rows, excess).max(), -excess * is_closed
    for _ in range(ROUNDS):
        held, target = _compressed(matrix.rows(is_held.nonzero()[0]), wanted[is_held])
        equations, delta = Equations(held, 0), np.full(held.size, RIDGE * freedom.max())
        refined = Refinement(
            equations, held, delta * RESOLUTION / RIDGE, np.ones(held.size), MENDED * largest
        )
        try:
            equations.factor(1 / freedom, delta, freedom)
            change[cells] = refined.solve(np.zeros(len(cells)), target, largest)[0]
        except Breakdown:
            return None
        after = _beyond(rows, excess + matrix.forward(change[cells]))
        if not (is_broken := ~is_held & (after > largest / NEAR)).any():
            break
        is_held = is_held | is_broken
    return change


def _compressed(rows: Matrix, target: Floats) -> tuple[Matrix, Floats]:
    """The same least-squares problem with a row for each cell, if there are far more rows."""
    if rows.count > FEW_CELLS or rows.size <= 2 * FEW_CELLS:
        return rows, target
    rotated, triangle = linalg.qr_multiply(rows.to_dense(), target)
    return DenseMatrix(triangle), rotated


def _loss(program: Program, point: Point, change: Floats) -> float:
    """The fall in the log-likelihood, and to first order in the other terms."""
    ratio = program.observed.forward(change) / program.observed.forward(point.mass)
    gain = sum(term.gradient(point) @ change for term in program.without(CellEntropy).terms)
    if ratio.min(initial=0) <= -1:
        return np.inf
    return max(-float(program.weights @ np.log1p(ratio) + gain), 0.0)
