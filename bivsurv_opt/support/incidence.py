"""Matrices on the points of a grid, whose rows are sums of boxes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.support import grams, sweeps
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import DENSE, Matrix, extremes
from bivsurv_opt.support.terms import combination, selection

MOST_COMPARED = 20_000  # pairs of a box and a cell, up to which comparing each pair is quickest


@dataclass(frozen=True, eq=False)
class Incidence(Matrix):
    """A matrix with a column for each cell. Box t adds `scale[t]` to row `entry[t]` on its cells.

    Coefficients that boxes cannot express go in `explicit`, a SciPy sparse array of full shape.
    """

    cells: Cells
    size: int
    boxes: Ints
    entry: Ints
    scale: Floats
    explicit: Any
    events: tuple[Ints, Floats]

    @classmethod
    def of(
        cls,
        cells: Cells,
        size: int,
        boxes: Ints,
        entry: Ints,
        scale: Floats,
        explicit: Any = None,
    ) -> Incidence:
        """The matrix of these terms."""
        events = sweeps.box_events(boxes, entry, scale, cells.shape[0])
        return cls(cells, size, boxes, entry, scale, explicit, events)

    @classmethod
    def of_boxes(cls, cells: Cells, boxes: Ints) -> Incidence:
        """The matrix with one row for each box."""
        return cls.of(cells, len(boxes), boxes, np.arange(len(boxes)), np.ones(len(boxes)))

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def on_grid(self) -> Incidence:
        return self

    def above(self, *others: Matrix) -> Matrix:
        if not others or any(other.is_implicit for other in others):
            return super().above(*others)
        parts = [self, *map(self._as_incidence, others)]
        offsets = np.cumsum([0, *(part.size for part in parts)])
        explicit = None
        if any(part.explicit is not None for part in parts):
            blocks = [(p.size, p.count) if p.explicit is None else p.explicit for p in parts]
            explicit = sparse.csc_array(sparse.vstack([sparse.csc_array(b) for b in blocks]))
        return Incidence.of(
            self.cells,
            int(offsets[-1]),
            np.concatenate([part.boxes for part in parts]),
            np.concatenate([p.entry + start for p, start in zip(parts, offsets, strict=False)]),
            np.concatenate([part.scale for part in parts]),
            explicit,
        )

    def _as_incidence(self, matrix: Matrix) -> Incidence:
        if isinstance(matrix, Incidence):
            return matrix
        terms = self.boxes[:0], self.entry[:0], self.scale[:0]
        return Incidence.of(self.cells, matrix.size, *terms, sparse.csc_array(matrix.to_sparse()))

    def sweep(self) -> tuple[Ints, Floats, Ints, int, Floats]:
        """The arguments with which both of the `sweeps` products begin."""
        width = self.cells.shape[1]
        return *self.events, self.cells.index, width, sweeps.blank_line(width)

    def forward(self, mass: Floats) -> Floats:
        sums = np.empty(self.size)
        sweeps.box_sums(*self.sweep(), mass, sums)
        return sums if self.explicit is None else sums + self.explicit @ mass

    def adjoint(self, values: Floats) -> Floats:
        sums = np.empty(self.cells.index.shape[1])
        sweeps.cell_sums(*self.sweep(), values, sums)
        return sums if self.explicit is None else sums + self._transpose @ values

    @cached_property
    def _transpose(self) -> Any:
        """A view of `explicit`, whose making costs more than a small product does."""
        return self.explicit.T

    def is_indicator(self) -> Bools:
        """Which rows are the mass of a single box and nothing else."""
        terms = np.bincount(self.entry, minlength=self.size)
        simple = (terms == 1) & (np.bincount(self.entry, self.scale, self.size) == 1)
        if self.explicit is not None:
            simple[self.explicit.indices] = False
        return simple

    def coefficient_range(self) -> tuple[Floats, Floats]:
        rows, values = self.entry, self.scale
        if (explicit := self.explicit) is not None:
            rows, values = np.r_[rows, explicit.indices], np.r_[values, explicit.data]
        return extremes(rows, values, self.size)

    def columns(self, chosen: Ints) -> Incidence:
        explicit = None if self.explicit is None else self.explicit[:, chosen]
        cells = self.cells.take(chosen)
        return Incidence(
            cells, self.size, self.boxes, self.entry, self.scale, explicit, self.events
        )

    def rows(self, chosen: Ints) -> Incidence:
        entry, kept = selection(chosen, self.size, self.entry)
        explicit = None if self.explicit is None else self.explicit[chosen]
        boxes = self.boxes.take(kept, axis=0)
        return Incidence.of(self.cells, len(chosen), boxes, entry, self.scale[kept], explicit)

    def scaled(self, factors: Floats) -> Incidence:
        explicit = None if self.explicit is None else (self.explicit * factors[:, None]).tocsc()
        scale = self.scale * factors[self.entry]
        return Incidence.of(self.cells, self.size, self.boxes, self.entry, scale, explicit)

    def combined(self, weights: Any) -> Incidence:
        entry, scale, term = combination(weights, self.entry, self.scale)
        explicit = self.explicit
        if explicit is not None:
            explicit = sparse.csc_array(sparse.csr_array(weights) @ explicit)
        return Incidence.of(self.cells, weights.shape[0], self.boxes[term], entry, scale, explicit)

    def to_dense(self) -> Floats:
        if (
            len(self.boxes) * max(self.count, self.size / 4) > MOST_COMPARED
            or self.explicit is not None
        ):
            return super().to_dense()
        (i, j), (a, b, c, d) = self.cells.index, self.boxes.T[:, :, None]
        terms = (self.entry == np.arange(self.size)[:, None]) * self.scale
        return terms @ ((a <= i) & (i < b) & (c <= j) & (j < d))

    def to_sparse(self) -> Any:
        counts = Incidence.of_boxes(self.cells, self.boxes).forward(np.ones(len(self.cells)))
        starts = np.r_[0, counts.cumsum()].astype(np.int64)
        # A conic solver holds several copies of each entry, and a factor besides.
        require_memory(100 * starts[-1], "Writing the program out for CVXPY")
        found = sweeps.members(self.boxes, self.cells.index, starts)
        terms = np.arange(len(self.boxes))
        inside = sparse.csr_array(
            (np.ones(len(found)), found, starts), (len(terms), len(self.cells))
        )
        matrix = (
            sparse.csr_array((self.scale, (self.entry, terms)), (self.size, len(terms))) @ inside
        )
        return matrix if self.explicit is None else sparse.csr_array(matrix + self.explicit)

    def gram(self, curvature: Floats) -> Floats:
        return super().gram(curvature) if self._cell_gram is None else self._cell_gram(curvature)

    @cached_property
    def _cell_gram(self) -> grams.CellGram | None:
        is_boxes = self.is_indicator().all()
        return grams.CellGram(self.boxes, self.entry, self.cells.index) if is_boxes else None

    @cached_property
    def coarse(self) -> tuple[Ints, Ints]:
        """The boxes and the cells' indices on the coarser grid that the boxes' edges make."""
        return grams.coarsened(self.boxes, self.cells.index, *self.cells.shape)

    def row_gram(self, theta: Floats) -> Floats:
        """The sum of θ over each intersection of two boxes comes from one summed-area table."""
        boxes, index = self.coarse
        gram = grams.row_gram(boxes, self.entry, self.scale, index, theta, self.size)
        if self.explicit is None:
            return gram
        rows, entries = self._explicit_rows
        if sparse.issparse(entries):
            products = ((self._written[rows] * theta) @ self._written.T).toarray()
        else:
            weighted, of_boxes = entries * theta, replace(self, explicit=None)
            products = np.array([of_boxes.forward(each) for each in weighted])
            products[:, rows] = weighted @ entries.T
        gram[rows] = products
        gram[:, rows] = products.T
        return gram

    @cached_property
    def _explicit_rows(self) -> tuple[Ints, Any]:
        """The rows that have explicit coefficients, and those rows in full: dense, if that pays."""
        rows = np.flatnonzero(np.bincount(self.explicit.indices, minlength=self.size))
        entries = self.rows(rows).to_sparse()
        return rows, entries.toarray() if entries.nnz > DENSE * len(rows) * self.count else entries

    @cached_property
    def _written(self) -> Any:
        return self.to_sparse()

    def row_gram_cost(self) -> float:
        terms, shape = len(self.boxes), self.cells.shape
        return 1.5 * min(shape[0], 2 * terms) * min(shape[1], 2 * terms) + 2.5 * terms**2

    def squared(self) -> Incidence:
        """The matrix with each term's scale squared: its own square where terms do not overlap."""
        explicit = None if self.explicit is None else self.explicit * self.explicit
        return Incidence.of(self.cells, self.size, self.boxes, self.entry, self.scale**2, explicit)


def line_rows(matrix: Incidence) -> list[Ints]:
    """For each axis, the terms that are a whole row: one line of it, out to the grid's edge."""
    alone = matrix.is_indicator()[matrix.entry]
    found = []
    for axis in AXES:
        (start, stop), (first, last) = (
            matrix.boxes[:, 2 * k : 2 * k + 2].T for k in (axis, 1 - axis)
        )
        along = (
            alone & (stop - start == 1) & (last == matrix.cells.shape[1 - axis]) & (first < last)
        )
        found.append(along.nonzero()[0])
        alone = alone & ~along
    return found
