"""Cells that are tied to their mirror images, as under `Exchangeable`.

A tie needs no rows. Every observation and every row is replaced by the mean of itself and its
mirror image. That makes the program symmetric, and a symmetric program has a symmetric optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.samples.row_table import concatenated, on_axes
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.matrix import Matrix, SparseMatrix


@dataclass(frozen=True, eq=False)
class Mirrors:
    """Each cell's `reference`, which must have the same mass; None where no cell is tied."""

    reference: Ints | None = None

    @classmethod
    def among(cls, cells: Cells) -> tuple[Cells, Mirrors]:
        """The cells of a square grid whose mirror images are cells too, and their ties."""
        cells = cells.take(cells.find(cells.index[::-1])[1].nonzero()[0])
        return cells, cls(cells.find(cells.index[::-1])[0])

    def even(self, values: Floats) -> Floats:
        """The mean of each cell's value and its partner's, along the last axis."""
        return values if self.reference is None else (values + values[..., self.reference]) / 2

    def images(self, matrix: Matrix) -> list[Matrix]:
        """The matrix, and then its mirror image if cells are tied."""
        if self.reference is None:
            return [matrix]
        if not isinstance(matrix, Incidence):
            return [matrix, SparseMatrix(matrix.to_sparse()[:, self.reference])]
        explicit = None if matrix.explicit is None else matrix.explicit[:, self.reference]
        parts = np.roll(matrix.boxes, 2, axis=1), matrix.entry, matrix.scale, explicit
        return [matrix, Incidence.of(matrix.cells, matrix.size, *parts)]

    def rows(self, matrix: Matrix) -> Matrix:
        """The mean of each row and its mirror image, which is the row itself on tied masses."""
        own, *mirrored = self.images(matrix)
        if not mirrored:
            return own
        half = sparse.eye_array(own.size) / 2
        return own.above(*mirrored).combined(sparse.hstack([half, half]))

    def pairs(self, mass: Floats) -> tuple[Ints, Ints]:
        """The tied cells that have mass: those above the diagonal, and their partners."""
        assert self.reference is not None
        above = ((mass > 0) & (np.arange(len(mass)) < self.reference)).nonzero()[0]
        return above, self.reference[above]


def with_mirror_images(sample: Sample) -> Sample:
    """The sample and then its mirror image, each with half of the weight."""
    both = concatenated(sample, on_axes(sample, (1, 0)))
    return replace(both, weights=both.weights / 2)
