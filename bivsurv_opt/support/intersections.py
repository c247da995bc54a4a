"""Maximal intersections of boxes: the only places where a likelihood needs mass."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.limits import MAX_CELLS, require_cells, require_grid
from bivsurv_opt.support.search import in_order_of

SWEEP_ALLOWANCE = 64  # a sweep whose boxes are this narrow on average is never refused

Region = tuple[float, float, float, float]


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
    count = _sweep(by_start, by_stop, np.zeros((4, shape[1]), np.int32), MAX_CELLS, index)
    require_cells(count)
    if count <= room:
        return Cells(shape, index[:, :count].copy())
    index = np.empty((2, count), np.int32)
    _sweep(by_start, by_stop, np.zeros((4, shape[1]), np.int32), MAX_CELLS, index)
    return Cells(shape, index)


@plain_kernel
def _sweep(by_start: Ints, by_stop: Ints, state: Ints, most: int, index: Ints) -> int:
    """Count the maximal intersections, and write as many as `index` has room for.

    A column is rising if a box has started on it since one last stopped. On a line where boxes
    stop, a stretch from one box's first column to another's last is maximal if all of it rises.
    """
    firsts, lasts, rising, stops_at = state[0], state[1], state[2], state[3]
    started = stopped = count = 0
    while stopped < len(by_stop) and count <= most:
        stop = by_stop[stopped, 1]
        while started < len(by_start) and by_start[started, 0] < stop:
            c, d = by_start[started, 2], by_start[started, 3]
            firsts[c] += 1
            lasts[d - 1] += 1
            _fill(rising, c, d, np.int32(1))
            started += 1
        group, low, high = stopped, len(rising), 0
        while stopped < len(by_stop) and by_stop[stopped, 1] == stop:
            c, d = by_stop[stopped, 2], by_stop[stopped, 3]
            _fill(stops_at, c, d, stop)
            low, high = min(low, c), max(high, d)
            stopped += 1
        whole = False
        for column in range(low, high):
            whole = (whole or firsts[column] > 0) and rising[column] > 0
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
            _fill(rising, c, d, np.int32(0))
    return count


@plain_kernel
def _fill(values: Ints, start: int, stop: int, value: np.int32) -> None:
    for k in range(np.uint64(start), np.uint64(stop)):
        values[k] = value


def common_ends(index: Ints, boxes: Ints, ends: Floats) -> Floats:
    """For each cell, the intersection of the `ends` of the boxes over it, as a row of four times.

    Cells go in tiles of neighbours. Most boxes cover all of a tile or none of it.
    """
    count = index.shape[1]
    side, order = int(count**0.25) or 1, np.arange(count)
    if side > 3:
        order = np.lexsort((index[1], order * side // count))
    found = np.empty((count, 4))
    _intersect(
        index, order, count // side**2 + 1, boxes, ends, np.empty(len(boxes) + 1, int), found
    )
    return found


@plain_kernel
def _intersect(
    index: Ints, order: Ints, tile: int, boxes: Ints, ends: Floats, partial: Ints, found: Floats
) -> None:
    for start in range(0, len(order), tile):
        stop = min(start + tile, len(order))
        top = bottom = index[0, order[start]]
        left = right = index[1, order[start]]
        for k in range(start, stop):
            i, j = index[0, order[k]], index[1, order[k]]
            bottom, top, left, right = min(bottom, i), max(top, i), min(left, j), max(right, j)
        count, shared = 0, (-np.inf, np.inf, -np.inf, np.inf)
        for box in range(len(boxes)):
            a, b, c, d = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
            if (a <= bottom) & (top < b) & (c <= left) & (right < d):
                shared = _within(shared, ends, box)
            else:
                partial[count] = box
                count += (a <= top) & (bottom < b) & (c <= right) & (left < d)
        for k in range(start, stop):
            cell, own = order[k], shared
            i, j = index[0, cell], index[1, cell]
            for each in range(count):
                box = partial[each]
                a, b, c, d = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
                if (a <= i) & (i < b) & (c <= j) & (j < d):
                    own = _within(own, ends, box)
            found[cell, 0], found[cell, 1], found[cell, 2], found[cell, 3] = own


@plain_kernel
def _within(region: Region, ends: Floats, box: int) -> Region:
    a, b, c, d = region
    return max(a, ends[box, 0]), min(b, ends[box, 1]), max(c, ends[box, 2]), min(d, ends[box, 3])
