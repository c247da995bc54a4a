"""A dense factor of M θ Mᵀ + δ: the quickest way while the rows are few."""

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.interior.newton.cholesky import Cholesky
from bivsurv_opt.support.matrix import Matrix


class DenseRows:
    """Eliminates the cells, and factors what is left on the rows."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix

    @staticmethod
    def cost(matrix: Matrix) -> float:
        """Nanoseconds for one factor, roughly."""
        return matrix.row_gram_cost() + matrix.size**3 / 90

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.theta = theta
        # The Gram matrix's rounding errors are in proportion to the largest θ.
        self.cholesky = Cholesky(self.matrix.row_gram(theta), delta, scale=0.1 * theta.max())

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        dp = self.theta * g
        dv = self.cholesky.solve(r - self.matrix.forward(dp))
        return dp + self.theta * self.matrix.adjoint(dv), dv
