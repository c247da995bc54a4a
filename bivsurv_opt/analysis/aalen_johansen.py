"""Aalen and Johansen's estimate of the states of progression and death, with standard errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.analysis.risk_sets import RiskSets, Spells
from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.grid import finite_union

# Which states each quantity counts: well, ill, dead after progression, and dead without it.
COUNTED = {
    "well": (1, 0, 0, 0),
    "ill": (0, 1, 0, 0),
    "dead": (0, 0, 1, 1),
    "progressed": (0, 1, 1, 0),
    "died_without_progression": (0, 0, 0, 1),
}


def progressions(sample: Sample) -> np.ndarray:
    """Which rows have a progression, in a sample whose first time is that of the first event."""
    return sample.exact[0] & ~(sample.exact[1] & (sample.left[1] <= just_after(sample.left[0])))


@dataclass(frozen=True, eq=False)
class AalenJohansen:
    """The risk sets of the three transitions, at the times of all of them and for every row.

    A row whose follow-up for progression ends early is censored altogether at that time.
    """

    progression: RiskSets
    direct_death: RiskSets
    later_death: RiskSets

    @classmethod
    def of(cls, sample: Sample) -> AalenJohansen:
        """The estimate for a sample whose first time is that of the first event."""
        first, last, ill = Spells.of(sample, 0), Spells.of(sample, 1), progressions(sample)
        weights, end = sample.weights, np.where(ill, np.maximum(first.time, last.time), first.time)
        transitions = (
            Spells(first.time, ill, weights, first.entry),
            Spells(first.time, first.event & ~ill, weights, first.entry),
            Spells(end, ill & last.event, weights, first.time),
        )
        times = finite_union(*(each.event_times() for each in transitions))
        return cls(*(RiskSets(each, times) for each in transitions))

    @cached_property
    def _staying_well(self) -> Floats:
        return np.maximum(1 - self.progression.hazard - self.direct_death.hazard, 0)

    @cached_property
    def _states(self) -> Floats:
        """The probability of each of the four states, at the start and after each time."""
        well = np.append(1.0, self._staying_well.cumprod())
        falling_ill, dying = well[:-1] * self.progression.hazard, self.later_death.hazard
        ill = _recurrence(0.0, 1 - dying, falling_ill)
        deaths = np.array([ill[:-1] * dying, well[:-1] * self.direct_death.hazard])
        return np.vstack([well, ill, np.insert(deaths.cumsum(axis=1), 0, 0, axis=1)])

    def at(self, time: float) -> tuple[Floats, Floats]:
        """Each quantity in `COUNTED` at one time, and its infinitesimal jackknife's error."""
        counted, steps = np.array([*COUNTED.values()], float), count_up_to(self._times, time)
        well, ill = self._states[:2, :-1] * (np.arange(len(self._times)) < steps)
        if_well, if_ill = self._outlooks(counted, int(steps))
        influence = (
            self.progression.influence(well * (if_ill - if_well))
            + self.direct_death.influence(well * (counted[:, 3:] - if_well))
            + self.later_death.influence(ill * (counted[:, 2:3] - if_ill))
        )
        variance = influence**2 @ self.progression.spells.weights
        return counted @ self._states[:, steps], np.sqrt(variance)

    @property
    def _times(self) -> Floats:
        return self.progression.times

    def _outlooks(self, counted: Floats, steps: int) -> Floats:
        """Each quantity after so many steps, for one who is well, or ill, just after each time."""
        well, ill, dead_after, dead_without = counted.T[:, :, None]
        backwards = np.arange(steps)[::-1]
        falling_ill, direct, later = (
            each.hazard[backwards]
            for each in (self.progression, self.direct_death, self.later_death)
        )
        if_ill = _recurrence(ill, 1 - later, later * dead_after)[:, :-1]
        leaving = falling_ill * if_ill + direct * dead_without
        if_well = _recurrence(well, self._staying_well[backwards], leaving)[:, :-1]
        outlooks = np.zeros((2, len(counted), len(self._times)))
        outlooks[:, :, backwards] = if_well, if_ill
        return outlooks


def _recurrence(first: Floats | float, factors: Floats, terms: Floats) -> Floats:
    """x₀ = first and xₖ₊₁ = factorₖ xₖ + termₖ along the last axis, by doubling the stride.

    Dividing by the running product of the factors would fail wherever a risk set dies out.

    >>> _recurrence(1.0, np.array([0.5, 0.0, 2.0]), np.array([1.0, 3.0, 1.0])).tolist()
    [1.0, 1.5, 3.0, 7.0]
    """
    values = np.concatenate([np.broadcast_to(first, (*terms.shape[:-1], 1)), terms], axis=-1)
    products, stride = np.append(0.0, factors), 1
    while stride < len(products):
        values[..., stride:] += products[stride:] * values[..., :-stride]
        products[stride:] = products[stride:] * products[:-stride]
        stride *= 2
    return values
