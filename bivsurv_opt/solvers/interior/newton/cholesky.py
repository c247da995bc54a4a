"""A dense Cholesky factor that survives redundant rows."""

import numpy as np
from scipy.linalg import blas, lapack

from bivsurv_opt.arrays import Floats

RIDGES = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)


class Breakdown(Exception):
    """The Newton equations could not be solved."""


class Cholesky:
    """Factors a matrix, given by its lower triangle, plus a diagonal and the least ridge needed.

    The ridge is in proportion to the diagonal plus `scale`, the size of the rounding's sources.
    """

    def __init__(self, lower: Floats, diagonal: Floats, scale: Floats | float = 0.0) -> None:
        on_diagonal = lower.reshape(-1)[:: len(lower) + 1]
        base = on_diagonal + diagonal
        for ridge in RIDGES:
            on_diagonal[:] = base + ridge * (base + scale)
            self.upper, failed = lapack.dpotrf(lower.T, clean=False)
            if not failed:
                return
        raise Breakdown

    def solve(self, rhs: Floats) -> Floats:
        if not rhs.size:
            return np.empty(rhs.shape)
        if rhs.ndim > 1:
            return lapack.dpotrs(self.upper, rhs)[0]
        # For one vector, the matrix routine would spend longer packing the factor than using it.
        return blas.dtrsv(self.upper, blas.dtrsv(self.upper, rhs, trans=1), overwrite_x=True)
