"""Matrices on the points of a grid of many axes, whose rows are sums of boxes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints, sum_at
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.many_axes import listing, slabs
from bivsurv_opt.support.many_axes.limits import CURE, require_quick_products
from bivsurv_opt.support.matrix import Matrix, extremes
from bivsurv_opt.support.terms import combination, selection

ALWAYS_LISTED = 2**22  # cells times boxes


@dataclass(frozen=True, eq=False)
class BoxRows(Matrix):
    """Box t adds `scale[t]` to row `entry[t]` on its cells.

    Attributes:
        shape: The number of lines of each axis.
        index: The cells, in order, as axes × k lines.
    """

    shape: tuple[int, ...]
    index: Ints
    size: int
    boxes: Ints
    entry: Ints
    scale: Floats

    @classmethod
    def of_boxes(cls, shape: tuple[int, ...], index: Ints, boxes: Ints) -> BoxRows:
        """The matrix with one row for each box."""
        return cls(shape, index, len(boxes), boxes, np.arange(len(boxes)), np.ones(len(boxes)))

    @property
    def count(self) -> int:
        return self.index.shape[1]

    @cached_property
    def _plan(self) -> listing.Listing | slabs.Slabs:
        """A listing or slabs, whichever multiplies faster for these boxes and cells."""
        if self.count * len(self.boxes) > ALWAYS_LISTED:
            listed = listing.likely_length(self.boxes, self.index)
            swept = slabs.sweep_cost(self.shape, len(self.boxes))
            require_quick_products(min(listed, swept))
            if swept < listed:
                return slabs.slabs_of(self.shape, self.boxes, self.index)
        return listing.listing_of(self.boxes, self.index)

    def forward(self, mass: Floats) -> Floats:
        mass, plan = np.require(mass, float, ["C", "W"]), self._plan
        if isinstance(plan, slabs.Slabs):
            sums = slabs.box_sums(*plan, mass, len(self.boxes))
        else:
            sums = listing.box_sums(*plan, mass, len(self.boxes))
        return sum_at(self.entry, self.scale * sums, self.size)

    def adjoint(self, values: Floats) -> Floats:
        values, plan = self.scale * values[self.entry], self._plan
        if isinstance(plan, slabs.Slabs):
            return slabs.cell_sums(*plan, values)
        return listing.cell_sums(*plan, values)

    def columns(self, chosen: Ints) -> BoxRows:
        if len(chosen) == self.count:
            return self
        return replace(self, index=self.index.take(chosen, axis=1))

    def rows(self, chosen: Ints) -> BoxRows:
        if len(chosen) == self.size:
            return self
        entry, kept = selection(chosen, self.size, self.entry)
        return self._with_terms(len(chosen), entry, self.scale[kept], kept)

    def combined(self, weights: Any) -> BoxRows:
        return self._with_terms(weights.shape[0], *combination(weights, self.entry, self.scale))

    def _with_terms(self, size: int, entry: Ints, scale: Floats, source: Ints) -> BoxRows:
        return BoxRows(self.shape, self.index, size, self.boxes.take(source, axis=0), entry, scale)

    def squared(self) -> BoxRows:
        return self if (self.scale == 1).all() else replace(self, scale=self.scale**2)

    def above(self, *others: Matrix) -> Matrix:
        parts = [part for part in (self, *others) if isinstance(part, BoxRows)]
        if not others or len(parts) <= len(others):
            return super().above(*others)
        starts = np.cumsum([0, *(part.size for part in parts)])
        return replace(
            self,
            size=int(starts[-1]),
            boxes=np.concatenate([part.boxes for part in parts]),
            entry=np.concatenate([p.entry + at for p, at in zip(parts, starts, strict=False)]),
            scale=np.concatenate([part.scale for part in parts]),
        )

    def is_indicator(self) -> Bools:
        terms = np.bincount(self.entry, minlength=self.size)
        return (terms == 1) & (np.bincount(self.entry, self.scale, self.size) == 1)

    def coefficient_range(self) -> tuple[Floats, Floats]:
        return extremes(self.entry, self.scale, self.size)

    def to_sparse(self) -> Any:
        return self._written

    @cached_property
    def _written(self) -> Any:
        plan, terms = self._plan, np.arange(len(self.boxes))
        is_listed = isinstance(plan, listing.Listing)
        length = len(plan[1]) if is_listed else listing.likely_length(self.boxes, self.index)
        # A conic solver holds several copies of each entry, and a factor besides.
        require_memory(100 * length, "Writing the program out", CURE)
        starts, found = plan[:2] if is_listed else listing.listing_of(self.boxes, self.index)
        inside = np.ones(len(found)), found.view(np.int32), starts.astype(np.int32)
        written = sparse.csc_array(inside, (len(terms), self.count)).tocsr()
        if not (np.array_equal(self.entry, np.arange(self.size)) and (self.scale == 1).all()):
            written = (
                sparse.csr_array((self.scale, (self.entry, terms)), (self.size, len(terms)))
                @ written
            )
            written.sort_indices()
        return written

    def to_dense(self) -> Floats:
        require_memory(32 * self.size * self.count, "Writing out a row for each cell", CURE)
        return self._written.toarray()

    def gram(self, curvature: Floats) -> Floats:
        written = self._written
        return listing.lower_gram(
            written.indptr, written.indices, written.data, curvature, self.count
        )

    def wide_rows(self) -> int:
        return int((self.boxes[:, 1::2] - self.boxes[:, ::2] != 1).all(axis=1).sum())

    def row_gram(self, theta: Floats) -> Floats:
        """The lower triangle of M diag(theta) Mᵀ."""
        by_cell = self._by_cell
        return listing.lower_gram(by_cell.indptr, by_cell.indices, by_cell.data, theta, self.size)

    @cached_property
    def _by_cell(self) -> Any:
        return self._written.tocsc()
