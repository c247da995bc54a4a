"""Searching and sorting at a cost per row that stays constant up to millions of rows."""

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats, Ints, plain_kernel

SAMPLED = 2048  # values that are looked at to see whether most repeat


def distinct(values: Floats) -> Floats:
    """`unique(values)`, by hashing if a sample shows that most values repeat."""
    if len(values) > 8 * SAMPLED:
        sample = values[:: len(values) // SAMPLED]
        if len(np.unique(sample)) < 0.5 * np.isfinite(sample).sum():
            return np.sort(pd.unique(values))
        values = np.append(values[values != values.max()], values.max())  # often infinite
    return np.unique(values)


def positions_by_value(values: Floats) -> tuple[Floats, list[Ints]]:
    """The distinct values in order, and the positions at which each occurs."""
    order = np.argsort(values, kind="stable")
    levels, starts = np.unique(values[order], return_index=True)
    return levels, np.split(order, starts[1:])


def count_at_most(ordered: Floats, values: Floats) -> Ints:
    """`searchsorted(ordered, values, "right")`, with equal buckets to narrow each search."""
    counts = np.empty(len(values), np.int64)
    _count_in_buckets(ordered, values, np.zeros(2 * len(ordered) + 3, np.int32), counts)
    return counts


@plain_kernel
def _count_in_buckets(ordered: Floats, values: Floats, first: Ints, counts: Ints) -> None:
    size = len(ordered)
    last = size - 1 - (size > 1 and ordered[size - 1] == np.inf)
    low = ordered[0] if size else 0.0
    density = 2 * size / (ordered[last] - low) if last > 0 else 0.0
    density = density if density < np.inf else 0.0
    for point in ordered:
        first[_bucket(point, low, density, 2 * size + 1) + 1] += 1
    for bucket in range(1, len(first)):
        first[bucket] += first[bucket - 1]
    # A pass of its own has no branch to wait on, so that its cache misses overlap.
    for k in range(len(values)):
        bucket = _bucket(values[k], low, density, 2 * size + 1)
        counts[k] = np.int64(first[bucket]) << 32 | first[bucket + 1]
    for k in range(len(values)):
        start, stop = counts[k] >> 32, counts[k] & 0xFFFFFFFF
        while start < stop:
            middle = (start + stop) // 2
            start, stop = (middle + 1, stop) if ordered[middle] <= values[k] else (start, middle)
        counts[k] = start


@plain_kernel
def _bucket(value: float, low: float, density: float, last: int) -> int:
    if value == np.inf:
        return last
    place = (value - low) * density
    return int(min(place, last - 1)) if place > 0 else 0


def in_order_of(boxes: Ints, end: int, lines: int) -> Ints:
    """The boxes in order of their first line (end 0) or of the line after their last (end 1)."""
    # NumPy sorts integers of 16 bits or fewer by radix, and merges the runs of longer ones.
    keys = boxes[:, end].astype(np.min_scalar_type(lines))
    return boxes.take(keys.argsort(kind="stable"), axis=0)
