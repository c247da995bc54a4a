"""Cells that must have the mass of their mirror images, as under `Exchangeable`.

A mirror image is the same cell with its lifetimes in another order. The constraint needs no rows:
every observation and every row is replaced by the mean of its mirror images. That makes the
program symmetric, and a symmetric program has a symmetric optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import permutations
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import LimitError
from bivsurv_opt.samples.row_table import concatenated, on_axes
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.many_axes.rows import BoxRows
from bivsurv_opt.support.matrix import Matrix, SparseMatrix

MOST_MIRRORED = 5  # lifetimes, at which an observation has 120 mirror images


def orders_of(lifetimes: int) -> list[list[int]]:
    """Every order of the axes, starting with their own."""
    if lifetimes > MOST_MIRRORED:
        raise LimitError(
            f"Exchangeable takes up to {MOST_MIRRORED} lifetimes, and the sample has {lifetimes}. "
            "Use EqualMargins, or fit sample.pair(i, j)."
        )
    return [list(order) for order in permutations(range(lifetimes))]


@dataclass(frozen=True, eq=False)
class Mirrors:
    """Which cells are mirror images of each other.

    Attributes:
        reference: For each cell, the position of the mirror image whose times are in descending
            order. It is None if no cell is mirrored.
    """

    reference: Ints | None = None

    @classmethod
    def among(cls, cells: Cells) -> tuple[Cells, Mirrors]:
        """Those cells whose mirror images are all cells too. The axes must have the same lines."""
        found = (cells.find(cells.index[order])[1] for order in orders_of(len(cells.shape))[1:])
        cells = cells.take(reduce(np.logical_and, found).nonzero()[0])
        return cells, cls(cells.find(np.sort(cells.index, axis=0)[::-1])[0])

    @cached_property
    def _members(self) -> tuple[Any, Floats]:
        """The matrix that adds each cell to its reference, and how many cells each one has."""
        assert self.reference is not None
        count = len(self.reference)
        entries = np.ones(count), self.reference, np.arange(count + 1)
        sizes = np.bincount(self.reference, minlength=count)
        return sparse.csr_array(entries, (count, count)), np.maximum(sizes, 1.0)

    def even(self, values: Floats) -> Floats:
        """The mean of the values of each cell's mirror images, along the last axis."""
        if self.reference is None:
            return values
        members, sizes = self._members
        return (values @ members / sizes)[..., self.reference]

    def rows(self, matrix: Matrix) -> Matrix:
        """The mean of each row's mirror images, which is the row itself on symmetric masses."""
        if self.reference is None:
            return matrix
        if isinstance(matrix, Incidence):
            explicit = None if matrix.explicit is None else self._even_rows(matrix.explicit).tocsc()
            return Incidence.of(matrix.cells, matrix.size, *_mirrored_boxes(matrix), explicit)
        if isinstance(matrix, BoxRows):
            return BoxRows(matrix.shape, matrix.index, matrix.size, *_mirrored_boxes(matrix))
        return SparseMatrix(self._even_rows(matrix.to_sparse()))

    def _even_rows(self, entries: Any) -> Any:
        members, sizes = self._members
        return entries @ members @ sparse.diags_array(1 / sizes) @ members.T

    def pairs(self, mass: Floats) -> tuple[Ints, Ints]:
        """The cells that have mass and are not their own reference, and their references."""
        assert self.reference is not None
        others = ((mass > 0) & (np.arange(len(mass)) != self.reference)).nonzero()[0]
        return others, self.reference[others]


def _mirrored_boxes(matrix: Incidence | BoxRows) -> tuple[Ints, Ints, Floats]:
    """The boxes in every order of their axes, with the row and the share of its scale of each."""
    width = matrix.boxes.shape[1]
    orders, ends = orders_of(width // 2), matrix.boxes.reshape(-1, width // 2, 2)
    boxes = np.concatenate([ends[:, order].reshape(-1, width) for order in orders])
    entry, scale = np.tile(matrix.entry, len(orders)), np.tile(matrix.scale, len(orders))
    return np.ascontiguousarray(boxes), entry, scale / len(orders)


def with_mirror_images(sample: Sample) -> Sample:
    """The sample and then each of its mirror images, with equal shares of the weight."""
    orders = orders_of(sample.lifetimes)
    every = reduce(concatenated, (on_axes(sample, order) for order in orders[1:]), sample)
    return replace(every, weights=every.weights / len(orders))
