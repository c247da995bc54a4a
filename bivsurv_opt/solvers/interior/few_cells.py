"""The interior-point method for few cells and only equalities, with nothing else to pay for.

On such a program `CentralPath` spends most of its time on what it keeps ready for larger ones:
working sets, slacks and a choice of linear algebra. This is Mehrotra's predictor–corrector method
on the one dense system in the masses x and the rows' duals λ. Its conditions are
Aᵀy + c − Bᵀλ + z = 0, y (A x) = w, B x = b and x z = μ. The weights w are scaled to sum to 1, and
c is the slope of any linear terms.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from bivsurv_opt.arrays import Floats, plain_kernel
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.modeling.terms import LinearTerm
from bivsurv_opt.solvers.progress import Progress

MOST_CELLS, MOST_ROWS, MOST_ITERATIONS = 600, 60, 30
CHEAP_STEPS, SPARE_STEPS, CLEAN = 150, 2, 2e-13  # up to so many cells, steps go on to this error
LEAST_CURVATURE = 1e-9  # of a cell, since tied cells would leave the system singular


def has_few_cells(program: Program) -> bool:
    """Whether `solve_few_cells` suits a program."""
    linear = program.linear
    return (
        getattr(program.observed, "has_cheap_gram", False)
        and program.count <= MOST_CELLS
        and len(linear) <= MOST_ROWS
        and all(isinstance(term, LinearTerm) for term in program.terms)
        and bool(((linear.lowest == -np.inf) & (linear.highest == np.inf)).all())
    )


def solve_few_cells(
    program: Program, start: Floats, goal: float, progress: Progress
) -> Point | None:
    """A point within the goal, or None if a few steps do not reach one."""
    observed, rows, rhs = program.observed, program.linear.matrix.to_dense(), program.linear.rhs
    weights, count = program.weights / program.total, program.count
    x = np.maximum(start, 0.02 / count)
    u = observed.forward(x)
    y, duals = weights / u, np.zeros(len(rhs))
    gain = np.zeros(count) if program.gain is None else program.gain / program.total
    duals[0] = 1 + gain @ x
    z = max(np.abs(observed.adjoint(y) + gain - duals[0]) @ x, 1e-4) / (count * x)
    # Masses that are not quite zero cost more to clear away afterwards than a small step does.
    reached, spare = None, SPARE_STEPS * (count <= CHEAP_STEPS)
    with np.errstate(all="ignore"):
        for _ in range(MOST_ITERATIONS):
            pull, missed = duals @ rows - gain, rhs - rows @ x
            error = _error(x, z, observed.adjoint(y) - pull, y, u, weights, duals, missed)
            progress.record(error, count)
            if error <= goal:
                reached, spare = Point(x, y * program.total, duals * program.total), spare - 1
            if reached is not None and (spare < 0 or error <= CLEAN or error > goal):
                break
            if progress.expired or not error < np.inf:
                break
            hessian = observed.gram(y / u)
            hessian.flat[:: count + 1] += z / x + LEAST_CURVATURE
            factor, is_broken = dpotrf(hessian.T, overwrite_a=True, clean=False)
            half = dtrtrs(factor, rows.T, trans=1)[0]  # R⁻ᵀ Bᵀ, where the matrix is Rᵀ R
            schur, is_singular = dpotrf(half.T @ half, clean=False)
            if is_broken or is_singular:
                break
            boxes, cells = weights, np.zeros_like(x)  # what y u and x z aim at
            for is_predictor in (True, False):
                dx = dtrtrs(factor, observed.adjoint(boxes / u) - pull + cells / x, trans=1)[0]
                change = dpotrs(schur, dx @ half - missed)[0]
                dx = dtrtrs(factor, dx - half @ change)[0]
                du = observed.forward(dx)
                dz, dy, step = _completed(x, z, dx, cells, u, y, du, boxes)
                if is_predictor:
                    boxes, cells = _corrected(x, z, dx, dz, weights, du, dy, step)
            step = min(step * max(0.99, 1 - 1e-5 - 100 * float(x @ z) ** 0.5), 1.0)
            x, z, y, duals = x + step * dx, z + step * dz, y + step * dy, duals + step * change
            u = observed.forward(x)
    return reached


@plain_kernel
def _error(
    x: Floats,
    z: Floats,
    price: Floats,
    y: Floats,
    u: Floats,
    weights: Floats,
    duals: Floats,
    missed: Floats,
) -> float:
    """How far an iterate is from optimal, as `CentralPath.error` measures it."""
    highest = spent = unfit = 0.0
    for k in range(len(x)):
        highest, spent = max(highest, price[k]), spent + x[k] * max(abs(price[k]), z[k])
    for k in range(len(u)):
        unfit = max(unfit, 0.01 * abs(weights[k] / (y[k] * u[k]) - 1))
    for k in range(len(missed)):
        spent, unfit = spent + abs(duals[k] * missed[k]), max(unfit, abs(missed[k]))
    return max(highest + spent, unfit) if spent < np.inf else np.inf


@plain_kernel
def _completed(
    x: Floats, z: Floats, dx: Floats, cells: Floats, u: Floats, y: Floats, du: Floats, boxes: Floats
) -> tuple[Floats, Floats, float]:
    """dz and dy for these aims, and the step at which some x, z or y would reach zero."""
    dz, dy, fastest = np.empty(len(x)), np.empty(len(u)), 0.5
    for k in range(len(x)):
        dz[k] = (cells[k] - z[k] * dx[k]) / x[k] - z[k]
        fastest = max(fastest, -dx[k] / x[k], -dz[k] / z[k])
    for k in range(len(u)):
        dy[k] = (boxes[k] - y[k] * du[k]) / u[k] - y[k]
        fastest = max(fastest, -dy[k] / y[k])
    return dz, dy, 1 / fastest


@plain_kernel
def _corrected(
    x: Floats,
    z: Floats,
    dx: Floats,
    dz: Floats,
    weights: Floats,
    du: Floats,
    dy: Floats,
    step: float,
) -> tuple[Floats, Floats]:
    """The corrector's aims. How far the predictor got sets μ, and the trust in its products."""
    step, now, reached = min(step, 1.0), 0.0, 0.0
    for k in range(len(x)):
        now, reached = now + x[k] * z[k], reached + (x[k] + step * dx[k]) * (z[k] + step * dz[k])
    aim = max(reached * reached * reached / (now * now), 1e-4 * now) / len(x)
    boxes, cells = np.empty(len(weights)), np.empty(len(x))
    for k in range(len(x)):
        cells[k] = aim - step * dx[k] * dz[k]
    for k in range(len(weights)):
        boxes[k] = weights[k] - step * du[k] * dy[k]
    return boxes, cells
