"""Maximal intersections of boxes on any number of axes.

A depth-first search fixes one line of each axis in turn, and keeps the set of boxes that cover the
lines fixed so far. Once every axis is fixed, the set is maximal if and only if no other box meets
its intersection. The sets are stored as bits, which makes that test quick.
"""

import numpy as np

from bivsurv_opt.arrays import Ints, kernel
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.many_axes.limits import (
    CURE,
    MOST_CELLS,
    require_crossings,
    require_few_cells,
)
from bivsurv_opt.support.many_axes.listing import keep_over


def upper_corners(shape: tuple[int, ...], boxes: Ints) -> Ints:
    """The upper corner of each maximal intersection, in order, as axes × k lines.

    >>> crossing = np.array([[0, 3, 1, 2, 0, 2], [1, 2, 0, 3, 1, 3]], np.int32)
    >>> upper_corners((3, 3, 3), crossing).T
    array([[1, 1, 1]], dtype=int32)
    """
    require_crossings(shape)
    require_memory(sum(shape) * len(boxes) / 4, "Finding where mass may lie", CURE)
    offsets = np.cumsum([0, *(lines + 1 for lines in shape)])
    corners = _search(boxes, offsets, *_bit_tables(boxes, offsets), MOST_CELLS)
    require_few_cells(len(corners))
    return np.ascontiguousarray(corners.T)


def covered_cells(shape: tuple[int, ...], boxes: Ints) -> Ints:
    """The cells that some box covers, in order, as axes × k lines."""
    require_crossings(shape)
    count = _covered(boxes, np.array(shape), MOST_CELLS, np.empty((len(shape), 0), np.int32))
    require_few_cells(count)
    index = np.empty((len(shape), count), np.int32)
    _covered(boxes, np.array(shape), MOST_CELLS, index)
    return index


@kernel
def _covered(boxes: Ints, shape: Ints, most: int, index: Ints) -> int:
    """Count the covered cells up to just past `most`, and write as many as `index` has room for."""
    last, count, axis = len(shape) - 1, 0, 0
    members, sizes = np.empty((len(shape), len(boxes)), np.int32), np.zeros(len(shape), np.int64)
    cell, steps = np.full(len(shape), -1), np.zeros(shape[last] + 1, np.int32)
    members[0], sizes[0] = np.arange(len(boxes)), len(boxes)
    while axis >= 0 and count <= most:
        if axis == last:
            steps[:] = depth = 0
            for box in members[last, : sizes[last]]:
                steps[boxes[box, 2 * last]] += 1
                steps[boxes[box, 2 * last + 1]] -= 1
            for line in range(shape[last]):
                depth += steps[line]
                if depth and count < index.shape[1]:
                    cell[last] = line
                    index[:, count] = cell
                count += depth > 0
            axis -= 1
        elif cell[axis] + 1 == shape[axis]:
            cell[axis] = -1
            axis -= 1
        else:
            cell[axis] += 1
            keep_over(boxes, axis, cell[axis], members, sizes)
            axis += sizes[axis + 1] > 0
    return count


@kernel
def _bit_tables(boxes: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """For each line of each axis, the boxes that start by it, and those that reach it or beyond."""
    started = np.zeros((offsets[-1], (len(boxes) + 63) // 64), np.int64)
    reaching = np.zeros_like(started)
    for axis in range(len(offsets) - 1):
        first, end = offsets[axis], offsets[axis + 1]
        for box in range(len(boxes)):
            started[first + boxes[box, 2 * axis], box // 64] |= 1 << (box % 64)
            reaching[first + boxes[box, 2 * axis + 1] - 1, box // 64] |= 1 << (box % 64)
        for line in range(1, end - first):
            started[first + line] |= started[first + line - 1]
            reaching[end - 1 - line] |= reaching[end - line]
    return started, reaching


@kernel
def _search(boxes: Ints, offsets: Ints, started: Ints, reaching: Ints, most: int) -> Ints:
    """The corners as rows. It stops once it has found more than `most`."""
    axes, words = len(offsets) - 1, started.shape[1]
    over, members = np.empty((axes + 1, words), np.int64), np.empty((axes, len(boxes)), np.int32)
    choices = np.empty((axes, np.diff(offsets).max()), np.int32)
    sizes, left, corner = (
        np.zeros(axes, np.int64),
        np.zeros(axes, np.int64),
        np.zeros(axes, np.int32),
    )
    found, count, axis = np.empty((1024, axes), np.int32), 0, 0
    over[0], members[0], sizes[0] = reaching[0], np.arange(len(boxes)), len(boxes)
    left[0] = _candidates(boxes, members[0], corner, 0, offsets[1] - 1, choices[0])
    while axis >= 0 and count <= most:
        if not left[axis]:
            axis -= 1
            continue
        left[axis] -= 1
        line = corner[axis] = choices[axis, left[axis]]
        row = offsets[axis] + line
        for word in range(words):
            over[axis + 1, word] = over[axis, word] & started[row, word] & reaching[row, word]
        is_corner = True
        for earlier in range(axis):  # some box must still stop on each earlier line
            beyond = offsets[earlier] + corner[earlier] + 1
            is_corner = is_corner and _any_outside(over, axis + 1, reaching, beyond)
        if not is_corner:
            continue
        if axis < axes - 1:
            keep_over(boxes, axis, line, members, sizes)
            axis += 1
            own, lines = members[axis, : sizes[axis]], offsets[axis + 1] - offsets[axis] - 1
            left[axis] = _candidates(boxes, own, corner, axis, lines, choices[axis])
        elif _is_maximal(over, corner, offsets, started, reaching):
            if count == len(found):
                found = np.concatenate((found, found))
            found[count] = corner
            count += 1
    return found[:count]


@kernel
def _candidates(
    boxes: Ints, members: Ints, corner: Ints, axis: int, lines: int, choices: Ints
) -> int:
    """Write, last first, the lines on which a corner may lie: those on which a box stops.

    They must meet the boxes that stop on the corner's earlier lines, and on the last axis a box
    must have started since any last stopped.
    """
    marks, low, high = np.zeros(lines, np.uint8), 0, lines
    for box in members:
        marks[boxes[box, 2 * axis]] |= 1
        marks[boxes[box, 2 * axis + 1] - 1] |= 2
    for earlier in range(axis):
        first, stop = lines, 0
        for box in members:
            if boxes[box, 2 * earlier + 1] == corner[earlier] + 1:
                first, stop = min(first, boxes[box, 2 * axis]), max(stop, boxes[box, 2 * axis + 1])
        low, high = max(low, first), min(high, stop)
    count, stop = 0, -1
    for line in range(high - 1, low - 1, -1):
        if marks[line] & 2:
            stop = line
        if stop >= 0 and (marks[line] & 1 or axis < len(corner) - 1):
            choices[count], stop = stop, -1
            count += 1
    return count


@kernel
def _any_outside(sets: Ints, own: int, table: Ints, row: int) -> bool:
    """Whether a set has a box that a row of the table lacks."""
    outside = 0
    for word in range(sets.shape[1]):
        outside |= sets[own, word] & ~table[row, word]
    return outside != 0


@kernel
def _is_maximal(over: Ints, corner: Ints, offsets: Ints, started: Ints, reaching: Ints) -> bool:
    """Whether no other box meets the intersection of the boxes over a corner."""
    axes = len(corner)
    meeting = np.full((1, over.shape[1]), -1)
    for axis in range(axes):
        low, high = offsets[axis], offsets[axis] + corner[axis]
        last = high
        while low < high:  # the intersection's first line is the first by which all have started
            middle = (low + high) // 2
            if _any_outside(over, axes, started, middle):
                low = middle + 1
            else:
                high = middle
        for word in range(over.shape[1]):
            meeting[0, word] &= started[last, word] & reaching[low, word]
    return not _any_outside(meeting, 0, over, axes)
