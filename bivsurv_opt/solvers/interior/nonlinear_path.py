"""The compiled solver under nonlinear parts that see only a few functionals.

The functionals are rows of the Newton equations, whose targets are left open. Solving those
equations once for each row gives exactly how the rows' sums and duals answer to their targets.
The step is then the one at which sums and duals agree with the parts themselves, which is a conic
problem of that few dimensions. So a kink or a curve costs no more steps than a linear row does.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.program import Linear, Point, Program
from bivsurv_opt.solvers.interior.central_path import LEAST_GIVE, CentralPath
from bivsurv_opt.solvers.interior.method import solve_interior_point
from bivsurv_opt.solvers.interior.newton.cholesky import Breakdown
from bivsurv_opt.solvers.nonlinear.small import Answer
from bivsurv_opt.solvers.nonlinear.value_function import ValueFunction
from bivsurv_opt.solvers.progress import Progress

# About the variance of an indicator. With this give in the rows, neither a sum that cannot move
# nor one that moves freely makes the equations singular.
SPRING = 0.1


def solve_compiled(program: Program, start: Floats, tol: float, progress: Progress) -> Point:
    """Follow the central path with any joining rows last, then find a minorant at its end."""
    nonlinear, rows = program.nonlinear, len(program.linear)
    if nonlinear is None:
        return solve_interior_point(program, start, tol, progress)
    value_function = ValueFunction(
        nonlinear, program.total, 1.0, sums := nonlinear.matrix.forward(start)
    )
    joining = Linear.equalities(
        nonlinear.matrix, sums if value_function.start is None else value_function.start
    )
    joined = replace(program.without(Nonlinear), linear=Linear.stacked(program.linear, joining))
    point = solve_interior_point(
        joined, start, 10 * tol, progress, partial(NonlinearPath, value_function)
    )
    minorant = value_function.minorant(
        nonlinear.matrix.forward(point.mass), point.duals[rows:] / program.total
    )
    return replace(point, duals=point.duals[:rows], minorant=minorant)


class NonlinearPath(CentralPath):
    """A path whose last rows aim, at each step, where the value function says."""

    def __init__(
        self, value_function: ValueFunction, program: Program, *rest: Any, **options: Any
    ) -> None:
        self.value_function, count = value_function, value_function.nonlinear.matrix.size
        self.joining = slice(program.matrix.size - count, None)
        self.linear_end = self.joining.start
        self.aim = np.full(count, np.inf)  # the slope that goes with the rows' targets
        super().__init__(program, *rest, **options)

    def error(self) -> float:
        return super().error() + min(np.abs(self.aim + self.v[self.joining]).sum(), 1.0)

    def _give(self, mu: float) -> Floats:
        delta = super()._give(mu)
        self.least_give = delta[-1] / self.size + LEAST_GIVE
        delta[self.joining] = SPRING * self.size
        return delta

    def _factor(self, mu: float) -> tuple[Floats, Floats]:
        stiffness, delta = super()._factor(mu)
        self.tried: list[tuple[Floats, Answer]] = []
        units = np.zeros((len(self.aim), len(delta)))
        units[:, self.joining] = np.eye(len(self.aim)) * (root := (SPRING * self.size) ** 0.5)
        still, accuracy = np.zeros(self.count), max(min(0.01 * mu**0.5, 1e-3), 1e-8)
        answer = root * np.array(
            [self.newton.solve(still, each, accuracy)[1][self.joining] for each in units]
        )
        # Along each axis, the share of a change of target that goes to the dual and not the sum.
        share, self.axes = np.linalg.eigh((answer + answer.T) / 2)
        self.share = np.clip(share, 1e-14, 1)
        return stiffness, delta

    def _solve(
        self, g: Floats, r: Floats, stiffness: Floats, accuracy: float
    ) -> tuple[Floats, Floats]:
        rows, count, r = self.joining, len(self.aim), r.copy()
        sums = (self.target[-count:] - self.r[rows]) / self.size
        r[rows] = 0
        drift = super()._solve(g, r, stiffness, accuracy)[1][rows]
        centre, slope = sums - SPRING * drift, -self.v[rows] - drift
        compliance = SPRING * (1 - self.share) / self.share + self.least_give
        scaled = self.axes * np.sqrt(np.minimum(compliance, 1))
        found = self.value_function.moved(centre, slope, scaled, np.minimum(1 / compliance, 1))
        if found is None:
            raise Breakdown
        # Each axis's target is read from whichever of the two it moves more.
        by_dual = SPRING * ((slope - found.slope) @ self.axes) / self.share
        by_sum = ((found.x - centre) @ self.axes) / np.maximum(1 - self.share, 0.5)
        r[rows] = self.size * (self.axes @ np.where(self.share > 0.5, by_dual, by_sum))
        dx, dv = super()._solve(g, r, stiffness, accuracy)
        self.tried.append((dv, found))
        return dx, dv

    def _moved(self, dv: Floats) -> None:
        found = next(answer for each, answer in self.tried if each is dv)
        self.target[self.joining.start - self.boxes :], self.aim = self.size * found.x, found.slope
        super()._moved(dv)
