"""A dense factor of 1/θ + Aᵀ A / δ: the quickest way while the working cells are few."""

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.interior.newton.cholesky import Cholesky
from bivsurv_opt.support.matrix import Matrix


class DenseCells:
    """Eliminates the first `soft` rows, which have δ > 0, and borders the rest."""

    def __init__(self, matrix: Matrix, soft: int) -> None:
        self.soft = soft
        self.observed = matrix.rows(np.arange(soft))
        self.border = matrix.rows(np.arange(soft, matrix.size)).to_dense()

    @staticmethod
    def cost(cells: int, soft: int, hard: int) -> float:
        """Nanoseconds for one factor, roughly."""
        return cells * (2 * soft + 2 * cells) + cells**3 / 90 + hard * (cells + hard) ** 2 / 15

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.curvature = 1 / delta[: self.soft]
        self.cells = Cholesky(self.observed.gram(self.curvature), 1 / theta)
        self.pushed = self.cells.solve(self.border.T)
        schur = self.border @ self.pushed
        self.rows = Cholesky(schur, delta[self.soft :], scale=1e-6)

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        soft, hard = r[: self.soft], r[self.soft :]
        dp = self.cells.solve(g + self.observed.adjoint(self.curvature * soft))
        dv = self.rows.solve(hard - self.border @ dp)
        dp += self.pushed @ dv
        return dp, np.concatenate((self.curvature * (soft - self.observed.forward(dp)), dv))
