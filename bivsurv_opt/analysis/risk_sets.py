"""Who is at risk at each time, and how much each row moves an estimate that is made from that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats, Ints, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.grid import finite_union
from bivsurv_opt.support.search import count_at_most


@dataclass(frozen=True, eq=False)
class Spells:
    """Rows that are each at risk on (entry, time], and then have an event or are censored."""

    time: Floats
    event: Bools
    weights: Floats
    entry: Floats

    @classmethod
    def of(cls, sample: Sample, axis: int) -> Spells:
        """One lifetime of a sample, counted from 0. An interval is followed to its lower end."""
        always = np.broadcast_to(-np.inf, len(sample))
        entry = always if sample.entry is None else sample.entry[axis]
        return cls(sample.left[axis], sample.exact[axis], sample.weights, entry)

    @classmethod
    def joined(cls, parts: Sequence[Spells]) -> Spells:
        """The rows of all these, end to end."""
        columns = zip(*((p.time, p.event, p.weights, p.entry) for p in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def event_times(self) -> Floats:
        """The distinct times of the events, in order."""
        return finite_union(self.time[self.event])

    def at_risk(self, times: ArrayLike) -> Floats:
        """How many are at risk at each of these ascending times.

        >>> spells = Spells(np.array([2.0, 3.0]), np.ones(2, bool), np.ones(2), np.array([0, 2.0]))
        >>> spells.at_risk([1, 2, 3]).tolist()
        [1.0, 1.0, 1.0]
        """
        return RiskSets(self, np.asarray(times, float)).at_risk


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Some spells, counted at ascending times that include those of their events.

    At a tie events come first: a row that is censored at t is at risk at t, and one that enters at
    t is not.
    """

    spells: Spells
    times: Floats

    @classmethod
    def of(cls, spells: Spells) -> RiskSets:
        """The counts at the spells' own event times."""
        return cls(spells, spells.event_times())

    @cached_property
    def start(self) -> Ints:
        """For each row, the position of the first time at which it is at risk."""
        entry = self.spells.entry
        if entry.max(initial=-np.inf) == -np.inf:
            return np.zeros(len(entry), np.int64)
        return np.minimum(count_at_most(self.times, just_after(entry)), self.stop)

    @cached_property
    def stop(self) -> Ints:
        """For each row, the position after the last time at which it is at risk."""
        return count_at_most(self.times, just_after(self.spells.time))

    @cached_property
    def events(self) -> Floats:
        """The number of events at each time."""
        return self._tally(self.stop, self.spells.weights * self.spells.event)

    @cached_property
    def at_risk(self) -> Floats:
        """The number at risk at each time."""
        weights = self.spells.weights
        change = self._tally(self.stop, weights) - self._tally(self.start, weights)
        return change[::-1].cumsum()[::-1]

    def _tally(self, positions: Ints, weights: Floats) -> Floats:
        return sum_at(positions, weights, len(self.times) + 1)[1:]

    @cached_property
    def hazard(self) -> Floats:
        """The share of those at risk who have the event at each time."""
        hazard = share(self.events, self.at_risk)
        return np.where(hazard > 1 - 1e-12, 1.0, hazard)  # fractional weights leave rounding

    def residuals(self, factors: Floats) -> Floats:
        """For each row, Σ f(t) × (its event at t − its being at risk at t × the hazard at t).

        The `factors` f have a value for each time along their last axis.
        """
        padded = np.insert(factors, 0, 0.0, axis=-1)
        expected = (padded * np.append(0.0, self.hazard)).cumsum(axis=-1)
        observed = padded[..., self.stop] * self.spells.event
        return observed - (expected[..., self.stop] - expected[..., self.start])

    def influence(self, slopes: Floats) -> Floats:
        """For an estimate with these slopes in the hazards, its slope in each row's weight.

        The weighted sum of their squares is the infinitesimal jackknife's variance.
        """
        return self.residuals(share(slopes, self.at_risk))


def share(part: Floats, whole: Floats) -> Floats:
    """One array over another, and 0 where the whole is 0."""
    shape = np.broadcast_shapes(np.shape(part), np.shape(whole))
    return np.divide(part, whole, out=np.zeros(shape), where=whole > 0)
