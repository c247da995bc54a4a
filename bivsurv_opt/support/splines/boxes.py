"""A sample's observations as boxes of ranks on the margins' time scales."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.search import count_at_most


@dataclass(frozen=True, eq=False)
class RankedBoxes:
    """A sample's distinct boxes, by the margins' times that they hold, whatever the rows' order.

    Attributes:
        lower: For each axis, how many of its margin's times come before each box.
        upper: How many come before it or lie in it.
        box_of: Each observation's box.
    """

    lower: Ints
    upper: Ints
    weights: Floats
    box_of: Ints

    @classmethod
    def of(cls, sample: Sample, margins: Callable[[int], Margin]) -> RankedBoxes:
        ends, key = np.empty((2, *sample.left.shape), np.int64), np.zeros(len(sample), np.int64)
        for axis in range(sample.lifetimes):
            times, left = np.array(margins(axis).times), sample.left[axis]
            is_closed = sample.exact[axis] | (sample.closed == "both")
            before = np.where(
                is_closed, np.nextafter(-just_after(-left), -np.inf), just_after(left)
            )
            lower = ends[0, axis] = count_at_most(times, before)
            upper, right = ends[1, axis], sample.right[axis]
            upper[:] = np.where(sample.exact[axis], lower + 1, len(times))
            if (bounded := ~sample.exact[axis] & (right < np.inf)).any():
                upper[bounded] = count_at_most(times, just_after(right[bounded]))
                span = np.unique(lower * (len(times) + 1) + upper, return_inverse=True)[1]
            else:  # one time or all that follow, which can be numbered without sorting
                span = 2 * lower + (upper > lower + 1)
            key = key if axis < 2 else np.unique(key, return_inverse=True)[1]  # or it may overflow
            key = key * (span.max() + 1) + span
        boxes, box_of = np.unique(key, return_inverse=True)
        row = np.empty(len(boxes), np.int64)
        row[box_of] = np.arange(len(sample))
        lower, upper = ends.take(row, axis=2)
        return cls(lower, upper, sum_at(box_of, sample.weights, len(boxes)), box_of)
