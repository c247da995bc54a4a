"""A dense factor of 1/θ + Aᵀ A / δ: the quickest way while the working cells are few."""

from collections.abc import Callable

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel
from bivsurv_opt.solvers.interior.newton.cholesky import Cholesky
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.matrix import Matrix


class DenseCells:
    """Eliminates the first `soft` rows, which have δ > 0, and borders the rest."""

    def __init__(self, matrix: Matrix, soft: int) -> None:
        self.soft = soft
        self.observed = matrix.rows(np.arange(soft))
        self.border = matrix.rows(np.arange(soft, matrix.size)).to_dense()
        self.gram: Callable[[Floats], Floats] = self.observed.gram
        if isinstance(self.observed, Incidence) and self.observed.is_indicator().all():
            self.gram = _painter(self.observed)

    @staticmethod
    def cost(cells: int, soft: int, hard: int) -> float:
        """Nanoseconds for one factor, roughly."""
        return cells * (2 * soft + 2 * cells) + cells**3 / 90 + hard * (cells + hard) ** 2 / 15

    def factor(self, theta: Floats, delta: Floats) -> None:
        self.curvature = 1 / delta[: self.soft]
        self.cells = Cholesky(self.gram(self.curvature), 1 / theta)
        self.pushed = self.cells.solve(self.border.T)
        schur = self.border @ self.pushed
        self.rows = Cholesky(schur, delta[self.soft :], scale=1e-6)

    def solve(self, g: Floats, r: Floats, accuracy: float) -> tuple[Floats, Floats]:
        soft, hard = r[: self.soft], r[self.soft :]
        dp = self.cells.solve(g + self.observed.adjoint(self.curvature * soft))
        dv = self.rows.solve(hard - self.border @ dp)
        dp += self.pushed @ dv
        return dp, np.concatenate((self.curvature * (soft - self.observed.forward(dp)), dv))


def _painter(observed: Incidence) -> Callable[[Floats], Floats]:
    """`Matrix.gram` for rows that are single boxes."""
    order = np.argsort(-observed.boxes[:, 1])
    spans, rows = observed.boxes[order].T.copy(), observed.entry[order]
    columns, column = np.unique(observed.cells.index[1], return_inverse=True)
    spans[2:] = columns.searchsorted(spans[2:])
    line, lists = observed.cells.index[0], np.empty((2, len(rows) + 1), np.int64)

    def gram(curvature: Floats) -> Floats:
        lower = np.zeros((len(line), len(line)))
        _gram(spans, curvature[rows], line, column, lists, np.empty(len(columns)), lower)
        return lower

    return gram


@plain_kernel
def _gram(
    spans: Ints,
    curvature: Floats,
    line: Ints,
    column: Ints,
    lists: Ints,
    paint: Floats,
    gram: Floats,
) -> None:
    """The lower triangle of Aᵀ diag(curvature) A, for boxes in falling order of their last line.

    For each cell, the boxes over it are painted on one line as a sweep comes down to it.
    """
    size, on_line, over, count = len(line), lists[0], lists[1], 0
    for cell in range(size):
        if cell == 0 or line[cell] != line[cell - 1]:
            count = 0
            for box in range(len(curvature)):
                on_line[count] = box
                count += (spans[0, box] <= line[cell]) & (line[cell] < spans[1, box])
        found = 0
        for k in range(count):
            over[found] = box = on_line[k]
            found += (spans[2, box] <= column[cell]) & (column[cell] < spans[3, box])
        for k in range(len(paint)):
            paint[k] = 0.0
        painted = 0
        for other in range(size - 1, cell - 1, -1):
            while painted < found and spans[1, over[painted]] > line[other]:
                box = over[painted]
                amount = curvature[box]
                for place in range(np.uint64(spans[2, box]), np.uint64(spans[3, box])):
                    paint[place] += amount
                painted += 1
            gram[other, cell] = paint[column[other]]
