"""The Newton equations with a penalty's Hessian Gᵀ H G added to 1/θ.

With H's diagonal in its place they are of the usual kind. An aggregate of one cell only changes
its θ, and an aggregate of several cells is one more row. Conjugate gradients, preconditioned by
those equations, do the rest.
"""

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.regulariser import Regulariser
from bivsurv_opt.solvers.interior.newton.equations import Equations
from bivsurv_opt.solvers.progress import time_left
from bivsurv_opt.support.matrix import Matrix, SparseMatrix

MOST_ROWS = 3000  # past this many aggregates of several cells, each cell is taken by itself
MOST_STEPS = 2000
FORCING = 1e-2  # of the first residual, which is small enough however large that is


class Penalised:
    """As `Equations`, with masses `size` times the regulariser's and its Hessian times `scale`."""

    def __init__(
        self, matrix: Matrix, soft: int, regulariser: Regulariser, size: float, scale: float
    ) -> None:
        self.regulariser, self.size, self.scale, self.rows = regulariser, size, scale, matrix.size
        self.aggregation = sparse.csr_array(regulariser.aggregation)
        self.is_row = np.diff(self.aggregation.indptr) > 1
        self.is_row &= self.is_row.sum() <= MOST_ROWS
        self.split, self.squares = self.aggregation[self.is_row], self.aggregation.power(2).T
        self.inner = Equations(
            matrix.above(SparseMatrix(self.split)) if self.is_row.any() else matrix, soft
        )

    @property
    def steps(self) -> float:
        return self.inner.steps

    def factor(self, inverse_theta: Floats, delta: Floats, mass: Floats) -> None:
        hessian = self.scale * self.regulariser.curvature(mass / self.size)
        diagonal = np.maximum(hessian.diagonal(), 1e-30)
        on_cells, on_rows = self.squares @ (diagonal * ~self.is_row), diagonal[self.is_row]
        self.inner.factor(inverse_theta + on_cells, np.concatenate((delta, 1 / on_rows)), mass)
        rest = hessian - sparse.diags_array(diagonal * self.is_row)
        self.rest = sparse.csr_array(
            self.aggregation.T @ rest @ self.aggregation - sparse.diags_array(on_cells)
        )

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        still = np.zeros(self.rows + self.split.shape[0])
        dp, dv = self.inner.solve(g, np.concatenate((r, still[self.rows :])), accuracy)
        residual = -(self.rest @ dp)
        # A direction in the cells and in the rows, and the preconditioner's product with it.
        along, across, image, last = 0 * dp, 0 * dv, 0 * dp, np.inf
        for step in range(MOST_STEPS):
            on_cells, on_rows = self.inner.solve(residual, still, 0.01 * accuracy)
            norm = float(residual @ on_cells)
            if not step:
                enough = max(accuracy**2, FORCING**2 * norm)
            if not norm > enough or time_left() <= 0:
                break
            carried, last = norm / last, norm
            along, across = on_cells + carried * along, on_rows + carried * across
            image = residual + carried * image
            pushed = image + self.rest @ along
            if not (curvature := along @ pushed) > 0:
                break
            length = norm / curvature
            dp, dv, residual = dp + length * along, dv + length * across, residual - length * pushed
        return dp, dv[: self.rows]
