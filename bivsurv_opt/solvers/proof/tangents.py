"""A program with its nonlinear parts replaced by what they are at a point."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.program import Linear, Point, Program


class Penalties(NamedTuple):
    """The slope and the value of the nonlinear penalties, the cells' own entropy apart."""

    slope: Floats
    penalty: float


def tangent_at(program: Program, point: Point, prices: Floats | None = None) -> Penalties:
    """The penalties at a point."""
    prices = program.prices(point.multipliers, program.linear.signed(point.duals))
    penalty = -sum(term.value(point) for term in (program.nonlinear, program.regulariser) if term)
    return Penalties(prices - program.reduced_costs(point), penalty)


def linearised(program: Program, point: Point) -> tuple[Program, Point]:
    """The program with its curved parts' sums held where the point has them, by its last rows."""
    if program.nonlinear is None or point.minorant is None:
        return program, point
    matrix = program.nonlinear.matrix
    linear = Linear.stacked(program.linear, Linear.equalities(matrix, matrix.forward(point.mass)))
    duals = np.concatenate((point.duals, point.minorant.slope))
    return replace(program.without(Nonlinear), linear=linear), replace(point, duals=duals)
