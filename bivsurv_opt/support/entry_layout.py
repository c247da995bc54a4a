"""The grid of a sample with late entry.

Mass at a later time lies in more truncation sets, which lowers the likelihood. So a cell can stand
in for another only if it lies in all of the other's boxes, and before every entry time that the
other is before (Frydman 1994). To get that from the ordinary reduction to maximal intersections,
the region up to each entry time is laid on the grid as if it were an observation.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.layout import Layout
from bivsurv_opt.support.search import distinct
from bivsurv_opt.support.truncation import Truncation


@dataclass(frozen=True, eq=False)
class EntryLayout(Layout):
    """The observed boxes, on the grid of a `wider` layout that holds the entry regions too.

    Attributes:
        widest: The boxes of the truncation sets that no other one contains.
    """

    wider: Layout
    widest: Ints

    @classmethod
    def around(cls, sample: Sample, lay: Callable[[Sample], Layout]) -> EntryLayout:
        """Lay out a sample that has entry times, with the function that lays out any other."""
        before, widest = _entry_regions(sample)
        lower, upper = np.concatenate([before, widest], axis=2)
        for axis in AXES:
            ends = distinct(np.append(sample.left[axis], sample.right[axis]))
            lower[axis], upper[axis] = _tied_to(ends, lower[axis]), _tied_to(ends, upper[axis])
        if sample.closed == "both":  # a truncation set is open below, unlike these observations
            opened = lower[:, before.shape[2] :]
            opened[:] = just_after(just_after(opened)) + np.finfo(float).tiny
        left, right = np.hstack([sample.left, lower]), np.hstack([sample.right, upper])
        count = left.shape[1]
        wider = lay(
            Sample(sample.kind, left, right, np.ones(count), np.arange(count), sample.closed)
        )
        box_of = wider.box_of[: len(sample)]
        weights = sum_at(box_of, sample.weights, len(wider.boxes))
        seen = weights > 0
        own = wider.boxes[seen], weights[seen], wider.ends[seen], (seen.cumsum() - 1)[box_of]
        return cls(wider.axes, *own, wider, wider.boxes[wider.box_of[-widest.shape[2] :]])

    def observable(self, cells: Cells) -> Cells:
        """Those of the cells that lie in some truncation set."""
        count = len(self.widest)
        sets = Incidence.of(cells, 1, self.widest, np.zeros(count, np.int64), np.ones(count))
        return cells.take((sets.adjoint(np.ones(1)) > 0.5).nonzero()[0])

    def obstacles(self) -> Ints:
        return self.wider.obstacles()

    def regions(self, cells: Cells) -> tuple[Floats, Floats]:
        return self.wider.regions(cells)


def _entry_regions(sample: Sample) -> tuple[Floats, Floats]:
    """The region up to each entry time, and the truncation sets that no other one contains.

    Each is 2 × 2 × k: lower and upper ends, on each axis. The second kind keeps a cell in which
    nobody could be seen from standing in for any other.
    """
    sets = Truncation.of(sample)
    assert sets is not None
    if sample.kind == "covariate":
        entry, value = sets.lower[0], sets.upper[1]
        first, late = np.unique(value, return_index=True)[1], entry > -np.inf
        before = [[np.full(late.sum(), -np.inf), value[late]], [entry[late], value[late]]]
        widest = [[entry[first], value[first]], [sets.upper[0, first], value[first]]]
        parts = [np.array(before), np.array(widest)]
    else:
        second = sets.lower[1]
        first = np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])
        parts = [_up_to(axis, sets.lower[axis]) for axis in AXES]
        parts.append(np.array([sets.lower[:, first], sets.upper[:, first]]))
    return np.concatenate(parts[:-1], axis=2), parts[-1]


def _tied_to(ordered: Floats, times: Floats) -> Floats:
    """The times, with each that differs from an ordered one by rounding alone replaced by that."""
    nearest = np.append(-np.inf, ordered)[count_up_to(ordered, times)]
    return np.where(times <= just_after(nearest), nearest, times)


def _up_to(axis: int, entry: Floats) -> Floats:
    """The lower and upper ends of the half-planes that end at each finite entry time."""
    times = distinct(entry[entry > -np.inf])
    ends = np.empty((2, 2, len(times)))
    ends[0], ends[1] = -np.inf, np.inf
    ends[1, axis] = times
    return ends
