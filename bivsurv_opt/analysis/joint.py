"""The answers that only a joint fit has: joint survival, dependence and life after progression."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bivsurv_opt.analysis.contrasts import parts_of
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.times import lifetimes_of
from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.inference.dependence import cross_ratio, kendall_tau
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.modeling.functionals import Cdf, Survival
from bivsurv_opt.modeling.progression import SurvivalAfterProgression
from bivsurv_opt.samples.lifetimes import pairs_among
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.illness.mixture import PathMixture
from bivsurv_opt.support.splines.mixture import SplineMixture

MOST_CELLS = 1_000_000  # of a closed form, all of which tau visits in every resample
MOST_EXACT = 2000  # patients in a group, up to which tau compares every two of their paths
BINS = 100  # of each time, for tau in a larger trial
STATES = ("well", "ill", "dead", "progressed")


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity's name in the table and in a sentence, and its value at each of its times.

    `span` is the range of its possible values, which an unbounded interval stands for.
    """

    quantity: str
    name: str
    statistic: Statistic
    times: tuple[float | None, ...] = (None,)
    span: tuple[float, float] = (-np.inf, np.inf)


def has_states(estimate: Estimate) -> bool:
    """Whether an estimate is one of progression and death."""
    first = estimate[estimate.groups[0]] if estimate.groups else estimate
    return isinstance(first.distribution, PathMixture)


def is_paired(estimate: Estimate) -> bool:
    """Whether there are two members whose curves can be compared."""
    return len(lifetimes_of(estimate.sample)) == 2 and not has_states(estimate)


def needs_joint_margins(sample: Sample) -> bool:
    """Whether entry depends on another lifetime, which biases each lifetime's own estimate."""
    return sample.entry is not None and sample.kind != "covariate"


def has_order(sample: Sample) -> bool:
    """Whether the second axis has ranks, which vectors and three or more labels lack."""
    return sample.levels is None or (sample.levels.ndim == 1 and len(sample.levels) <= 2)


def is_quick(pair: Estimate) -> bool:
    """Whether the measures of dependence of an estimate of two axes can be resampled."""
    every = [part.distribution for part in parts_of(pair)]
    listed = DiscreteDistribution | SplineMixture | PathMixture
    sizes = (math.prod(map(len, each.cuts)) for each in every if not isinstance(each, listed))
    return sum(sizes) <= MOST_CELLS


def measures(
    estimate: Estimate, asked: Questions, is_constrained: bool, notes: list[str]
) -> Iterator[Measure]:
    """What the design calls for. A note says why anything is left out."""
    sample, times = estimate.sample, asked.times
    if has_states(estimate):
        for state in STATES if is_constrained else ():  # to stand beside Aalen and Johansen's
            yield Measure(state, f"The state {state!r}", StatesAt(times, state), times)
        yield from _of_progression(asked, notes)
        return
    if sample.kind != "covariate":
        every = Survival(*[times] * sample.lifetimes)
        yield Measure("joint_survival", "Joint survival", every, times)
    if sample.lifetimes > 2:
        for axes in pairs_among(sample.lifetimes):
            if _is_affordable(estimate.pair(*axes), notes):
                yield Measure("kendall_tau_{}_{}".format(*axes), "Tau", PairTau(axes))
        return
    if sample.kind != "covariate":
        notes += _without_joint_events(asked)
        yield Measure("casewise_concordance", "Concordance", concordance(times), times, (0, 1))
    if has_order(sample) and _is_affordable(estimate, notes):
        if sample.kind != "covariate":
            yield Measure("cross_ratio", "The cross-ratio", CrossRatios(times), times, (0, np.inf))
        yield Measure("kendall_tau", "Tau", kendall_tau)


def concordance(times: tuple[float, ...]) -> Statistic:
    """Of the members who have had the event by each time, the share whose partner has too."""
    return 2 * Cdf(times, times) / (Cdf(times, np.inf) + Cdf(np.inf, times))


def _without_joint_events(asked: Questions) -> list[str]:
    """A note on the times by which no pair has had both events, which no resample can vary."""
    first = max(part.right.max(axis=0).min() for part in asked.groups.parts.values())
    if not (early := [time for time in asked.times if just_after(time) < first]):
        return []
    where = " in some groups" if asked.sample.groups else ""
    return [
        f"No pair{where} was seen to have both events by {early[-1]:.12g}. Up to then, the "
        "concordance and the cross-ratio say little, and their intervals are too narrow."
    ]


def _is_affordable(pair: Estimate, notes: list[str]) -> bool:
    if not (quick := is_quick(pair)):
        notes.append(
            f"Kendall's tau was not computed, since this estimate has over {MOST_CELLS:,} cells. "
            "The sieve gives it for a sample of any size."
        )
    return quick


def _of_progression(asked: Questions, notes: list[str]) -> Iterator[Measure]:
    if waits := asked.waits:
        after = SurvivalAfterProgression(waits)
        yield Measure("survival_after_progression", "Survival after progression", after, waits)
    sample = asked.sample
    if max(map(len, asked.groups.parts.values())) > MOST_EXACT:
        levels = np.arange(1, BINS + 1) / BINS
        cuts = (np.unique(quantiles(times, sample.weights, levels)) for times in sample.left)
        notes.append(f"Tau counts times as tied within each of {BINS} bins of equal count.")
        yield Measure("kendall_tau", "Tau", BinnedTau(*map(tuple, cuts)))
    else:
        yield Measure("kendall_tau", "Tau", kendall_tau)


@dataclass(frozen=True)
class StatesAt:
    """The states at some times, a row a time, as a statistic; or else one `state` alone."""

    times: tuple[float, ...]
    state: str | None = None

    def __call__(self, estimate: Estimate) -> Floats:
        return estimate.states(self.times)[self.state or list(STATES)].to_numpy()


@dataclass(frozen=True)
class CrossRatios:
    """The cross-ratio in the square from each time's predecessor to that time, as a statistic."""

    times: tuple[float, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        windows = pairwise((-np.inf, *self.times))
        return np.array([cross_ratio(estimate, window, window) for window in windows])


@dataclass(frozen=True)
class PairTau:
    """Kendall's tau of two among three or more lifetimes, as a statistic."""

    axes: tuple[int, int]

    def __call__(self, estimate: Estimate) -> float:
        return kendall_tau(estimate.pair(*self.axes))


@dataclass(frozen=True)
class BinnedTau:
    """Tau-b of the table of masses between some cuts, as a statistic that lists no cells."""

    first: tuple[float, ...]
    second: tuple[float, ...]

    def __call__(self, estimate: Estimate) -> float:
        s, t = (np.array([-np.inf, *cuts, np.inf]) for cuts in (self.first, self.second))
        survival = estimate.survival(s[:, None], t)
        mass = np.diff(np.diff(survival, axis=0), axis=1)
        later_in_both = survival[1:, 1:]
        later_in_first_only = survival[1:, :1] - survival[1:, :-1]
        untied = math.prod(1 - (mass.sum(axis) ** 2).sum() for axis in (0, 1))
        excess = 2 * (mass * (later_in_both - later_in_first_only)).sum()
        return float(excess / np.sqrt(untied)) if untied > 1e-12 else np.nan
