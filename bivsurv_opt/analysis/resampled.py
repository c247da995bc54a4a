"""Estimates whose intervals come from refitting: how to get them, and how to add their rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.analysis.contrasts import Across, Key
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.refitting import Estimator
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import bootstrap
from bivsurv_opt.samples.sample import Sample

# Replicates that give `interval` and `standard_error`, or None if no interval is wanted.
Draws = Any
Resample = Callable[[list[Statistic]], Draws]


def refits(
    estimator: Estimator, sample: Sample, seed: int, n_jobs: int | None, statistics: list[Statistic]
) -> Draws:
    """The replicates behind an analysis's intervals."""
    return bootstrap(estimator, sample, 200, seed, n_jobs, statistics=statistics)


@dataclass(frozen=True)
class Entries:
    """Some entries of a statistic, by their flat positions."""

    statistic: Across
    positions: tuple[int, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return self.statistic(estimate).ravel()[list(self.positions)]


@dataclass(frozen=True, eq=False)
class Resampled:
    """A statistic of an estimate in each group and difference, resampled where it is defined.

    Attributes:
        name: What a warning calls it.
    """

    name: str
    own: Statistic
    keys: tuple[Key, ...]
    estimate: Estimate

    @cached_property
    def values(self) -> Floats:
        """Its values, with the keys along the first axis."""
        return Across(self.own, self.keys)(self.estimate)

    @cached_property
    def _defined(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.values))

    @cached_property
    def statistic(self) -> Entries:
        """What each replicate must give."""
        return Entries(Across(self.own, self.keys), tuple(self._defined.tolist()))

    def intervals(self, draws: Draws, alpha: float) -> Interval:
        """The values and the ends of their intervals, which are NaN without draws."""
        ends = np.full((2, self.values.size), np.nan)
        if draws is not None and len(self._defined):
            with quiet() as held:
                ends[:, self._defined] = draws.interval(self.statistic, alpha)
            for message in held:
                warn(message.replace("The statistic", self.name))
        return Interval(self.values, *ends.reshape(2, *self.values.shape))

    def errors(self, draws: Draws) -> Floats:
        """The standard errors, likewise."""
        errors = np.full(self.values.size, np.nan)
        if draws is not None:
            with quiet():  # `intervals` gives the same warnings
                errors[self._defined] = draws.standard_error(self.statistic)
        return errors.reshape(self.values.shape)


def draws_in_words(draws: Draws) -> str:
    """How the replicates were made, and how many failed."""
    failed = f", of which {draws.n_failed:,} failed" if draws.n_failed else ""
    return f"bootstrap, {draws.n_resamples:,} resamples{failed}"


def method_of(source: str, draws: Draws, is_constrained: bool) -> str:
    """A row's method: the estimator, and where its interval comes from."""
    estimator = f"constrained {source}" if is_constrained else source
    return estimator if draws is None else f"{estimator}, bootstrap"
