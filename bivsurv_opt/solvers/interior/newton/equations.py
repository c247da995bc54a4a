"""The Newton equations on one working set, sent to whichever method suits their structure."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel
from bivsurv_opt.solvers.interior.newton.conjugate import Conjugate, OverBudget
from bivsurv_opt.solvers.interior.newton.cumulative import Cumulative, whole_grid_cost
from bivsurv_opt.solvers.interior.newton.dense_cells import DenseCells
from bivsurv_opt.solvers.interior.newton.dense_rows import DenseRows
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix

LEAST_STEPS = 25  # what conjugate gradients are taken to need until they have been tried


class Equations:
    """The first `soft` rows have δ > 0. One that is the mass of a lone cell only changes its θ.

    `steps` is how many steps conjugate gradients took on the last working set that used them.
    """

    def __init__(self, matrix: Matrix, soft: int, steps: float = LEAST_STEPS) -> None:
        is_lone, self.cell = matrix.lone_cells(
            matrix.is_indicator() & (np.arange(matrix.size) < soft)
        )
        self.lone, self.wide = is_lone.nonzero()[0], (~is_lone).nonzero()[0]
        self.matrix, self.soft = matrix.rows(self.wide), soft - len(self.lone)
        self.steps = steps
        self.by_rows = DenseRows.cost(self.matrix)
        self.by_cells = DenseCells.cost(matrix.count, self.soft, len(self.wide) - self.soft)
        # The sparse factor is the least exact, so it serves only large families of constraints.
        self.by_sums = whole_grid_cost(self.matrix, len(self.wide) - self.soft)
        grid = self.matrix.on_grid
        self.conjugate: Conjugate | None = None
        if grid is not None and steps * Conjugate.cost(grid.count, len(grid.boxes), 0) < self.cost:
            self.conjugate = Conjugate(grid)
        else:
            self.direct = self._direct()

    @property
    def cost(self) -> float:
        """Nanoseconds for the cheapest direct factor, roughly."""
        return min(self.by_rows, self.by_cells, self.by_sums)

    def _direct(self) -> DenseRows | DenseCells | Cumulative:
        if self.by_sums < min(self.by_rows, self.by_cells):
            return Cumulative(self.matrix.on_grid)
        side = len(self.wide) if self.by_rows <= self.by_cells else self.matrix.count
        require_memory(3 * 8 * side**2, "A dense factor of the Newton equations")
        if self.by_rows <= self.by_cells:
            return DenseRows(self.matrix)
        return DenseCells(self.matrix, self.soft)

    def factor(self, inverse_theta: Floats, delta: Floats, mass: Floats) -> None:
        self.delta = delta
        self.theta = _fold(self.lone, self.cell, inverse_theta, delta)
        if self.conjugate is not None:
            self.conjugate.factor(self.theta, delta[self.wide], mass, self.cost)
        else:
            self.direct.factor(self.theta, delta[self.wide])

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        sides = _pull(self.lone, self.cell, g, r, self.delta), r[self.wide], accuracy
        try:
            dp, on_wide = (self.conjugate or self.direct).solve(*sides)
        except OverBudget:
            self.steps = max(4 * self.steps, 20 * LEAST_STEPS)
            self.conjugate, self.direct = None, self._direct()
            self.direct.factor(self.theta, self.delta[self.wide])
            dp, on_wide = self.direct.solve(*sides)
        if self.conjugate is not None:
            self.steps = self.conjugate.work / self.conjugate.step_cost
        return dp, _unfold(self.lone, self.cell, self.wide, dp, on_wide, r, self.delta)


@plain_kernel
def _fold(lone: Ints, cell: Ints, inverse_theta: Floats, delta: Floats) -> Floats:
    theta = inverse_theta.copy()
    for k in range(len(lone)):
        theta[cell[k]] += 1 / delta[lone[k]]
    for k in range(len(theta)):
        theta[k] = 1 / theta[k]
    return theta


@plain_kernel
def _pull(lone: Ints, cell: Ints, g: Floats, r: Floats, delta: Floats) -> Floats:
    pulled = g.copy()
    for k in range(len(lone)):
        pulled[cell[k]] += r[lone[k]] / delta[lone[k]]
    return pulled


@plain_kernel
def _unfold(
    lone: Ints, cell: Ints, wide: Ints, dp: Floats, on_wide: Floats, r: Floats, delta: Floats
) -> Floats:
    dv = np.empty(len(r))
    for k in range(len(wide)):
        dv[wide[k]] = on_wide[k]
    for k in range(len(lone)):
        dv[lone[k]] = (r[lone[k]] - dp[cell[k]]) / delta[lone[k]]
    return dv
