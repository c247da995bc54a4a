"""The set of all optimal duals.

The multipliers of the observations are unique. The duals of the rows may change by any δ that
keeps every reduced cost at most zero, leaves it zero on the cells with mass, and is zero on the
rows with slack. That is a polyhedron. The least and the greatest dual of a row over it are the two
one-sided slopes of the optimum in that row's right-hand side.

Everything here is for each observation, so that the numbers are near 1.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack, solve_triangular

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.support.matrix import Matrix

FAR = 1e5  # an artificial limit on δ. An optimum that depends on it is infinite.
MET = 1e-7  # the error allowed in a reduced cost
MOST_FACTORED = 6000  # dense rows, up to which linear algebra finds those whose duals cannot move
BATCH = 1000  # cells that are written out at once
FIRST_CELLS = 50  # that enter in one round, if the rows are fewer
NO_MASS = 1e-6  # of a typical box's mass: a cell with less has none, and a row has no slack


def held_cells(program: Program, point: Point, room: Floats) -> Bools:
    """The cells with mass. An interior method leaves the others a trace, below their room."""
    if program.entropy:
        return point.mass > 0
    return point.mass * len(program.weights) > np.maximum(room, NO_MASS)


def rows_without_slack(program: Program, point: Point) -> Ints:
    """The rows that are at their right-hand side, or nearer to it than their duals are to 0."""
    linear, duals = program.linear, program.linear.signed(point.duals)
    distance = np.abs(linear.matrix.forward(point.mass) - linear.rhs) * len(program.weights)
    inside = np.minimum(duals - linear.lowest, linear.highest - duals) / program.total
    return (distance <= np.maximum(inside, NO_MASS)).nonzero()[0]


class DualFace:
    """The changes δ within the limits for which Mᵀδ ≥ −room, with equality on the held cells.

    Args:
        matrix: M, the rows that have no slack.
        limits: The least and the greatest change that the sign of each row's dual allows.
        room: How far each cell's reduced cost is below zero.
        held: Which cells have mass.
    """

    def __init__(self, matrix: Matrix, limits: Floats, room: Floats, held: Bools) -> None:
        self.size, self.held, self.room = matrix.size, held, np.where(held, 0, room)
        self.moving = _dependent_rows(matrix, held.nonzero()[0])
        self.matrix = matrix.rows(self.moving) if len(self.moving) else matrix
        self.limits, self.entered = limits[:, self.moving], np.zeros(len(held), bool)

    def least(self, direction: Floats) -> tuple[float, Floats]:
        """The least value of direction · δ, which may be −∞, and a δ at or on the way to it."""
        cost, whole = direction[self.moving], np.zeros(self.size)
        if not (unit := np.abs(cost).max(initial=0)) > 1e-12 * np.abs(direction).max(initial=0):
            return 0.0, whole
        count = len(cost)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost / unit)
        change, pull = self._solve()
        while len(cells := self._violated(change)):
            self._enter(self._highs, cells)
            change, pull = self._solve()
        whole[self.moving] = change
        limit = np.where(change > 0, self.limits[1], -self.limits[0])
        is_artificial = (np.abs(change) > 0.999 * FAR) & (limit > FAR)
        is_unbounded = np.abs(pull[is_artificial]).sum() > MET
        return -np.inf if is_unbounded else min(float(cost @ change), 0.0), whole

    @cached_property
    def _highs(self) -> Any:
        """One model for all directions, so that each solve starts from the basis of the last."""
        from highspy import Highs

        highs = Highs()
        highs.setOptionValue("output_flag", False)
        # Its presolve can call a program with tiny coefficients infeasible, though δ = 0 meets it.
        highs.setOptionValue("presolve", "off")
        highs.addVars(len(self.moving), *np.clip(self.limits, -FAR, FAR))
        self._enter(highs, _spread(self.held.nonzero()[0], 2 * len(self.moving) + FIRST_CELLS))
        return highs

    def _solve(self) -> tuple[Floats, Floats]:
        """The best δ for the cells that have entered, and the multipliers of its limits."""
        from highspy import HighsModelStatus

        highs = self._highs
        for _ in range(2):
            highs.run()
            if highs.getModelStatus() == HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                return np.array(solution.col_value), np.array(solution.col_dual)
            status = highs.modelStatusToString(highs.getModelStatus())
            highs.clearSolver()  # the last basis may have been ill-conditioned
        raise ConvergenceError(f"A linear program over the duals failed: {status}.")

    def _violated(self, change: Floats) -> Ints:
        """Some of the cells whose reduced costs this change would make wrong."""
        fall = self.matrix.adjoint(change)
        excess = np.where(self.held, np.abs(fall), -fall - self.room) * ~self.entered
        cells = (excess > MET + 1e-13 * np.abs(change).sum()).nonzero()[0]
        count = min(len(cells), max(FIRST_CELLS, len(change)))
        # Neighbouring cells say nearly the same, so take the worst of each stretch.
        stretches = np.array_split(cells, count) if count else []
        return np.array([each[excess[each].argmax()] for each in stretches], np.int64)

    def _enter(self, highs: Any, cells: Ints) -> None:
        rows = self.matrix.columns(cells).to_sparse().T.tocsr()
        rows.sum_duplicates()
        ends = -self.room[cells], np.where(self.held[cells], 0, np.inf)
        highs.addRows(len(cells), *ends, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self.entered[cells] = True


def _dependent_rows(matrix: Matrix, held: Ints) -> Ints:
    """The rows that may be a combination of others on the held cells. Only their duals can move."""
    probe = matrix.columns(_spread(held, FIRST_CELLS)).to_sparse()
    is_sparse = probe.nnz < 0.02 * np.prod(probe.shape)
    if matrix.size > MOST_FACTORED / (2 if is_sparse else 1):
        return np.arange(matrix.size)
    # Fewer cells can only add dependent rows, which the linear program then finds to be fixed.
    cells, gram = _spread(held, 5 * matrix.size + BATCH), np.zeros((matrix.size,) * 2, order="F")
    for batch in np.array_split(cells, len(cells) // BATCH + 1):
        rows = matrix.columns(batch).to_sparse()
        if is_sparse:
            product = (rows @ rows.T).tocoo()
            gram[product.row, product.col] += product.data
        else:
            gram = blas.dsyrk(1.0, rows.toarray(order="F"), 1.0, gram, overwrite_c=True)
    size = np.sqrt(np.maximum(gram.diagonal(), 1))
    gram /= size
    gram /= size[:, None]
    factor, order, rank, _ = lapack.dpstrf(gram, tol=1e-10, overwrite_a=True)
    shares = solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
    is_used = np.abs(shares).max(axis=1, initial=0) > 1e-10
    return np.sort(np.r_[order[:rank][is_used], order[rank:]] - 1).astype(np.int64)


def _spread(cells: Ints, most: int) -> Ints:
    """Up to this many cells, drawn at random since even steps may follow a grid's lines."""
    if len(cells) <= most:
        return cells
    return np.sort(np.random.default_rng(0).choice(cells, most, replace=False))
