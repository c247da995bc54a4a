"""Iterative refinement, for rows that nearly cancel each other.

A factor needs some δ on every row, and rounding adds a ridge of its own. Both hide the directions
in which the rows nearly cancel, as second differences of a density do. There are few such
directions, so conjugate gradients that are preconditioned by the factor soon recover them.
"""

from typing import Protocol

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.support.matrix import Matrix

MOST_STEPS = 100


class Factor(Protocol):
    """The Newton equations, factored with a larger δ than is wanted."""

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]: ...


class Refinement:
    """Solves the equations with this `delta`, until Σ `weight` |residual| is at most `enough`."""

    def __init__(
        self, factor: Factor, matrix: Matrix, delta: Floats, weight: Floats, enough: float
    ) -> None:
        self.factor, self.matrix, self.delta = factor, matrix, delta
        self.weight, self.enough = weight, enough

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        dp, dv = self.factor.solve(g, r, accuracy)
        residual = r - self.matrix.forward(dp) - self.delta * dv
        still, kept = np.zeros(len(g)), list[tuple[Floats, Floats, Floats]]()
        while len(kept) < MOST_STEPS and self.weight @ np.abs(residual) > self.enough:
            on_cells, on_rows = self.factor.solve(still, residual, accuracy)
            image = self.matrix.forward(on_cells) + self.delta * on_rows
            for cells, rows, product in kept:
                share = on_rows @ product
                on_cells, on_rows = on_cells - share * cells, on_rows - share * rows
                image = image - share * product
            if not (curvature := on_rows @ image) > 0:
                break
            unit = curvature**0.5
            kept.append((on_cells / unit, on_rows / unit, image / unit))
            length = on_rows @ residual / curvature
            dp, dv = dp + length * on_cells, dv + length * on_rows
            residual = residual - length * image
        return dp, dv
