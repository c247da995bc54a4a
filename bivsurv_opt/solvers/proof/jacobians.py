"""The gradients of nonlinear rows at an optimum, where they have gradients."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.program import Point, Program

STEP = 1e-6  # in probability: well above a solver's error in the position of a kink
KINK = 1e-2  # the relative change of slope over that step that shows one
MOST_INPUTS = 2000
DIRECTIONS = 3


def jacobian(program: Program, point: Point, part: Traced, rows: Ints) -> Floats | None:
    """The gradients of some of a part's rows in the sums that the nonlinear term sees.

    It is None if those rows or the part's penalty have a kink here or are at the edge of their
    domain, or if the part has variables of its own, which can hide a kink.
    """
    assert program.nonlinear is not None
    nonlinear = program.nonlinear
    sums = nonlinear.matrix.forward(point.mass)
    if part.own or (len(rows) and len(sums) > MOST_INPUTS):
        return None

    def at(change: Floats) -> Floats:
        values = nonlinear.values(sums + change, {})
        if any((side.excess(values) > 0).any() for side in part.domain):
            return np.full(len(rows) + 1, np.nan)
        left = np.concatenate([np.empty(0), *(side.value(values) for side in part.sides)])
        return np.append(left[rows], part.cost(values))

    steps = STEP * np.random.default_rng(0).normal(size=(DIRECTIONS, len(sums)))
    with np.errstate(invalid="ignore"):
        rises, falls = (np.array([at(sign * s) for s in steps]) - at(0 * sums) for sign in (1, -1))
        bend, slope = np.abs(rises + falls).max(axis=0), np.abs(rises - falls).max(axis=0)
        if not (np.isfinite(bend) & (bend <= KINK * slope + 1e-14 * np.abs(at(0 * sums)))).all():
            return None
    if not len(rows):
        return np.empty((0, len(sums)))
    steps = STEP * np.eye(len(sums))
    return np.array([(at(step) - at(-step))[:-1] for step in steps]).T / (2 * STEP)
