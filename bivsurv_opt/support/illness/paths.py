"""The cells: each is a way to die, after a progression in some stratum or without one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.illness.courses import Courses
from bivsurv_opt.support.illness.strata import Strata
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.terms import Integrand, Terms

POINTS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Paths:
    """Cells in lines: one line for each stratum, and then the diagonal.

    A cell of a stratum is a progression with that stratum's shape, and death one gap later. A cell
    of the diagonal is a death without progression. Every line ascends, and ends in a tail.

    Attributes:
        waits: Each cell's gap, or on the diagonal its time of death; infinite in a tail.
        heads: Where each line begins among the cells, and then their number.
        followed: For each line, the longest wait that was seen, beyond which its tail lies.
    """

    strata: Strata
    waits: Floats
    heads: Ints
    followed: Floats

    @classmethod
    def of(cls, courses: Courses, strata: Strata) -> Paths:
        """A cell for each gap that ended in death in its stratum, and for each direct death."""
        stratum, gaps = strata.stratum[courses.positions], courses.gaps
        died = courses.died[courses.progressed]
        lines = [np.unique(gaps[own]) for own in by_line(stratum, len(strata), died.nonzero()[0])]
        followed = np.zeros(len(strata))
        np.maximum.at(followed, stratum, gaps)
        diagonal = _diagonal(courses)
        last = max(courses.first.max(), diagonal.max(initial=-np.inf))
        return cls.in_lines(strata, [*lines, diagonal], np.append(followed, last))

    @classmethod
    def in_lines(cls, strata: Strata, lines: list[Floats], followed: Floats) -> Paths:
        """The cells with these finite waits, and the tails."""
        waits = np.concatenate([np.append(line, np.inf) for line in lines])
        return cls(strata, waits, np.cumsum([0, *(len(line) + 1 for line in lines)]), followed)

    def __len__(self) -> int:
        return len(self.waits)

    @property
    def diagonal(self) -> int:
        """The number of the diagonal's line."""
        return len(self.strata)

    def span(self, line: int) -> slice:
        return slice(self.heads[line], self.heads[line + 1])

    @cached_property
    def line(self) -> Ints:
        """The line of each cell."""
        return np.repeat(np.arange(self.diagonal + 1), np.diff(self.heads))

    def on_grid(self) -> Cells:
        """Each cell by its line and its place along that."""
        index = np.array([self.line, np.arange(len(self)) - self.heads[self.line]], np.int32)
        return Cells((self.diagonal + 1, int(np.diff(self.heads).max())), index)

    def count_up_to(self, lines: Ints, waits: Floats) -> Ints:
        """How many cells of each of these lines have at most its wait."""
        return _count_up_to(self.waits, self.heads, lines, waits)

    def is_same(self, other: Paths) -> bool:
        mine, theirs = (
            (each.waits, each.heads, each.strata.times, each.strata.shape, each.strata.starts)
            for each in (self, other)
        )
        return all(map(np.array_equal, mine, theirs))

    def regions(self) -> tuple[Floats, Floats]:
        """The lower and upper ends, each 2 × k, within which each cell lies."""
        strata, on_diagonal = self.strata, self.line == self.diagonal
        least = np.where(self.waits < np.inf, self.waits, self.followed[self.line])
        ends = []
        for position, wait in ((strata.starts[:-1], least), (strata.starts[1:] - 1, self.waits)):
            start = np.append(strata.times[position], 0.0)[self.line]
            ends.append(np.array([np.where(on_diagonal, wait, start), start + wait]))
        return ends[0], ends[1]

    def first_step(self, axis: int) -> float:
        """The earliest finite time that any cell has on this axis, counted from 0."""
        starts = np.append(self.strata.times[self.strata.starts[:-1]], 0.0)
        waits = self.waits[self.heads[:-1]]
        return float((starts + waits if axis else np.append(starts[:-1], waits[-1])).min())

    def sums(self, terms: Terms, size: int) -> Floats:
        """The coefficients of these terms, with a row for each entry and a column for each cell."""
        require_memory(48 * size * len(self), "A row of coefficients for each time")
        strata, sums = self.strata, np.zeros((size, len(self)))
        ends = np.vstack([just_after(terms.lower), just_after(terms.upper)])
        lines = strata.times, strata.before, strata.starts, self.waits, self.heads
        _add_boxes(*lines, terms.entry.astype(np.int64), terms.scale.astype(float), ends, sums)
        return sums

    def means(self, g: Integrand, chosen: Ints) -> Floats:
        """E g(T1, T2) on each of these ascending cells."""
        means = []
        for cells, first, second, shape in self.points(chosen):
            means.append(g(first.ravel(), second.ravel()).reshape(len(cells), -1) @ shape)
        return np.concatenate(means)

    def points(self, chosen: Ints) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
        """Some of these ascending cells at a time: both times of their points, with a row for each
        cell, and the shares of the points in a row."""
        for line, own in enumerate(np.split(chosen, chosen.searchsorted(self.heads[1:-1]))):
            if line == self.diagonal:
                if len(own):
                    yield own, self.waits[own, None], self.waits[own, None], np.ones(1)
                continue
            span = self.strata.span(line)
            times, shape = self.strata.times[span], self.strata.shape[span]
            step = max(POINTS_AT_ONCE // len(times), 1)
            for start in range(0, len(own), step):
                cells = own[start : start + step]
                second = times + self.waits[cells, None]
                yield cells, np.broadcast_to(times, second.shape), second, shape


def by_line(line: Ints, count: int, rows: Ints) -> list[Ints]:
    """These rows, split by which of `count` lines each is on."""
    ordered = rows[np.argsort(line[rows], kind="stable")]
    return np.split(ordered, line[ordered].searchsorted(np.arange(1, count + 1)))[:count]


def thinned(times: Floats, most: int) -> Floats:
    """At most this many of some ascending times, evenly by rank, with the first and the last."""
    return times[np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)]


def _diagonal(courses: Courses) -> Floats:
    """The direct deaths, and each death after early censoring that has none in its window."""
    direct, (lower, upper) = np.unique(courses.last[courses.direct]), courses.windows
    alone = (upper < np.inf) & (count_up_to(direct, lower) == count_up_to(direct, upper))
    return np.union1d(direct, courses.last[courses.unseen][alone])


@kernel
def place(values: Floats, start: int, stop: int, value: float) -> int:
    """The first position from `start` whose value is greater, among values that ascend there."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if values[middle] <= value else (start, middle)
    return start


@kernel
def _count_up_to(waits: Floats, heads: Ints, lines: Ints, values: Floats) -> Ints:
    counts = np.empty(len(lines), np.int64)
    for k, line in enumerate(lines):
        counts[k] = place(waits, heads[line], heads[line + 1], values[k]) - heads[line]
    return counts


@kernel
def _add_boxes(
    times: Floats,
    before: Floats,
    starts: Ints,
    waits: Floats,
    heads: Ints,
    entry: Ints,
    scale: Floats,
    ends: Floats,
    sums: Floats,
) -> None:
    for term in range(len(entry)):
        a, c, b, d = ends[0, term], ends[1, term], ends[2, term], ends[3, term]
        row, diagonal = sums[entry[term]], heads[-2]
        low = place(waits, diagonal, len(waits), max(a, c))
        for cell in range(low, place(waits, diagonal, len(waits), min(b, d))):
            row[cell] += scale[term]
        earliest, latest = place(times, 0, len(times), a), place(times, 0, len(times), min(b, d))
        for line in range(len(starts) - 1):
            start, stop = max(starts[line], earliest), min(starts[line + 1], latest)
            if start < stop:
                tail = heads[line + 1] - 1
                for cell in range(heads[line], tail):
                    low = place(times, start, stop, c - waits[cell])
                    high = place(times, low, stop, d - waits[cell])
                    row[cell] += scale[term] * (before[high] - before[low])
                if c < d == np.inf:
                    row[tail] += scale[term] * (before[stop] - before[start])
