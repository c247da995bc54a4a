"""Products with a box-by-cell incidence matrix that is never stored.

Each box is two events on the first axis: it opens at line a and closes at line b. A sweep holds
one line of the second axis, with totals over blocks of it, so a cell costs two additions and an
event costs a few short loops. An event is a row (line, c, d, entry) with a signed scale.
Where one line has very many events, they share one pass of cumulative sums in place of those loops.

The kernels fill arrays that NumPy has made, since those get huge pages and a kernel's own do not.
"""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, plain_kernel

BLOCK = 32


def box_events(boxes: Ints, entry: Ints, scale: Floats, lines: int) -> tuple[Ints, Floats]:
    """The events in order of their line, and their scales. Boxes that never close have one."""
    events, signed = np.empty((2 * len(boxes), 4), np.int32), np.empty(2 * len(boxes))
    count = _list_events(boxes, entry, scale, np.zeros(lines + 2, np.int64), events, signed)
    return events[:count], signed[:count]


@plain_kernel
def _list_events(
    boxes: Ints, entry: Ints, scale: Floats, place: Ints, events: Ints, signed: Floats
) -> int:
    lines = len(place) - 2
    for box in range(len(boxes)):
        place[boxes[box, 0] + 1] += 1
        place[boxes[box, 1] + 1] += 1
    for line in range(lines):
        place[line + 1] += place[line]
    for side in range(2 * len(boxes)):
        box, end = side >> 1, side & 1
        line = boxes[box, end]
        if line < lines:
            event = place[line]
            place[line] += 1
            events[event, 0], events[event, 3] = line, entry[box]
            events[event, 1], events[event, 2] = boxes[box, 2], boxes[box, 3]
            signed[event] = -scale[box] if end else scale[box]
    return place[lines]


def blank_line(width: int) -> Floats:
    """Room for a sweep: a place for each column, one for each block, and two cumulative sums."""
    return np.empty(width + width // BLOCK + 1 + 2 * (width + 1))


@plain_kernel
def _crowd(width: int) -> int:
    """The number of events on one line for which a single pass along it is quicker."""
    return 8 + 3 * width // (16 + width // (2 * BLOCK))


@plain_kernel
def _cumulate(line: Floats, width: int, start: int) -> None:
    """From `start`, write the total beyond each column, and after it the rounding error in that."""
    total = error = 0.0
    line[start + 2 * width] = line[start + 2 * width + 1] = 0.0
    for k in range(width - 1, -1, -1):
        before, total = total, total + line[k]
        part = total - before
        error += (before - (total - part)) + (line[k] - part)
        line[np.uint64(start + 2 * k)], line[np.uint64(start + 2 * k + 1)] = total, error


@plain_kernel
def _total(values: Floats, start: int, stop: int) -> float:
    """Four running sums, so that no addition waits for the one before it."""
    first = second = third = fourth = 0.0
    while start + 4 <= stop:  # the positions are unsigned, so there is no test for wrap-around
        first += values[np.uint64(start)]
        second += values[np.uint64(start + 1)]
        third += values[np.uint64(start + 2)]
        fourth += values[np.uint64(start + 3)]
        start += 4
    while start < stop:
        first += values[np.uint64(start)]
        start += 1
    return (first + second) + (third + fourth)


@plain_kernel
def _add(values: Floats, start: int, stop: int, amount: float) -> None:
    for k in range(np.uint64(start), np.uint64(stop)):
        values[k] += amount


@plain_kernel
def _add_line(
    events: Ints, signed: Floats, values: Floats, event: int, line: Floats, width: int, start: int
) -> int:
    """Add all the events of one line through their differences, and give the next event."""
    for k in range(start, start + width + 1):
        line[k] = 0.0
    at = events[event, 0]
    while event < len(events) and events[event, 0] == at:
        c, d = events[event, 1], events[event, 2]
        amount = signed[event] * values[events[event, 3]]
        if d == c + 1:  # often far larger than the others, so it is kept out of their sum
            line[np.uint64(c)] += amount
        elif d > c:
            line[np.uint64(start + c)] += amount
            line[np.uint64(start + d)] -= amount
        event += 1
    running = 0.0
    for k in range(width):
        running += line[np.uint64(start + k)]
        line[k] += running
    return event


@plain_kernel
def box_sums(
    events: Ints, signed: Floats, index: Ints, width: int, line: Floats, mass: Floats, sums: Floats
) -> None:
    """Write A p in `sums`: for each entry, the scaled mass in its boxes."""
    spare, crowd, at = width + width // BLOCK + 1, _crowd(width), -1
    for k in range(spare):
        line[k] = 0.0
    for k in range(len(sums)):
        sums[k] = 0.0
    cell = len(mass) - 1
    for event in range(len(events) - 1, -1, -1):
        while cell >= 0 and index[0, cell] >= events[event, 0]:
            column = np.uint32(index[1, cell])
            line[column] += mass[cell]
            line[np.uint64(width + column // BLOCK)] += mass[cell]
            cell -= 1
        if event >= crowd and events[event - crowd, 0] == events[event, 0] != at:
            at = events[event, 0] + 0  # the line whose cumulative sums are held
            _cumulate(line, width, spare)
        c, d = events[event, 1] + 0, events[event, 2] + 0  # widened, to compile one helper
        low, high = (c + BLOCK - 1) // BLOCK, d // BLOCK
        if events[event, 0] == at:
            left, right = np.uint64(spare + 2 * c), np.uint64(spare + 2 * max(c, d))
            total = line[left] - line[right]
            total += line[left + np.uint64(1)] - line[right + np.uint64(1)]
        elif low < high:
            total = _total(line, c, low * BLOCK) + _total(line, high * BLOCK, d)
            total += _total(line, width + low, width + high)
        else:
            total = _total(line, c, d)
        sums[events[event, 3]] += signed[event] * total


@plain_kernel
def cell_sums(
    events: Ints,
    signed: Floats,
    index: Ints,
    width: int,
    line: Floats,
    values: Floats,
    sums: Floats,
) -> None:
    """Write Aᵀv in `sums`: for each cell, the scaled values of the boxes over it."""
    spare, crowd, event = width + width // BLOCK + 1, _crowd(width), 0
    for k in range(spare):
        line[k] = 0.0
    for cell in range(len(sums)):
        while event < len(events) and events[event, 0] <= index[0, cell]:
            if event + crowd < len(events) and events[event + crowd, 0] == events[event, 0]:
                event = _add_line(events, signed, values, event, line, width, spare)
                continue
            c, d = events[event, 1] + 0, events[event, 2] + 0  # widened, to compile one helper
            amount = signed[event] * values[events[event, 3]]
            low, high = (c + BLOCK - 1) // BLOCK, d // BLOCK
            if low < high:
                _add(line, c, low * BLOCK, amount)
                _add(line, high * BLOCK, d, amount)
                _add(line, width + low, width + high, amount)
            else:
                _add(line, c, d, amount)
            event += 1
        column = np.uint32(index[1, cell])
        sums[cell] = line[column] + line[np.uint64(width + column // BLOCK)]


@kernel
def members(boxes: Ints, index: Ints, starts: Ints) -> Ints:
    """The cells in each box, laid end to end; `starts` says where each box's begin."""
    found = np.empty(starts[-1], np.int32)
    for box in range(len(boxes)):
        cell = np.searchsorted(index[0], boxes[box, 0])
        for slot in range(starts[box], starts[box + 1]):
            while not boxes[box, 2] <= index[1, cell] < boxes[box, 3]:
                cell += 1
            found[slot] = cell
            cell += 1
    return found
