"""Searching and ordering at a cost that stays level up to millions of rows."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel


@kernel
def count_at_most(ordered: Floats, values: Floats) -> Ints:
    """`searchsorted(ordered, values, "right")`, with equal buckets to narrow each search."""
    size = len(ordered)
    last = size - 1 - (size > 1 and ordered[size - 1] == np.inf)
    low = ordered[0] if size else 0.0
    density = 2 * size / (ordered[last] - low) if last > 0 else 0.0
    density = density if density < np.inf else 0.0
    first = np.zeros(2 * size + 3, np.int32)
    for point in ordered:
        first[_bucket(point, low, density, 2 * size + 1) + 1] += 1
    for bucket in range(1, len(first)):
        first[bucket] += first[bucket - 1]
    counts = np.empty(len(values), np.int64)
    for k in range(len(values)):
        bucket = _bucket(values[k], low, density, 2 * size + 1)
        start, stop = first[bucket], first[bucket + 1]
        while start < stop:
            middle = (start + stop) // 2
            start, stop = (middle + 1, stop) if ordered[middle] <= values[k] else (start, middle)
        counts[k] = start
    return counts


@kernel
def _bucket(value: float, low: float, density: float, last: int) -> int:
    if value == np.inf:
        return last
    place = (value - low) * density
    return int(min(place, last - 1)) if place > 0 else 0


@kernel
def in_order_of(boxes: Ints, end: int, lines: int) -> Ints:
    """The boxes in order of their first line (end 0) or of the line after their last (end 1)."""
    place, ordered = np.zeros(lines + 2, np.int64), np.empty_like(boxes)
    for box in range(len(boxes)):
        place[boxes[box, end] + 1] += 1
    place = place.cumsum()
    for box in range(len(boxes)):
        for side in range(4):
            ordered[place[boxes[box, end]], side] = boxes[box, side]
        place[boxes[box, end]] += 1
    return ordered
