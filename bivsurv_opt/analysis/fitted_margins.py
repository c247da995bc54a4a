"""Each lifetime's curve where no formula gives its error: Turnbull's, or a joint fit's margin."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.analysis.contrasts import Contrast, part_of
from bivsurv_opt.analysis.curves import Band, median_of, restricted_mean, thinned
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws, Resampled, method_of
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.analysis.standard import add_summary, drawn_times
from bivsurv_opt.analysis.turnbull import turnbull
from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import last_ends
from bivsurv_opt.samples.times import count_up_to

TURNBULL = "Turnbull"
PROBES, PROBES_IN_ALL = 120, 2400  # times at which a curve's standard error is found

CurveOf = Callable[[Estimate, int], Curve]


def turnbulls(estimate: Estimate, axis: int) -> Curve:
    """Turnbull's curve for the estimate's sample."""
    return turnbull(estimate.sample, axis)


def margin(estimate: Estimate, axis: int) -> Curve:
    """The estimate's own curve."""
    return estimate.margin(axis + 1)


@dataclass(frozen=True)
class Summaries:
    """A statistic with a row for each lifetime, and for a pair a third that is their difference.

    A row has the restricted mean, survival at the times, and survival at that lifetime's probes.
    """

    curve_of: CurveOf
    horizon: float
    times: tuple[float, ...]
    probes: tuple[tuple[float, ...], ...]
    is_paired: bool

    def __call__(self, estimate: Estimate) -> Floats:
        rows = []
        for axis, probes in enumerate(self.probes):
            curve = self.curve_of(estimate, axis)
            mean = restricted_mean(curve, self.horizon)
            rows.append(np.append(mean, curve.survival(self.times + probes)))
        return np.array([*rows, rows[1] - rows[0]] if self.is_paired else rows)


@dataclass(frozen=True, eq=False)
class FittedMargins:
    """The rows of `standard.add_kaplan_meier`, from other curves and with resampled intervals."""

    estimate: Estimate
    asked: Questions
    curve_of: CurveOf
    source: str
    is_paired: bool
    is_constrained: bool = False

    @cached_property
    def _probes(self) -> Floats:
        sample, probes = self.asked.sample, []
        count = int(np.clip(PROBES_IN_ALL / len(self.asked.groups.keys), 10, PROBES))
        for axis in self.asked.axes:
            ends = np.unique(np.append(last_ends(sample, axis), self.asked.horizon))
            own = thinned(ends[np.isfinite(ends)], count)
            probes.append(np.pad(own, (0, count - len(own)), mode="edge"))
        return np.array(probes)

    @cached_property
    def resampled(self) -> Resampled:
        asked, probes = self.asked, tuple(map(tuple, self._probes.tolist()))
        own = Summaries(self.curve_of, asked.horizon, asked.times, probes, self.is_paired)
        return Resampled("Survival", own, asked.groups.keys, self.estimate)

    def add_to(self, answers: Answers, draws: Draws) -> None:
        asked, method = self.asked, method_of(self.source, draws, self.is_constrained)
        # A curve's far tail always rests on few events, as its band shows, so it needs no note.
        values = self.resampled.intervals(draws, asked.alpha, notes=[])
        errors = self.resampled.errors(draws)
        for k, key in enumerate(asked.groups.keys):
            for axis in asked.axes:
                if isinstance(key, Contrast):  # which has no curve, and so no median
                    break
                curve = self.curve_of(part_of(self.estimate, key), axis)
                probed = errors[k, axis, 1 + len(asked.times) :]
                whole = self._band(curve, curve.times, axis, probed)
                median = Interval(*(median_of(curve.times, each) for each in whole.survival))
                if draws is None:
                    median = Interval(median.estimate, np.nan, np.nan)
                answers.add("median", axis, key, [None], median, method, self.is_constrained)
                steps = drawn_times(curve.times, asked.groups.parts[key], axis)
                band = self._band(curve, steps, axis, probed)
                answers.bands[key, axis, self.is_constrained] = band
            for row, lifetime in enumerate([*asked.axes, *[None] * self.is_paired]):
                own = values.at((k, row))
                add_summary(answers, asked, lifetime, key, own, method, self.is_constrained)

    def _band(self, curve: Curve, times: Floats, axis: int, errors: Floats) -> Band:
        """Limits on the log scale, with the standard error taken between the nearest probes."""
        probes = self._probes[axis]
        distinct = count_up_to(probes, np.unique(probes)) - 1
        between = np.interp(times, probes[distinct], errors[distinct])
        return Band(times, Interval.logarithmic(curve.survival(times), between, self.asked.alpha))
