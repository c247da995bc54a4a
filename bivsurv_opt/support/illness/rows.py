"""A large family of rows on the paths, multiplied without writing it out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.illness.paths import Paths
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.matrix import Matrix, extremes
from bivsurv_opt.support.terms import Terms, selection

MOST_WRITTEN = 2000  # rows: solvers impose a larger family of inequalities only in part


@dataclass(frozen=True, eq=False)
class PathRows(Matrix):
    """Sums of boxes on the paths `kept`.

    A path is a distribution on points, so the products go through the masses of those points.
    """

    paths: Paths
    terms: Terms
    size: int
    kept: Ints

    @property
    def is_implicit(self) -> bool:
        return self.size > MOST_WRITTEN

    @property
    def count(self) -> int:
        return len(self.kept)

    @cached_property
    def _factors(self) -> tuple[Incidence, Any]:
        """The rows on the grid that their ends make, and each path's share of each grid cell."""
        parts = [
            np.reshape(np.broadcast_arrays(cells[:, None], first, second, shape), (4, -1))
            for cells, first, second, shape in self.paths.points(self.kept)
        ]
        path, *times, share = np.hstack([np.empty((4, 0)), *parts])
        places, sides, shape = [], [], []
        for time, lower, upper in zip(times, self.terms.lower, self.terms.upper, strict=True):
            cuts, ends = np.unique(just_after(np.append(lower, upper)), return_inverse=True)
            places.append(cuts.searchsorted(time))
            sides += np.split(ends + 1, 2)
            shape.append(len(cuts) + 1)
        keys, cell = np.unique(places[0] * shape[1] + places[1], return_inverse=True)
        grid = Cells(tuple(shape), np.array(np.divmod(keys, shape[1]), np.int32))
        boxes = np.column_stack(sides).astype(np.int32)
        is_box = (boxes[:, 0] < boxes[:, 1]) & (boxes[:, 2] < boxes[:, 3])
        entry, scale = self.terms.entry[is_box].astype(np.int64), 1.0 * self.terms.scale[is_box]
        columns = self.kept.searchsorted(path.astype(np.int64))
        shares = sparse.csr_array((share, (cell, columns)), (len(keys), self.count))
        return Incidence.of(grid, self.size, boxes[is_box], entry, scale), shares

    def forward(self, mass: Floats) -> Floats:
        rows, shares = self._factors
        return rows.forward(shares @ mass)

    def adjoint(self, values: Floats) -> Floats:
        rows, shares = self._factors
        return rows.adjoint(values) @ shares

    def columns(self, chosen: Ints) -> PathRows:
        return replace(self, kept=self.kept[chosen])

    def rows(self, chosen: Ints) -> PathRows:
        entry, source = selection(chosen, self.size, self.terms.entry)
        lower, upper = self.terms.lower[:, source], self.terms.upper[:, source]
        terms = Terms(entry, self.terms.scale[source], lower, upper)
        return replace(self, terms=terms, size=len(chosen))

    def scaled(self, factors: Floats) -> PathRows:
        scale = self.terms.scale * factors[self.terms.entry]
        return replace(self, terms=replace(self.terms, scale=scale))

    def squared(self) -> PathRows:
        return replace(self, terms=replace(self.terms, scale=self.terms.scale**2))

    def coefficient_range(self) -> tuple[Floats, Floats]:
        return extremes(self.terms.entry, self.terms.scale, self.size)

    def to_dense(self) -> Floats:
        return self.paths.sums(self.terms, self.size)[:, self.kept]

    def to_sparse(self) -> Any:
        return sparse.csr_array(self.to_dense())
