"""Kaplan and Meier's estimate with Greenwood's variance, as R's ``survfit`` gives them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.analysis.curves import areas_beyond, median_of
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.analysis.risk_sets import RiskSets, Spells, share
from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """S(t) = Π (1 − d / R) over the times up to t, with d events among the R at risk at each."""

    risk: RiskSets

    @classmethod
    def of(cls, sample: Sample, axis: int) -> KaplanMeier:
        """The estimate for one right-censored lifetime of a sample, counted from 0."""
        return cls(RiskSets.of(Spells.of(sample, axis)))

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.risk.times, np.cumprod(1 - self.risk.hazard))

    @cached_property
    def _greenwood(self) -> Floats:
        """d / (R (R − d)) at each time, or 0 where all who were left have the event."""
        risk = self.risk
        return share(risk.hazard, risk.at_risk * (1 - risk.hazard))

    def standard_error(self, times: ArrayLike) -> Floats:
        """Greenwood's standard error of S at these times."""
        variance = np.append(0.0, self._greenwood.cumsum())[count_up_to(self.risk.times, times)]
        return self.curve.survival(times) * np.sqrt(variance)

    def survival(self, times: ArrayLike, alpha: float) -> Interval:
        """S at these times, with the interval on the log scale."""
        return Interval.logarithmic(self.curve.survival(times), self.standard_error(times), alpha)

    def median(self, alpha: float) -> Interval:
        """The median, between the times at which the limits of S reach a half."""
        times = self.risk.times
        survival, lower, upper = self.survival(times, alpha)
        known = survival > 0  # where the curve has ended, its limits say nothing
        latest = median_of(times[known], upper[known])
        middle = median_of(times, survival)
        return Interval(middle, min(median_of(times[known], lower[known]), middle), latest)

    def restricted_mean_error(self, horizon: float) -> float:
        """The standard error of the area under S up to the horizon."""
        return float(np.sqrt(areas_beyond(self.curve, horizon) ** 2 @ self._greenwood))

    def survival_influence(self, time: float) -> Floats:
        """The slope of S(time) in each row's weight."""
        is_earlier = np.arange(len(self.risk.times)) < count_up_to(self.risk.times, time)
        return self._influence(self.curve.survival(time) * is_earlier)

    def restricted_mean_influence(self, horizon: float) -> Floats:
        """The slope of the restricted mean in each row's weight."""
        return self._influence(areas_beyond(self.curve, horizon))

    def _influence(self, part_with_factor: Floats) -> Floats:
        """For an estimate of which this much has each time's factor 1 − d / R."""
        return self.risk.influence(-share(part_with_factor, 1 - self.risk.hazard))
