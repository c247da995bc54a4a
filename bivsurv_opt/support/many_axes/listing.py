"""Matrix products from a list of the boxes over each cell, which is quickest for few cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, summing_kernel

PROBES = 128  # cells from which the length of a listing is estimated
BATCH = 2**14  # cells that are listed at once, where the whole is not kept


class Listing(NamedTuple):
    """The boxes over cell j are ``found[starts[j]:starts[j + 1]]``, in order."""

    starts: Ints
    found: Ints


def listing_of(boxes: Ints, index: Ints) -> Listing:
    """List the boxes over cells given as axes × k lines. It is quickest for sorted cells."""
    starts = np.zeros(index.shape[1] + 1, np.int64)
    _list(boxes, index, starts, np.empty(0, np.uint32))
    found = np.empty(starts[-1], np.uint32)
    _list(boxes, index, starts, found)
    return Listing(starts, found)


def in_batches(boxes: Ints, index: Ints) -> Iterator[tuple[slice, Listing]]:
    """The listing, a few cells at a time."""
    for first in range(0, index.shape[1], BATCH):
        cells = slice(first, first + BATCH)
        yield cells, listing_of(boxes, index[:, cells].copy())


def likely_length(boxes: Ints, index: Ints) -> float:
    """An estimate of the number of entries that the listing would have."""
    count = index.shape[1]
    probes = np.linspace(0, count - 1, min(count, PROBES)).astype(np.int64)
    found = listing_of(boxes, index.take(probes, axis=1)).found
    return len(found) * count / max(len(probes), 1)


@kernel
def keep_over(boxes: Ints, axis: int, line: int, members: Ints, sizes: Ints) -> None:
    """Make the next axis's members those of this axis that lie over the line."""
    size = 0
    for k in range(sizes[axis]):
        box = members[axis + 1, size] = members[axis, k]
        size += (boxes[box, 2 * axis] <= line) & (line < boxes[box, 2 * axis + 1])
    sizes[axis + 1] = size


@kernel
def _list(boxes: Ints, index: Ints, starts: Ints, found: Ints) -> None:
    """Fill `starts`, and `found` if it has room. Neighbours share the work on their first axes."""
    axes = len(index)
    members, sizes = np.empty((axes + 1, len(boxes)), np.int32), np.zeros(axes + 1, np.int64)
    members[0], sizes[0] = np.arange(len(boxes)), len(boxes)
    for cell in range(index.shape[1]):
        shared = 0
        while cell and shared < axes and index[shared, cell] == index[shared, cell - 1]:
            shared += 1
        for axis in range(shared, axes):
            keep_over(boxes, axis, index[axis, cell], members, sizes)
        starts[cell + 1] = starts[cell] + sizes[axes]
        if len(found):
            for k in range(sizes[axes]):
                found[starts[cell] + k] = members[axes, k]


@kernel
def box_sums(starts: Ints, found: Ints, mass: Floats, boxes: int) -> Floats:
    """The mass in each box."""
    sums = np.zeros(boxes)
    for cell in range(len(mass)):
        amount = mass[cell]
        if amount != 0:
            for k in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
                sums[found[k]] += amount
    return sums


@summing_kernel
def _total(values: Floats, found: Ints, start: int, stop: int) -> float:
    total = 0.0
    for k in range(np.uint64(start), np.uint64(stop)):
        total += values[found[k]]
    return total


@kernel
def cell_sums(starts: Ints, found: Ints, values: Floats) -> Floats:
    """For each cell, the sum of the values of the boxes over it."""
    sums = np.empty(len(starts) - 1)
    for cell in range(len(sums)):
        sums[cell] = _total(values, found, starts[cell], starts[cell + 1])
    return sums


@kernel
def lower_gram(starts: Ints, found: Ints, values: Floats, weights: Floats, side: int) -> Floats:
    """The lower triangle of Mᵀ diag(weights) M, for a sparse M whose rows are in order."""
    gram, filled = np.zeros((side, side)), starts[:-1].copy()
    users, first = np.empty(len(found), np.int32), np.zeros(side + 2, np.int64)
    for column in found:
        first[column + 2] += 1
    first = first.cumsum()
    for row in range(len(weights)):
        for column in found[starts[row] : starts[row + 1]]:
            users[first[column + 1]] = row
            first[column + 1] += 1
    for column in range(side):  # one line of the result at a time, which then stays in cache
        line = gram[column]
        for row in users[first[column] : first[column + 1]]:
            amount = weights[row] * values[filled[row]]
            filled[row] += 1
            for k in range(np.uint64(starts[row]), np.uint64(filled[row])):
                line[np.uint32(found[k])] += amount * values[k]
    return gram
