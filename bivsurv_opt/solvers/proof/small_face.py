"""The point of greatest entropy on a small face, where Python's overhead is most of the cost."""

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.interior.newton.cholesky import Breakdown, Cholesky

MOST_ENTRIES = 10_000  # of the matrix
MOST_STEPS = 12
LAST_STEP = 1e-7  # a relative step after which the next would be about its square


def most_even_from(matrix: Floats, target: Floats, mass: Floats) -> Floats | None:
    """Newton's method for the greatest entropy with `matrix` · mass = `target`.

    The start is positive and nearly meets the rows. The result is None if a few steps do not do.
    """
    duals = np.zeros(len(target))
    for _ in range(MOST_STEPS):
        weighted, slope = matrix * mass, duals @ matrix - np.log(mass)
        try:
            factor = Cholesky(weighted @ matrix.T, 1e-12 * weighted.sum(axis=1) ** 2)
        except Breakdown:
            return None
        change = factor.solve(target - weighted @ (1 + slope))
        step, duals = slope + change @ matrix, duals + change
        mass = mass * (1 + step * min(1, 0.9 / max(-step.min(), 0.9)))
        if np.abs(step).max() <= LAST_STEP:
            return mass if np.abs(matrix @ mass - target).max() <= 1e-13 else None
    return None
