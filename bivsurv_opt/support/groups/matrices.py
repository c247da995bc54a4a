"""The groups' matrices as one, on all of their cells end to end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Chain:
    """Grids set corner to corner along the diagonal of one grid.

    No two groups then share a line, so their matrices make one `Incidence`, and the solvers keep
    every shortcut that they have for a grid.

    Attributes:
        corners: Where each grid begins, and then where the last one ends.
    """

    cells: Cells
    corners: Ints

    @classmethod
    def of(cls, grids: Sequence[Cells]) -> Chain:
        corners = np.cumsum([(0, 0), *(each.shape for each in grids)], axis=0, dtype=np.int32)
        index = np.hstack([g.index + at[:, None] for g, at in zip(grids, corners, strict=False)])
        shape = int(corners[-1, 0]), int(corners[-1, 1])
        return cls(Cells(shape, np.ascontiguousarray(index, np.int32)), corners)

    def diagonal(self, parts: Sequence[Incidence]) -> Incidence:
        """Each group's rows, after those of the group before."""
        starts = np.cumsum([0, *(part.size for part in parts)])
        entries = [part.entry + start for part, start in zip(parts, starts, strict=False)]
        return self._joined(parts, entries, int(starts[-1]), sparse.block_diag)

    def beside(self, parts: Sequence[Incidence]) -> Incidence:
        """Rows that are the sums of the groups' rows."""
        return self._joined(parts, [part.entry for part in parts], parts[0].size, sparse.hstack)

    def _joined(
        self, parts: Sequence[Incidence], entries: list[Ints], size: int, arrange: Any
    ) -> Incidence:
        explicit = None
        if any(part.explicit is not None for part in parts):
            blocks = [(p.size, p.count) if p.explicit is None else p.explicit for p in parts]
            explicit = sparse.csc_array(arrange([sparse.csc_array(each) for each in blocks]))
        boxes = np.concatenate([self._placed(part.boxes, k) for k, part in enumerate(parts)])
        scale = np.concatenate([part.scale for part in parts])
        return Incidence.of(self.cells, size, boxes, np.concatenate(entries), scale, explicit)

    def _placed(self, boxes: Ints, group: int) -> Ints:
        """A group's boxes in the indices of the whole grid.

        A ray that reaches the edge of its group's grid is extended to the edge of the whole grid.
        It covers no further cell, and the structured Newton methods are exact only for such rays.
        """
        placed = (boxes + self.corners[group].repeat(2)).astype(np.int32)
        may_grow = np.ones(len(boxes), bool)
        for across, along in ((0, 1), (1, 0)):
            start, stop = placed[:, 2 * along], placed[:, 2 * along + 1]
            is_line = may_grow & (boxes[:, 2 * across + 1] - boxes[:, 2 * across] == 1)
            is_line &= (start < stop) & (stop == self.corners[group + 1, along])
            stop[is_line] = self.corners[-1, along]
            may_grow &= ~is_line
        return placed


@dataclass(frozen=True, eq=False)
class Diagonal(Matrix):
    """A block-diagonal matrix whose blocks may be matrices of any kind."""

    parts: tuple[Matrix, ...]

    @cached_property
    def _row_starts(self) -> Ints:
        return np.cumsum([0, *(part.size for part in self.parts)])

    @cached_property
    def _cell_starts(self) -> Ints:
        return np.cumsum([0, *(part.count for part in self.parts)])

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return int(self._row_starts[-1])

    @property
    def count(self) -> int:
        return int(self._cell_starts[-1])

    def _values(self, values: Floats, starts: Ints) -> zip[tuple[Matrix, Floats]]:
        return zip(self.parts, np.split(values, starts[1:-1]), strict=True)

    def _positions(self, chosen: Ints, starts: Ints) -> zip[tuple[Matrix, Ints]]:
        shares = np.split(chosen, chosen.searchsorted(starts[1:-1]))
        return zip(self.parts, map(np.subtract, shares, starts), strict=True)

    def forward(self, mass: Floats) -> Floats:
        return np.concatenate([p.forward(own) for p, own in self._values(mass, self._cell_starts)])

    def adjoint(self, values: Floats) -> Floats:
        return np.concatenate([p.adjoint(own) for p, own in self._values(values, self._row_starts)])

    def columns(self, chosen: Ints) -> Diagonal:
        shares = self._positions(chosen, self._cell_starts)
        return Diagonal(tuple(part.columns(own) for part, own in shares))

    def rows(self, chosen: Ints) -> Diagonal:
        shares = self._positions(chosen, self._row_starts)
        return Diagonal(tuple(part.rows(own) for part, own in shares))

    def to_sparse(self) -> Any:
        return sparse.csr_array(sparse.block_diag([part.to_sparse() for part in self.parts]))

    def squared(self) -> Diagonal:
        return Diagonal(tuple(part.squared() for part in self.parts))

    def gram(self, curvature: Floats) -> Floats:
        shares = self._values(curvature, self._row_starts)
        return linalg.block_diag(*(part.gram(own) for part, own in shares))

    def masses_giving(self, values: Floats) -> Floats | None:
        shares = self._values(values, self._row_starts)
        found = [part.masses_giving(own) for part, own in shares if part.count]
        known = [mass for mass in found if mass is not None]
        return np.concatenate(known) if known and len(known) == len(found) else None

    def is_indicator(self) -> Bools:
        return np.concatenate([part.is_indicator() for part in self.parts])
