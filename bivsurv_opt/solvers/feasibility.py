"""Whether constraints can be met, and how nearly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced, slopes
from bivsurv_opt.modeling.expressions.trees import Values
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.nonlinear.small import Failure
from bivsurv_opt.solvers.nonlinear.value_function import ValueFunction, value_function_of
from bivsurv_opt.solvers.proof.simplex import cheapest

NONE = 1e-8  # a violation or a probability below this is zero
NEARLY = 1e-6  # the same, for what a conic solver or a steep price has left
SLIVER = 1e-4  # the probability asked of each box


def can_be_met(program: Program) -> bool:
    """Whether some distribution meets the hard rows and the nonlinear constraints."""
    if not program.count:
        return False
    linear = program.linear.hard_only(price=1.0)
    if linear.misses(cheapest(program, linear))[1] > NONE:
        return False
    if (value_function := _constraints_alone(program)) is None:
        return True
    if _is_empty(value_function):
        return False
    mass = cheapest(program, linear, value_function=value_function, price=1.0)
    return max(linear.misses(mass)[1], _state(value_function, mass)[0]) <= NEARLY


def least_violating(
    program: Program, rows: slice, unit: Floats, nonlinear: str | None = None
) -> tuple[Floats, Values] | None:
    """The masses, and the values of the user's variables, with the least total miss of these rows
    or of one nonlinear constraint. Each row's miss counts times its unit.

    The other hard constraints must be met. The result is None if they cannot be.
    """
    if not program.count:
        return None
    linear, largest = program.linear.hard_only(), unit.max(initial=0) or 1.0
    linear.lowest[rows] = np.sign(program.linear.lowest[rows]) * unit / largest
    linear.highest[rows] = np.sign(program.linear.highest[rows]) * unit / largest
    value_function = _constraints_alone(program, nonlinear)
    if value_function is not None and _is_empty(value_function):
        return None
    mass = cheapest(program, linear, value_function=value_function)
    distance, values = _state(value_function, mass)
    return (mass, values) if max(linear.misses(mass)[0].max(), distance) <= NEARLY else None


def _is_empty(value_function: ValueFunction) -> bool:
    """Whether the nonlinear constraints are proved to conflict, whatever the masses."""
    if value_function.start is None and value_function.failure is not Failure.INFEASIBLE:
        raise ConvergenceError("The conic solver failed on the nonlinear constraints.")
    return value_function.start is None


def _constraints_alone(program: Program, priced: str | None = None) -> ValueFunction | None:
    """The value function of the nonlinear constraints, without the penalties.

    The constraint named `priced` may be missed, and its misses become the penalty.
    """
    if (nonlinear := program.nonlinear) is None or not any(part.sides for part in nonlinear.parts):
        return None
    mass, parts = np.full(program.count, 1 / program.count), []
    for part in nonlinear.parts:
        part = replace(part, penalty=None, domain=(), inner=()) if not part.sides else part
        if part.name == priced:
            unit = _steepness(nonlinear, part, mass)
            part = replace(part, sides=(), penalty=sum(side.misses(unit) for side in part.sides))
        parts.append(part)
    return value_function_of(
        replace(nonlinear, parts=tuple(parts)), 1.0, len(program.weights), mass
    )


def _steepness(nonlinear: Nonlinear, part: Traced, mass: Floats) -> float:
    """About how much a part's rows change for a unit of probability, however they were scaled."""
    own = {each.id: np.zeros(each.shape) for each in nonlinear.own}
    values, units = nonlinear.values(nonlinear.matrix.forward(mass), own), nonlinear.units(own)
    steepest = max(slopes(side, values, units).max() for side in part.sides)
    return steepest or np.nan_to_num(np.abs(part.rhs), posinf=0).max() or 1.0


def _state(value_function: ValueFunction | None, mass: Floats) -> tuple[float, Values]:
    """The violation of the nonlinear constraints at these masses, and every variable's value."""
    if value_function is None:
        return 0.0, {}
    sums = value_function.nonlinear.matrix.forward(mass)
    own = value_function.own_at(sums, 0 * sums)
    return value_function.nonlinear.distance(sums, own), value_function.nonlinear.values(sums, own)


def impossible_boxes(program: Program) -> Ints:
    """The boxes that have no probability under any distribution that meets the constraints."""
    linear, value_function = program.linear.hard_only(), _constraints_alone(program)
    holds_cells = program.observed.forward(np.ones(program.count)) > 0
    if not holds_cells.all():
        return (~holds_cells).nonzero()[0]
    doubted = np.arange(len(program.weights))
    while len(doubted):
        ones = np.ones(len(doubted))
        share = min(SLIVER, 0.1 / len(doubted))
        wishes = Linear(program.observed.rows(doubted), share * ones, -ones, 0 * ones)
        mass = cheapest(program, Linear.stacked(linear, wishes), value_function=value_function)
        reached = wishes.matrix.forward(mass) > (NONE if value_function is None else 0.01 * share)
        if not reached.any():
            break
        doubted = doubted[~reached]
    return doubted
