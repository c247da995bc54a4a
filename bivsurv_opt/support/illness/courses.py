"""What was seen of each patient, in terms of progression and the gap from it to death."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import TIE_TOLERANCE, just_after
from bivsurv_opt.support.search import count_at_most

STRIP_FACTOR = 0.5


@dataclass(frozen=True, eq=False)
class Courses:
    """The rows of a sample whose first time is that of progression or death.

    Attributes:
        first: When the first event came, or follow-up for it ended.
        last: When the patient died, or was last known to be alive.
        progressed: The rows in which a progression was seen.
        direct: Those with a death that is known to have come without progression.
        entry: When each patient came under observation while well, if some enter late.
    """

    first: Floats
    last: Floats
    died: Bools
    progressed: Bools
    direct: Bools
    weights: Floats
    entry: Floats | None = None

    @classmethod
    def of(cls, sample: Sample) -> Courses:
        (first, second), (is_event, died) = sample.left, sample.exact
        direct = is_event & died & (first == second)
        last = np.maximum(first, second)  # whoever is followed for progression is alive
        entry = None if sample.entry is None else just_after(sample.entry[0])
        return cls(first, last, died, is_event & ~direct, direct, sample.weights, entry)

    @cached_property
    def unseen(self) -> Bools:
        """The rows in which no first event was seen."""
        return ~(self.progressed | self.direct)

    @cached_property
    def early(self) -> Bools:
        """Those of them whose follow-up for progression ended before that for death."""
        return self.unseen & (self.first < self.last)

    @cached_property
    def progression_times(self) -> Floats:
        return np.unique(self.first[self.progressed])

    @cached_property
    def positions(self) -> Ints:
        """For each progression, the place of its time among `progression_times`."""
        return count_at_most(self.progression_times, self.first[self.progressed]) - 1

    @cached_property
    def gaps(self) -> Floats:
        """For each progression, the time from it to death or censoring.

        A difference carries the rounding of the times themselves, so gaps tie on their scale.
        """
        first, last = self.first[self.progressed], self.last[self.progressed]
        gaps, rank = np.unique(last - first, return_inverse=True)
        noise = np.zeros(len(gaps))
        np.maximum.at(noise, rank, TIE_TOLERANCE * np.maximum(np.abs(first), np.abs(last)))
        is_new = np.ones(len(gaps), bool)
        is_new[1:] = (np.diff(gaps) > np.maximum(noise[1:], noise[:-1])) | (gaps[:-1] == 0)
        return gaps[is_new][is_new.cumsum() - 1][rank]

    @cached_property
    def death_times(self) -> Floats:
        return np.unique(self.last[self.died])

    @cached_property
    def windows(self) -> tuple[Floats, Floats]:
        """For each `unseen` row, the interval (lower, upper] that is taken to hold its death.

        On continuous data no other patient dies at just the same time, so an exact death would say
        nothing of whether a progression came before it. It is widened by m/(2√n) of the m times of
        death on each side, or by as many as there are on both sides after follow-up ended.
        """
        first, lower, died = self.first[self.unseen], self.last[self.unseen], self.died[self.unseen]
        upper, times = np.full(len(lower), np.inf), self.death_times
        line = times.searchsorted(lower[died])
        room = np.minimum(line - times.searchsorted(first[died], "right"), len(times) - 1 - line)
        reach = np.minimum(room, int(STRIP_FACTOR * len(times) / self.weights.sum() ** 0.5))
        lower[died] = np.maximum(np.append(-np.inf, times)[line - reach], first[died])
        upper[died] = times[line + reach]
        return lower, upper
