"""Linear programs that tell whether constraints can be met, solved by HiGHS on a working set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.working_set import Chooser

NONE = 1e-8  # a violation or a probability below this is zero
SLIVER = 1e-4  # the probability asked of each box
UNBENDING = 1e6  # the price of a hard row's violation, against 1 for a soft one's


def least_violation(program: Program) -> float:
    """The least total by which the hard rows must be missed: 0 if they can all be met."""
    if not len(program.cells):
        return np.inf
    hard = (
        np.where(np.isinf(end), np.sign(end), 0)
        for end in (program.linear.lowest, program.linear.highest)
    )
    linear = Linear(program.linear.matrix, program.linear.rhs, *hard)
    violation = linear.misses(_cheapest(program, linear))[1]
    return violation if violation > NONE else 0.0


def least_cost(program: Program) -> float:
    """The least price of the soft rows' violations with the hard rows met; infinite if they cannot be."""
    if not len(program.cells):
        return np.inf
    violations, price = program.linear.misses(_cheapest(program, program.linear))
    return price if violations.max() <= 100 * NONE else np.inf


def impossible_boxes(program: Program) -> Ints:
    """The boxes that have no probability under any distribution that meets the hard rows."""
    linear = program.linear
    hard = (np.where(np.isinf(end), end, 0) for end in (linear.lowest, linear.highest))
    linear = Linear(linear.matrix, linear.rhs, *hard)
    holds_cells = program.observed.forward(np.ones(len(program.cells))) > 0
    if not holds_cells.all():
        return (~holds_cells).nonzero()[0]
    doubted = np.arange(len(program.weights))
    while len(doubted):
        ones = np.ones(len(doubted))
        share = min(SLIVER, 0.1 / len(doubted))
        wishes = Linear(program.observed.rows(doubted), share * ones, -ones, 0 * ones)
        reached = wishes.matrix.forward(_cheapest(program, Linear.stacked(linear, wishes))) > NONE
        if not reached.any():
            break
        doubted = doubted[~reached]
    return doubted


def _cheapest(program: Program, linear: Linear) -> Floats:
    """Masses that minimise the price of the rows' violations. The first row is Σ p = 1."""
    from scipy import optimize, sparse

    count = len(program.cells)
    chooser = Chooser(replace(program, linear=linear))
    working = chooser.first(np.full(count, 1 / count), 1)
    slacks = sparse.eye_array(len(linear), format="csc")[:, 1:]
    prices = np.minimum(np.r_[-linear.lowest[1:], linear.highest[1:]], UNBENDING)
    while True:
        matrix = sparse.hstack([linear.matrix.columns(working).to_sparse(), slacks, -slacks])
        # In thousandths, so that the solver's tolerance of 1e-7 is well under NONE.
        result = optimize.linprog(
            np.r_[np.zeros(len(working)), prices], A_eq=matrix, b_eq=1e3 * linear.rhs
        )
        if result.x is None:
            raise ConvergenceError(f"The check of feasibility failed: {result.message}")
        gain = linear.matrix.adjoint(result.eqlin.marginals)
        gain[working] = -np.inf
        entering = chooser.best(gain, 1e-7, 2)
        if not len(entering) or result.fun <= 1e-9:
            return np.bincount(working, result.x[: len(working)] / 1e3, count)
        working = np.union1d(working, entering)
