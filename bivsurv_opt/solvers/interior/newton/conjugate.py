"""Conjugate gradients on the rows that cover an area, with the line rows eliminated.

A quadrant holds much mass, so its row has little curvature, and once points, rays and margins are
solved exactly the rest is close to diagonal. Every search direction is kept and the next made
conjugate to all of them. That ends within as many steps as there are rows, as a dense factor
would, and a second right-hand side starts with all that the first one learnt.
"""

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.interior.newton.lines import Lines
from bivsurv_opt.support.incidence import Incidence

MOST_STORED = 2**26  # numbers in the kept directions
# Rounding leaves some residual along old directions, which no new one can remove.
RETRACE = 8  # steps between returns to them


class OverBudget(Exception):
    """The steps have cost as much as a dense factor would."""


class Conjugate:
    """Solves the Schur complement of the line rows.

    Attributes:
        work: Nanoseconds spent since the last `factor`, as counted from the sizes.
    """

    def __init__(self, matrix: Incidence) -> None:
        self.lines, self.size = Lines(matrix), matrix.size
        rest = np.ones(matrix.size, bool)
        rest[self.lines.rows] = False
        self.rows = rest.nonzero()[0]
        self.areas = matrix.rows(self.rows)
        self.squares = self.areas.squared()
        self.most = min(len(self.rows), MOST_STORED // max(len(self.rows), 1))
        self.directions, self.images = np.empty((2, self.most, len(self.rows)))
        self.step_cost = self.cost(matrix.count, len(self.areas.events[1]), len(self.lines.rows))

    @staticmethod
    def cost(cells: int, events: int, lines: int) -> float:
        """Nanoseconds for one step, roughly."""
        return 30_000 + 12 * cells + 50 * events + 20 * lines

    def factor(self, theta: Floats, delta: Floats, mass: Floats, budget: float) -> None:
        self.lines.factor(theta, delta[self.lines.rows])
        # With the lines eliminated, a cell moves about as freely as its mass, however large θ is.
        spread = self.squares.forward(np.minimum(theta, mass))
        self.delta = delta[self.rows] + 1e-13 * spread
        self.preconditioner = 1 / (self.delta + np.abs(spread) + 1e-30)
        self.kept, self.work, self.budget = 0, 5 * self.step_cost, budget

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        on_lines = r[self.lines.rows]
        residual = r[self.rows] - self.areas.forward(self.lines.solve(g, on_lines)[0])
        dv = np.empty(self.size)
        dv[self.rows] = on_areas = self._minimise(residual, accuracy)
        dp, dv[self.lines.rows] = self.lines.solve(g + self.areas.adjoint(on_areas), on_lines)
        return dp, dv

    def _minimise(self, residual: Floats, accuracy: float) -> Floats:
        solution = np.zeros(len(residual))
        self._along_kept(solution, residual)
        still = np.zeros(len(self.lines.rows))
        while self.kept < self.most:
            direction = self.preconditioner * residual
            if not direction @ residual > accuracy**2:
                break
            if self.work > self.budget:
                raise OverBudget
            directions, images = self.directions[: self.kept], self.images[: self.kept]
            direction -= (images @ direction) @ directions
            moved = self.lines.solve(self.areas.adjoint(direction), still)[0]
            image = self.areas.forward(moved) + self.delta * direction
            again = directions @ image  # rounding leaves the first pass short of conjugate
            direction -= again @ directions
            image -= again @ images
            curvature = direction @ image
            if not curvature > 0:
                break
            direction /= np.sqrt(curvature)
            image /= np.sqrt(curvature)
            self.directions[self.kept], self.images[self.kept] = direction, image
            self.kept += 1
            self.work += self.step_cost + self.kept * len(residual)
            length = direction @ residual
            solution += length * direction
            residual -= length * image
            if self.kept % RETRACE == 0:
                self._along_kept(solution, residual)
        return solution

    def _along_kept(self, solution: Floats, residual: Floats) -> None:
        """Take the best step along every kept direction, in place."""
        lengths = self.directions[: self.kept] @ residual
        solution += lengths @ self.directions[: self.kept]
        residual -= lengths @ self.images[: self.kept]
