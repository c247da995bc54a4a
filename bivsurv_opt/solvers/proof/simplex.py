"""Linear objectives on working sets of cells: by HiGHS, or with nonlinear parts by Clarabel."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.calling import run
from bivsurv_opt.solvers.lazy_rows import LazyRows
from bivsurv_opt.solvers.nonlinear.value_function import ValueFunction, joined
from bivsurv_opt.solvers.progress import time_left
from bivsurv_opt.solvers.working_set import chooser_for

UNBENDING = 1e6  # the price of a hard row's violation, against 1 for a soft one's
STIFF = 1e4  # the same for a conic solver, which has fewer digits to spare
FEW_CELLS = 1500
MAGNIFIED = 1e3  # the masses are, so that HiGHS's tolerance of 1e-7 is 1e-10 of the whole
MANY_INEQUALITIES = 300


def cheapest(
    program: Program,
    linear: Linear,
    gain: Floats | None = None,
    value_function: ValueFunction | None = None,
    price: float = STIFF,
) -> Floats:
    """Masses with the least price of these rows' violations, less gain·p. Row 0 is the total.

    The `value_function` of the program's nonlinear parts counts too, if it is given. Then `price`
    is the cost of each unit of distance from its domain.
    """
    count, lazy = program.count, LazyRows(linear, MANY_INEQUALITIES)
    chooser = chooser_for(replace(program, linear=linear))
    working = chooser.first(np.full(count, 1 / count), len(program.weights))
    if value_function is not None and (value_function.nonlinear.sees_cells or count <= FEW_CELLS):
        working = np.arange(count)
    gain = np.zeros(count) if gain is None else gain
    while True:
        if value_function is None:
            found, profit, cost = _by_highs(lazy.linear, working, gain)
        else:
            found, profit, cost = _by_clarabel(lazy.linear, working, gain, value_function, price)
        mass, profit[working] = sum_at(working, found, count), -np.inf
        entering = chooser.best(profit, 1e-7, 2)
        if len(entering) and (gain.any() or cost > 1e-9):
            working = np.union1d(working, entering)
        elif not lazy.admit(mass, 1e-10):
            return mass


def _by_highs(rows: Linear, working: Ints, gain: Floats) -> tuple[Floats, Floats, float]:
    """The best masses of the working cells, every cell's reduced gain, and the least cost."""
    from scipy import optimize

    matrix, costs = _with_slacks(rows, working, gain, UNBENDING)
    options = {"time_limit": max(time_left(), 0.0)}
    result = optimize.linprog(costs, A_eq=matrix, b_eq=MAGNIFIED * rows.rhs, options=options)
    if not result.success:
        raise ConvergenceError(f"A linear program over the cells failed: {result.message}")
    profit = gain + rows.matrix.adjoint(result.eqlin.marginals)
    return result.x[: len(working)] / MAGNIFIED, profit, result.fun


def _by_clarabel(
    rows: Linear, working: Ints, gain: Floats, value_function: ValueFunction, price: float
) -> tuple[Floats, Floats, float]:
    import cvxpy as cp

    matrix, costs = _with_slacks(rows, working, gain, STIFF)
    x, size = cp.Variable(len(costs), nonneg=True), value_function.size
    cost, held = joined(
        value_function.nonlinear.columns(working), value_function, x[: len(working)], size, price
    )
    sums = matrix @ x == size * rows.rhs
    problem = cp.Problem(cp.Minimize(costs @ x + cost), [sums, *held])
    if not run(problem, "CLARABEL", 1e-11):
        raise ConvergenceError("A conic program over the cells failed.")
    profit = (
        gain
        - rows.matrix.adjoint(np.ravel(sums.dual_value))
        - value_function.nonlinear.matrix.adjoint(np.ravel(held[0].dual_value))
    )
    return np.maximum(np.asarray(x.value)[: len(working)], 0) / size, profit, problem.value / size


def _with_slacks(rows: Linear, working: Ints, gain: Floats, most: float) -> tuple[Any, Floats]:
    """The columns of the working cells and of each row's two slacks, and their costs."""
    slacks = sparse.eye_array(len(rows), format="csc")[:, 1:]
    prices = np.minimum(np.r_[-rows.lowest[1:], rows.highest[1:]], most)
    return sparse.hstack([rows.matrix.columns(working).to_sparse(), slacks, -slacks], "csr"), np.r_[
        -gain[working], prices
    ]
