"""Times of progression, cut into strata that each have Aalen and Johansen's shape."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.support.delayed_entry import delayed_risk_table
from bivsurv_opt.support.illness.courses import Courses
from bivsurv_opt.support.search import count_at_most


@dataclass(frozen=True, eq=False)
class FirstEvents:
    """Aalen and Johansen's estimate: the mass of each kind of first event at each time of one.

    Attributes:
        well: What is left after the last of them.
    """

    times: Floats
    progression: Floats
    death: Floats
    well: float

    @classmethod
    def of(cls, courses: Courses) -> FirstEvents:
        times, events, at_risk = delayed_risk_table(
            courses.first, ~courses.unseen, courses.weights, courses.entry
        )
        well = np.append(1.0, np.cumprod(1 - events / at_risk))
        progression, death = (
            sum_at(count_at_most(times, courses.first[rows]) - 1, courses.weights[rows], len(times))
            * (well[:-1] / at_risk)
            for rows in (courses.progressed, courses.direct)
        )
        return cls(times, progression, death, float(well[-1]))


@dataclass(frozen=True, eq=False)
class Strata:
    """Runs of ascending times, with a distribution on each run.

    Attributes:
        shape: Each time's share of its stratum.
        starts: Where each stratum begins among the times, and then their number.
    """

    times: Floats
    shape: Floats
    starts: Ints

    @classmethod
    def of(cls, courses: Courses, events: FirstEvents, count: int | None) -> Strata:
        """About equally many progressions in each; by default, the cube root of their number.

        A time belongs to the stratum in which the middle of its progressions falls.
        """
        times = courses.progression_times
        seen = sum_at(courses.positions, courses.weights[courses.progressed], len(times))
        count = count or max(round(seen.sum() ** (1 / 3)), 1)
        stratum = np.arange(len(times))
        if count < len(times):
            middle = (seen.cumsum() - seen / 2) / seen.sum()
            # The allowance keeps a time on a boundary from moving with the order of the rows.
            stratum = np.minimum(count * middle + 1e-9, count - 1).astype(np.int64)
        starts = np.append(np.flatnonzero(np.diff(stratum, prepend=-1)), len(times))
        mass = events.progression[events.times.searchsorted(times)]
        return cls(times, mass / np.bincount(stratum, mass)[stratum], starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def stratum(self) -> Ints:
        """The stratum of each time, and their number for the position after the last."""
        return np.append(np.repeat(np.arange(len(self)), np.diff(self.starts)), len(self))

    @cached_property
    def before(self) -> Floats:
        """The sum of the shapes before each position, which is just k where stratum k begins."""
        running = np.append(0.0, self.shape.cumsum())
        return self.stratum + (running - running[self.starts][self.stratum])

    def span(self, stratum: int) -> slice:
        return slice(self.starts[stratum], self.starts[stratum + 1])

    def followed_by(self, times: Floats) -> Strata:
        """These strata, and one more for each of some later times."""
        starts = np.append(self.starts, self.starts[-1] + 1 + np.arange(len(times)))
        shape = np.append(self.shape, np.ones(len(times)))
        return Strata(np.append(self.times, times), shape, starts)
