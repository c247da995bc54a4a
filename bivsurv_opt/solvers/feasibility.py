"""Whether constraints can be met, and how nearly."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.conic.model import CvxpyModel, as_constraint
from bivsurv_opt.solvers.proof.simplex import cheapest

NONE = 1e-8  # a violation or a probability below this is zero
SLIVER = 1e-4  # the probability asked of each box


def can_be_met(program: Program) -> bool:
    """Whether some distribution meets the hard rows and the curved constraints."""
    if not program.count:
        return False
    linear = program.linear.hard_only(price=1.0)
    if linear.misses(cheapest(program, linear))[1] > NONE:
        return False
    curved = {part.name for part in program.curved if not part.is_penalty}
    return not curved or _least_curved(replace(program, linear=linear), curved) <= 100 * NONE


def least_violation(
    program: Program, rows: slice, unit: Floats, curved: str | None = None
) -> float:
    """The least total miss of these rows, each times its unit, or of one curved constraint, with
    which the other hard constraints can be met; infinite if none would do."""
    if not program.count:
        return np.inf
    linear = program.linear.hard_only()
    linear.lowest[rows] = np.sign(program.linear.lowest[rows]) * unit
    linear.highest[rows] = np.sign(program.linear.highest[rows]) * unit
    if any(not part.is_penalty for part in program.curved):
        return _least_curved(replace(program, linear=linear), {curved})
    violations, price = linear.misses(cheapest(program, linear))
    return price if violations.max() <= 100 * NONE else np.inf


def _least_curved(program: Program, missable: Collection[str | None]) -> float:
    """The least price of the soft rows' violations plus the misses of the named curved parts."""
    import cvxpy as cp

    model = CvxpyModel(replace(program, curved=()), np.ones(len(program.weights)))
    cost, constraints = model.cost / model.scale, [model.rows]
    for part in program.curved:
        for side in part.build(model.counts / model.size)[0]:
            excess = side.expression - side.rhs
            if part.name in missable:
                cost += cp.sum(cp.pos(side.sense * excess) if side.sense else cp.abs(excess))
            else:
                constraints.append(as_constraint(side))
    try:
        return float(cp.Problem(cp.Minimize(cost), constraints).solve(solver="CLARABEL"))
    except cp.SolverError as error:
        raise ConvergenceError(f"The check of feasibility failed: {error}") from error


def impossible_boxes(program: Program) -> Ints:
    """The boxes that have no probability under any distribution that meets the hard rows."""
    linear = program.linear.hard_only()
    holds_cells = program.observed.forward(np.ones(program.count)) > 0
    if not holds_cells.all():
        return (~holds_cells).nonzero()[0]
    doubted = np.arange(len(program.weights))
    while len(doubted):
        ones = np.ones(len(doubted))
        share = min(SLIVER, 0.1 / len(doubted))
        wishes = Linear(program.observed.rows(doubted), share * ones, -ones, 0 * ones)
        reached = wishes.matrix.forward(cheapest(program, Linear.stacked(linear, wishes))) > NONE
        if not reached.any():
            break
        doubted = doubted[~reached]
    return doubted
