"""The Newton equations on one working set, sent to whichever method suits their structure."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel
from bivsurv_opt.solvers.interior.newton.conjugate import Conjugate, OverBudget
from bivsurv_opt.solvers.interior.newton.dense_cells import DenseCells
from bivsurv_opt.solvers.interior.newton.dense_rows import DenseRows
from bivsurv_opt.support.incidence import Incidence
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
        self.method: DenseRows | DenseCells | Conjugate
        if isinstance(self.matrix, Incidence) and steps * Conjugate.cost(
            matrix.count, len(self.matrix.boxes), 0
        ) < min(self.by_rows, self.by_cells):
            self.method = Conjugate(self.matrix)
        else:
            self.method = self._dense()

    def _dense(self) -> DenseRows | DenseCells:
        side = len(self.wide) if self.by_rows <= self.by_cells else self.matrix.count
        require_memory(3 * 8 * side**2, "A dense factor of the Newton equations")
        if self.by_rows <= self.by_cells:
            return DenseRows(self.matrix)
        return DenseCells(self.matrix, self.soft)

    def factor(self, inverse_theta: Floats, delta: Floats, mass: Floats) -> None:
        self.delta = delta
        self.theta = _fold(self.lone, self.cell, inverse_theta, delta)
        if isinstance(self.method, Conjugate):
            self.method.factor(self.theta, delta[self.wide], mass, min(self.by_rows, self.by_cells))
        else:
            self.method.factor(self.theta, delta[self.wide])

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        sides = _pull(self.lone, self.cell, g, r, self.delta), r[self.wide], accuracy
        try:
            dp, on_wide = self.method.solve(*sides)
        except OverBudget:
            self.steps, self.method = max(4 * self.steps, 20 * LEAST_STEPS), self._dense()
            self.method.factor(self.theta, self.delta[self.wide])
            dp, on_wide = self.method.solve(*sides)
        if isinstance(self.method, Conjugate):
            self.steps = self.method.work / self.method.step_cost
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
