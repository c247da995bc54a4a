"""Products by cumulative sums, a slab at a time: the quickest way where cells fill the grid.

A slab is all of the grid at one line of the first axis. A box opens at one line and closes at
another, and within a slab it is a run of the last axis at each corner of the middle axes. Summing
along those then spreads it over its cells.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel


class Slabs(NamedTuple):
    """Boxes and cells, ready to be swept.

    Attributes:
        sides: The number of lines of each axis of a slab.
        runs: Rows (line, start, stop, box, sign), in order of their line of the first axis.
        line: Each cell's line of the first axis, ascending.
        place: Its position in the flattened slab.
    """

    sides: Ints
    runs: Ints
    line: Ints
    place: Ints


def sweep_cost(shape: tuple[int, ...], boxes: int) -> float:
    """The work of one product, in units of one entry of a listing."""
    return prod(shape) * (len(shape) - 1) / 2 + boxes * 2 ** (len(shape) - 2) * (10 + shape[-1] / 2)


def slabs_of(shape: tuple[int, ...], boxes: Ints, index: Ints) -> Slabs:
    """Prepare boxes and sorted cells, given as axes × k lines, for sweeping."""
    box = np.flatnonzero((boxes[:, ::2] < boxes[:, 1::2]).all(axis=1))
    offset, sign = np.zeros(len(box), np.int64), np.ones(len(box), np.int64)
    for axis, lines in enumerate(shape[:-1]):
        closing = (boxes[box, 2 * axis + 1] < lines).nonzero()[0]
        ends = np.r_[boxes[box, 2 * axis], boxes[box[closing], 2 * axis + 1]]
        offset = np.r_[offset, offset[closing]] * lines + ends
        box, sign = np.r_[box, box[closing]], np.r_[sign, -sign[closing]]
    line, start = np.divmod(offset * shape[-1], prod(shape[1:]))
    runs = np.column_stack([line, start + boxes[box, -2], start + boxes[box, -1], box, sign])
    place = np.ravel_multi_index(tuple(index[1:]), shape[1:])
    return Slabs(np.array(shape[1:]), runs[line.argsort(kind="stable")], index[0], place)


@kernel
def _accumulate(source: Floats, sums: Floats, sides: Ints, is_reversed: bool) -> None:
    """The running sums of a slab along all of its axes but the last."""
    step = len(source)
    for k in range(len(source)):
        sums[k] = source[k]
    for lines in sides[:-1]:
        block, step = step, step // lines
        for first in range(0, len(sums), block):
            for line in range(1, lines):
                at = first + (lines - 1 - line if is_reversed else line) * step
                before = at + step if is_reversed else at - step
                target, added = sums[at : at + step], sums[before : before + step]
                for k in range(step):
                    target[k] += added[k]


@kernel
def cell_sums(sides: Ints, runs: Ints, line: Ints, place: Ints, values: Floats) -> Floats:
    """For each cell, the sum of the values of the boxes over it."""
    steps, slab, sums = np.zeros(sides.prod()), np.empty(sides.prod()), np.empty(len(line))
    run = 0
    for cell in range(len(line)):
        if cell == 0 or line[cell] != line[cell - 1]:
            while run < len(runs) and runs[run, 0] <= line[cell]:
                amount = runs[run, 4] * values[runs[run, 3]]
                for k in range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2])):
                    steps[k] += amount
                run += 1
            _accumulate(steps, slab, sides, False)
        sums[cell] = slab[place[cell]]
    return sums


@kernel
def box_sums(sides: Ints, runs: Ints, line: Ints, place: Ints, mass: Floats, boxes: int) -> Floats:
    """The mass in each box."""
    beyond, slab, sums = np.zeros(sides.prod()), np.zeros(sides.prod()), np.zeros(boxes)
    cell = len(line) - 1
    for run in range(len(runs) - 1, -1, -1):
        if cell >= 0 and line[cell] >= runs[run, 0]:
            while cell >= 0 and line[cell] >= runs[run, 0]:
                beyond[place[cell]] += mass[cell]
                cell -= 1
            _accumulate(beyond, slab, sides, True)
        total = 0.0
        for k in range(np.uint64(runs[run, 1]), np.uint64(runs[run, 2])):
            total += slab[k]
        sums[runs[run, 3]] += runs[run, 4] * total
    return sums
