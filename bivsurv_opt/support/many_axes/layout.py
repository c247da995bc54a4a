"""Observations of three or more lifetimes, laid on the smallest grid that loses nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, sum_at
from bivsurv_opt.samples.row_table import on_axes
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.grid import Margin, Times
from bivsurv_opt.support.layout import Layout
from bivsurv_opt.support.many_axes.intersections import covered_cells, upper_corners
from bivsurv_opt.support.many_axes.limits import require_few_cells
from bivsurv_opt.support.many_axes.listing import in_batches


@dataclass(frozen=True, eq=False)
class ManyLayout(Layout):
    """A `Layout` whose boxes and `ends` have two columns for each of any number of axes."""

    @classmethod
    def of(cls, sample: Sample, cuts: Times, prescribed: Sequence[Margin | None]) -> ManyLayout:
        axes, spans, ends = [], [], []
        for axis, lines in enumerate(prescribed):
            twice = on_axes(sample, (axis, axis))
            alone = Layout.of(twice, (cuts[axis],) * 2, (lines, lines))
            axes.append(alone.axes[0])
            spans.append(alone.boxes[alone.box_of, :2])
        boxes, box_of = np.unique(np.hstack(spans), axis=0, return_inverse=True)
        box_of = box_of.ravel()  # NumPy 2.0.0 gives a column
        order = box_of.argsort()
        firsts = box_of[order].searchsorted(np.arange(len(boxes)))
        for left, right in zip(sample.left, sample.right, strict=True):
            ends.append(np.maximum.reduceat(left[order], firsts))
            ends.append(np.minimum.reduceat(right[order], firsts))
        weights = sum_at(box_of, sample.weights, len(boxes))
        return cls(tuple(axes), boxes, weights, np.column_stack(ends), box_of)

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return tuple(len(axis.points) for axis in self.axes)

    def cells(self, choice: str) -> Cells:
        """The maximal intersections, the cells that some box covers, or all; see `Points`."""
        if choice == "plane":
            return Cells(self.shape, upper_corners(self.shape, self.obstacles()))
        if choice == "covered":
            return Cells(self.shape, covered_cells(self.shape, self.boxes))
        require_few_cells(prod(self.shape))
        return Cells.all(self.shape)

    def regions(self, cells: Cells) -> tuple[Floats, Floats]:
        extents = (axis.extents(at) for axis, at in zip(self.axes, cells.index, strict=True))
        regions = np.column_stack([end for ends in extents for end in ends])
        if any(axis.left is None for axis in self.axes):
            for batch, (starts, found) in in_batches(self.boxes, cells.index):
                _narrow(starts, found, self.ends, regions[batch])
        return regions[:, ::2].T.copy(), regions[:, 1::2].T.copy()


@kernel
def _narrow(starts: Ints, found: Ints, ends: Floats, regions: Floats) -> None:
    """Intersect each cell's region with the boxes over it."""
    for cell in range(len(regions)):
        for box in found[starts[cell] : starts[cell + 1]]:
            for low in range(0, ends.shape[1], 2):
                regions[cell, low] = max(regions[cell, low], ends[box, low])
                regions[cell, low + 1] = min(regions[cell, low + 1], ends[box, low + 1])
