"""A sample as boxes of indices on the smallest grid that preserves its likelihood.

Each axis is divided into intervals of time, called lines, within which no observation tells one
time from another. A cell of the grid is one line from each axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints, plain_kernel
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.grid import Margin, Times
from bivsurv_opt.support.intersections import common_ends
from bivsurv_opt.support.search import count_at_most, distinct


@dataclass(frozen=True, eq=False)
class Axis:
    """The lines of one axis.

    Attributes:
        points: The time that stands for each line: the upper end of its interval.
        cuts: The times at which some constraint changes.
        left: Each line's lower end where the lines were prescribed; otherwise None, and a cell's
            region reaches as far as its boxes and the cuts let it.
    """

    points: Floats
    cuts: Floats
    left: Floats | None

    def slabs(self) -> Ints:
        """The first line of each stretch between cuts, and then the number of lines."""
        return np.unique(
            np.concatenate(([0], count_up_to(self.points, self.cuts), [len(self.points)]))
        )

    def extents(self, lines: Ints) -> tuple[Floats, Floats]:
        """The lower and upper limits of the times that cells on these lines can cover."""
        if self.left is not None:
            return self.left[lines], self.points[lines]
        if not len(self.cuts):
            return np.full(len(lines), -np.inf), np.full(len(lines), np.inf)
        padded = np.concatenate(([-np.inf], self.cuts, [np.inf]))
        slab = just_after(self.cuts).searchsorted(self.points[lines])
        return padded[slab], padded[slab + 1]


@dataclass(frozen=True, eq=False)
class Layout:
    """A sample as distinct weighted boxes of grid lines.

    Attributes:
        axes: The lines of each axis.
        boxes: The distinct boxes, as rows (a, b, c, d).
        weights: The number of observations in each.
        ends: The times (left1, right1, left2, right2) that all of a box's observations share.
        box_of: Each observation's box.
    """

    axes: tuple[Axis, ...]
    boxes: Ints
    weights: Floats
    ends: Floats
    box_of: Ints

    @classmethod
    def of(cls, sample: Sample, cuts: Times, prescribed: Sequence[Margin | None]) -> Layout:
        """Lay a sample on Turnbull's intervals, split at `cuts`, or on the prescribed lines."""
        closed = sample.exact | (sample.closed == "both")
        axes, spans = [], []
        for axis in AXES:
            ends = sample.left[axis], sample.right[axis], closed[axis]
            lines, *span = _lay_axis(*ends, cuts[axis], prescribed[axis])
            axes.append(lines)
            spans += span
        box_of, count = _number_boxes(spans, [len(axis.points) + 1 for axis in axes])
        merged = np.empty((count, 4), np.int32), np.zeros(count), np.empty((count, 4))
        _merge(tuple(spans), sample.left, sample.right, sample.weights, box_of, *merged)
        return cls(tuple(axes), *merged, box_of)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.axes[0].points), len(self.axes[1].points)

    def obstacles(self) -> Ints:
        """The boxes whose maximal intersections are the cells.

        These are the observed boxes and the strips between cuts. The strips ensure that a cell is
        never dropped in favour of one on the other side of a cut.
        """
        is_filled = reduce(np.logical_and, map(np.less, self.boxes.T[::2], self.boxes.T[1::2]))
        strips = [self.boxes.compress(is_filled, axis=0)]
        if any(len(axis.cuts) for axis in self.axes) or not len(strips[0]):
            for axis, lines in enumerate(self.axes):
                edges = lines.slabs()
                boxes = self.whole().repeat(len(edges) - 1, axis=0)
                boxes[:, 2 * axis], boxes[:, 2 * axis + 1] = edges[:-1], edges[1:]
                strips.append(boxes)
        return np.concatenate(strips)

    def whole(self) -> Ints:
        """The box of the whole grid."""
        return np.array([[end for lines in self.shape for end in (0, lines)]], np.int32)

    def locate(self, lower: Floats, upper: Floats) -> Ints:
        """The boxes of the rectangles (lower, upper], each given as 2 × t times."""
        spans = [
            count_up_to(lines.points, ends[axis])
            for axis, lines in enumerate(self.axes)
            for ends in (lower, upper)
        ]
        return np.array(spans, np.int32).T.copy()

    def points(self, cells: Cells) -> Floats:
        """The times that stand for these cells, 2 × k."""
        return np.array(
            [axis.points[line] for axis, line in zip(self.axes, cells.index, strict=True)]
        )

    def regions(self, cells: Cells) -> tuple[Floats, Floats]:
        """The lower and upper ends, each 2 × k, of the regions that these cells stand for."""
        if all(axis.left is not None for axis in self.axes):
            return self._extents(cells.index)
        # A cell under an exact pair is that point, with no search.
        boxes, ends = self.boxes, self.ends
        exact = (ends[:, 0] == ends[:, 1]) & (ends[:, 2] == ends[:, 3])
        exact &= boxes[:, 0] < boxes[:, 1]
        pairs, others = exact.nonzero()[0], (~exact).nonzero()[0]
        position, found = Cells(cells.shape, boxes[:, ::2].T.take(pairs, axis=1)).find(cells.index)
        regions, rest = ends.take(np.append(pairs, 0)[position], axis=0), (~found).nonzero()[0]
        index = cells.index.take(rest, axis=1)
        shared = common_ends(index, boxes.take(others, axis=0), ends.take(others, axis=0))
        if any(axis.left is not None or len(axis.cuts) for axis in self.axes):
            lower, upper = self._extents(index)
            shared[:, ::2] = np.maximum(shared[:, ::2], lower.T)
            shared[:, 1::2] = np.minimum(shared[:, 1::2], upper.T)
        regions[rest] = shared
        return regions[:, ::2].T.copy(), regions[:, 1::2].T.copy()

    def _extents(self, index: Ints) -> tuple[Floats, Floats]:
        ends = (axis.extents(lines) for axis, lines in zip(self.axes, index, strict=True))
        lower, upper = zip(*ends, strict=True)
        return np.array(lower), np.array(upper)


def _lay_axis(
    left: Floats, right: Floats, closed: Bools, cuts: Floats, prescribed: Margin | None
) -> tuple[Axis, Ints, Ints]:
    """An axis, and each observation's first line and the line after its last."""
    if prescribed is not None:
        axis = _split(prescribed, cuts)
        return axis, *_spans(axis.points, left, right, closed)
    points = distinct(right)
    if len(cuts):
        tied = count_up_to(points, cuts) > just_after(points).searchsorted(cuts)
        points = np.union1d(points, np.append(cuts[~tied], np.inf))
    start, stop = _spans(points, left, right, closed)
    # A line on which nothing starts lies in no box that the line before it does not lie in.
    needed = np.zeros(len(points) + 1, np.int64)
    needed[start + 1] = 1
    if len(cuts):
        needed[1] = needed[count_up_to(points, cuts) + 1] = 1
    renumbered = needed.cumsum()
    return Axis(points[needed[1:] > 0], cuts, None), renumbered[start], renumbered[stop]


def _split(lines: Margin, cuts: Floats) -> Axis:
    """The axis of these prescribed lines, with any interval among them split at the cuts."""
    line = just_after(lines.times).searchsorted(cuts)
    lower, upper = (np.append(ends, np.nan)[line] for ends in (lines.left, lines.times))
    inside = (just_after(lower) < cuts) & (just_after(cuts) < upper)
    if not inside.any():
        return Axis(lines.times, cuts, lines.left)
    points = np.insert(lines.times, line[inside], cuts[inside])
    left = np.insert(lines.left, line[inside], lower[inside])
    return Axis(points, cuts, np.maximum(left, np.append(-np.inf, points[:-1])))


def _spans(points: Floats, left: Floats, right: Floats, closed: Bools) -> tuple[Ints, Ints]:
    """How many points lie before each interval, and how many up to its end."""
    reach = just_after(points)  # a cut may tie with an end and not be equal to it
    after = count_at_most(points, just_after(left))
    on_point = closed & (np.append(np.nan, reach)[after] >= left)
    stop = np.where(right == left, after, len(points))
    bounded = ((left < right) & (right < np.inf)).nonzero()[0]
    if len(bounded):
        stop[bounded] = count_at_most(points, right[bounded])
    return after - on_point, stop


def _number_boxes(spans: list[Ints], sizes: list[int]) -> tuple[Ints, int]:
    """Number the distinct boxes in an order that does not depend on the rows' order."""
    keys = [spans[2 * axis] * sizes[axis] + spans[2 * axis + 1] for axis in AXES]
    room = sizes[1] ** 2
    if sizes[0] ** 2 * room >= 2**53:
        keys, room = [_ranks(key)[0] for key in keys], len(keys[1])
    return _ranks(keys[0] * room + keys[1])


def _ranks(keys: Ints) -> tuple[Ints, int]:
    if keys.max() >= 2**53:  # too large for floats, which are quicker to search
        seen, ranks = np.unique(keys, return_inverse=True)
        return ranks, len(seen)
    values = keys.astype(float)
    levels = distinct(values)
    return count_at_most(levels, values) - 1, len(levels)


@plain_kernel
def _merge(
    spans: tuple[Ints, ...],
    left: Floats,
    right: Floats,
    weights: Floats,
    box_of: Ints,
    boxes: Ints,
    totals: Floats,
    ends: Floats,
) -> None:
    for row in range(len(box_of)):
        box = box_of[row]
        first = totals[box] == 0
        for axis in range(2):
            low, high = 2 * axis, 2 * axis + 1
            boxes[box, low], boxes[box, high] = spans[low][row], spans[high][row]
            ends[box, low] = left[axis, row] if first else max(left[axis, row], ends[box, low])
            ends[box, high] = right[axis, row] if first else min(right[axis, row], ends[box, high])
        totals[box] += weights[row]
