"""The observations as sums of scaled boxes, on the grid of lines and places along them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.illness.courses import Courses
from bivsurv_opt.support.illness.paths import Paths
from bivsurv_opt.support.illness.strata import Strata
from bivsurv_opt.support.incidence import Incidence

# Pairs of an early row and a time at which it may have progressed. Past this many, neighbouring
# times of a stratum are taken in runs, each at its median, so that the work stays linear.
MOST_PAIRS = 100_000

Boxes = tuple[Ints, Floats, Ints]  # each one's row and scale, and its ends as a 4 × k array


@dataclass(frozen=True, eq=False)
class Observed:
    """A, with each observation's row in it and its share of that row's probability.

    A progression's row is that of its whole stratum: a plain total, which solvers can eliminate.
    """

    matrix: Incidence
    weights: Floats
    box_of: Ints
    shares: Floats

    @classmethod
    def of(cls, courses: Courses, paths: Paths, run: int) -> Observed:
        """`run` is how many times of progression an early row takes together."""
        cells, box_of = paths.on_grid(), np.empty(len(courses.first), np.int64)
        shares = np.ones(len(box_of))
        shares[courses.progressed] = paths.strata.shape[courses.positions]
        box_of[~courses.unseen], seen = _seen(courses, paths, cells.shape[1])
        known = len(seen[0])
        rows, parts = _unseen(courses, paths, run, cells.shape[1])
        box_of[courses.unseen] = known + rows
        parts = [seen, *((known + row, scale, ends) for row, scale, ends in parts)]
        entry, scale, ends = (np.hstack(same) for same in zip(*parts, strict=True))
        kept = (ends[0] < ends[1]) & (ends[2] < ends[3])
        size, boxes = int(box_of.max()) + 1, np.ascontiguousarray(ends[:, kept].T, np.int32)
        matrix = Incidence.of(cells, size, boxes, entry[kept], scale[kept])
        return cls(matrix, sum_at(box_of, courses.weights, size), box_of, shares)


def run_length(courses: Courses, strata: Strata) -> int:
    """The least number of times in a run that keeps the pairs to about `MOST_PAIRS`."""
    if not courses.early.any():
        return 1
    start, stop = _open_times(strata, *_distinct_unseen(courses)[1])
    return max(-(-int((stop - start).sum()) // MOST_PAIRS), 1)


def _seen(courses: Courses, paths: Paths, width: int) -> tuple[Ints, Boxes]:
    """A first event that was seen is one cell if death was seen too, or else the rest of a line."""
    line, wait = np.full(len(courses.first), paths.diagonal), courses.last.copy()
    line[courses.progressed] = paths.strata.stratum[courses.positions]
    wait[courses.progressed] = courses.gaps
    seen = ~courses.unseen
    line, wait, died = line[seen], wait[seen], courses.died[seen]
    start = paths.count_up_to(line, wait) - died
    keys, rows = _distinct(2 * (paths.heads[line] + start) + died, 2 * len(paths))
    cell, died = np.divmod(keys, 2)
    line = paths.line[cell]
    start = cell - paths.heads[line]
    ends = np.array([line, line + 1, start, np.where(died, start + 1, width)])
    return rows, (np.arange(len(keys)), np.ones(len(keys)), ends)


def _distinct(keys: Ints, limit: int) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for keys below a small limit, without sorting."""
    occurs = np.zeros(limit, bool)
    occurs[keys] = True
    return occurs.nonzero()[0], (occurs.cumsum() - 1)[keys]


def _distinct_unseen(courses: Courses) -> tuple[Ints, Floats]:
    """Each unseen row's place among the distinct ones: the end of follow-up, and the window."""
    ends = np.array([courses.first[courses.unseen], *courses.windows])
    order = np.lexsort(ends[::-1]) if courses.early.any() else np.argsort(ends[0])
    ends, rows = ends[:, order], np.empty(len(order), np.int64)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (ends[:, 1:] != ends[:, :-1]).any(axis=0)
    rows[order] = is_new.cumsum() - 1
    return rows, ends[:, is_new]


def _open_times(strata: Strata, first: Floats, lower: Floats, upper: Floats) -> tuple[Ints, Ints]:
    """The positions between which a progression would leave only some gaps possible."""
    latest = np.where(upper < np.inf, upper, lower)
    return count_up_to(strata.times, first), count_up_to(strata.times, latest)


def _unseen(courses: Courses, paths: Paths, run: int, width: int) -> tuple[Ints, list[Boxes]]:
    """Any later first event will do, so long as death falls in the row's window."""
    strata, diagonal = paths.strata, paths.diagonal
    rows, (first, lower, upper) = _distinct_unseen(courses)
    start, stop = _open_times(strata, first, lower, upper)
    deaths, each = paths.waits[paths.span(diagonal)], np.arange(len(first))
    last = np.where(upper < np.inf, count_up_to(deaths, upper), width)
    direct = _boxes(each, 1.0, diagonal, diagonal + 1, count_up_to(deaths, lower), last)
    # Whoever was last seen alive may progress after that, in the rest of a stratum or a later one.
    alive = (upper == np.inf).nonzero()[0]
    line = strata.stratum[stop[alive]]
    whole = line + (stop[alive] > strata.starts[line])
    rest = _boxes(alive, whole - strata.before[stop[alive]], line, whole, 0, width)
    later = _boxes(alive, 1.0, whole, diagonal, 0, width)
    row, share, middle = _runs(strata, start, stop, run)
    line, time = strata.stratum[middle], strata.times[middle]
    low, high = (paths.count_up_to(line, just_after(end[row]) - time) for end in (lower, upper))
    return rows, [direct, rest, later, _boxes(row, share, line, line + 1, low, high)]


def _runs(strata: Strata, start: Ints, stop: Ints, run: int) -> tuple[Ints, Floats, Ints]:
    """Each range of times cut into runs: a run's range, its share and the place of its median."""
    edges = np.union1d(strata.starts, np.arange(0, len(strata.times), run))
    ranges = (start < stop).nonzero()[0]
    first = edges.searchsorted(start[ranges], "right") - 1
    counts = edges.searchsorted(stop[ranges]) - first
    row = np.repeat(ranges, counts)
    edge = np.repeat(first - counts.cumsum() + counts, counts) + np.arange(len(row))
    low, high = np.maximum(edges[edge], start[row]), np.minimum(edges[edge + 1], stop[row])
    before = strata.before
    middle = before.searchsorted((before[low] + before[high]) / 2 + 1e-9, "right") - 1
    return row, before[high] - before[low], np.clip(middle, low, high - 1)


def _boxes(rows: Ints, scale: Floats | float, *ends: Ints | int) -> Boxes:
    sides = [np.broadcast_to(end, len(rows)) for end in ends]
    return rows, np.broadcast_to(scale, len(rows)), np.array(sides, np.int64)
