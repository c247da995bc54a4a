"""Maximal intersections of boxes: the only places where a likelihood needs mass."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.limits import MAX_CELLS, require_cells, require_grid
from bivsurv_opt.support.search import in_order_of

SWEEP_ALLOWANCE = 64  # a sweep whose boxes are this narrow on average is never refused


def maximal_intersections(shape: tuple[int, int], boxes: Ints) -> Cells:
    """The upper corner of each region whose set of covering boxes is in no other cell's set.

    >>> crossing = np.array([[0, 3, 1, 2], [1, 2, 0, 3]], np.int32)
    >>> maximal_intersections((3, 3), crossing).index.T
    array([[1, 1]], dtype=int32)
    """
    if shape[0] * shape[1] > MAX_CELLS:
        if (boxes[:, 3] - boxes[:, 2]).mean() > SWEEP_ALLOWANCE:
            require_grid(shape)
        room = 0  # count first, so that too many are refused before they are stored
    else:
        room = min(shape[0] * shape[1], 16 * len(boxes))
    by_start, by_stop = (in_order_of(boxes, end, shape[0]) for end in (0, 1))
    index = np.empty((2, room), np.int32)
    count = _sweep(by_start, by_stop, shape[1], MAX_CELLS, index)
    require_cells(count)
    if count <= room:
        return Cells(shape, index[:, :count].copy())
    index = np.empty((2, count), np.int32)
    _sweep(by_start, by_stop, shape[1], MAX_CELLS, index)
    return Cells(shape, index)


@kernel
def _sweep(by_start: Ints, by_stop: Ints, width: int, most: int, index: Ints) -> int:
    """Count the maximal intersections, and write as many as `index` has room for.

    A column is rising if a box has started on it since one last stopped. On a line where boxes
    stop, a stretch from one box's first column to another's last is maximal if all of it rises.
    """
    firsts, lasts = np.zeros(width, np.int32), np.zeros(width, np.int32)
    rising, stops_at = np.zeros(width, np.bool_), np.zeros(width, np.int32)
    started = stopped = count = 0
    while stopped < len(by_stop) and count <= most:
        stop = by_stop[stopped, 1]
        while started < len(by_start) and by_start[started, 0] < stop:
            c, d = by_start[started, 2], by_start[started, 3]
            firsts[c] += 1
            lasts[d - 1] += 1
            rising[c:d] = True
            started += 1
        group, low, high = stopped, width, 0
        while stopped < len(by_stop) and by_stop[stopped, 1] == stop:
            c, d = by_stop[stopped, 2], by_stop[stopped, 3]
            stops_at[c:d] = stop
            low, high = min(low, c), max(high, d)
            stopped += 1
        whole = False
        for column in range(low, high):
            whole = (whole or firsts[column] > 0) and rising[column]
            if lasts[column] > 0:
                if whole and stops_at[column] == stop:
                    if count < index.shape[1]:
                        index[0, count], index[1, count] = stop - 1, column
                    count += 1
                whole = False
        for box in range(group, stopped):
            c, d = by_stop[box, 2], by_stop[box, 3]
            firsts[c] -= 1
            lasts[d - 1] -= 1
            rising[c:d] = False
    return count


@kernel
def narrow_to_boxes(
    index: Ints, pair: Ints, ends: Floats, boxes: Ints, rows: Ints, regions: Floats
) -> None:
    """Make each cell's region its exact `pair`, or else intersect it with the boxes over it.

    `ends` and `regions` are rows of four times; `pair` and `rows` point into `ends`.
    """
    on_line, count, line = np.empty(len(boxes) + 1, np.int64), 0, -1
    for cell in range(index.shape[1]):
        if pair[cell] >= 0:
            for side in range(4):
                regions[cell, side] = ends[pair[cell], side]
            continue
        if index[0, cell] != line:
            line, count = index[0, cell], 0
            for box in range(len(boxes)):
                on_line[count] = box
                count += (boxes[box, 0] <= line) & (line < boxes[box, 1])
        a, b, c, d = regions[cell]
        for box in on_line[:count]:
            if boxes[box, 2] <= index[1, cell] < boxes[box, 3]:
                a, b = max(a, ends[rows[box], 0]), min(b, ends[rows[box], 1])
                c, d = max(c, ends[rows[box], 2]), min(d, ends[rows[box], 3])
        regions[cell, 0], regions[cell, 1], regions[cell, 2], regions[cell, 3] = a, b, c, d
