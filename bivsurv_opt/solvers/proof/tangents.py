"""A program with its nonlinear parts replaced by what they are at a point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.program import Linear, Point, Program


def linearised(program: Program, point: Point) -> tuple[Program, Point]:
    """The program with last rows that hold its nonlinear parts' sums where the point has them."""
    if program.nonlinear is None or point.minorant is None:
        return program, point
    matrix = program.nonlinear.matrix
    linear = Linear.stacked(program.linear, Linear.equalities(matrix, matrix.forward(point.mass)))
    duals = np.concatenate((point.duals, point.minorant.slope))
    return replace(program.without(Nonlinear), linear=linear), replace(point, duals=duals)
