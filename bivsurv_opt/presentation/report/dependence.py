"""The report's account of how the two times go together."""

import math
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.dependence import kendall_tau
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation.measured import parts_of
from bivsurv_opt.presentation.occupancy import has_states
from bivsurv_opt.presentation.report.tables import Column, headed
from bivsurv_opt.samples.lifetimes import pairs_among
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.splines.mixture import SplineMixture

MOST_CELLS = 1_000_000  # of a closed form, all of which tau visits in every resample
TOO_LARGE = (
    f"Kendall's tau was not computed, since this estimate has over {MOST_CELLS:,} cells. The sieve "
    "gives it for a sample of any size."
)
SOME_ABSENT = (
    "Tau is left out for a pair in which one lifetime has a single value, or that has over "
    f"{MOST_CELLS:,} cells."
)


def has_dependence(estimate: Estimate) -> bool:
    """Whether tau has a meaning: there are two axes with an order, and neither ends the other."""
    levels, is_pair = estimate.sample.levels, estimate.sample.lifetimes == 2
    return (
        is_pair
        and not has_states(estimate)
        and (levels is None or (levels.ndim == 1 and len(levels) <= 2))
    )


def has_tau(estimate: Estimate) -> bool:
    """Whether tau has a meaning, and is quick enough to resample."""
    if not has_dependence(estimate):
        return False
    every = [part.distribution for part in parts_of(estimate)]
    on_grids = [
        each for each in every if not isinstance(each, DiscreteDistribution | SplineMixture)
    ]
    return sum(math.prod(map(len, each.cuts)) for each in on_grids) <= MOST_CELLS


def tau_in_words(estimate: Estimate, draws: Bootstrap | None, alpha: float) -> str:
    """Kendall's tau and its interval, or why there is none."""
    if not has_tau(estimate):
        return TOO_LARGE
    if math.isnan(tau := kendall_tau(estimate)):
        return "Kendall's tau is undefined, since the estimate gives one axis a single value."
    if draws is None:
        return f"Kendall's tau is {tau:z.3f}."
    lower, upper = draws.interval(kendall_tau, alpha)
    level = f"{100 * (1 - alpha):g}%"
    return f"Kendall's tau is {tau:z.3f} ({level} interval {lower:z.3f} to {upper:z.3f})."


@dataclass(frozen=True)
class PairTaus:
    """Kendall's tau of some pairs among three or more lifetimes, as a statistic."""

    pairs: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, estimate: Estimate) -> "PairTaus":
        """For the pairs that have one in every group; none if there are two lifetimes."""
        count = estimate.sample.lifetimes
        every = pairs_among(count) if count > 2 else []
        return cls(tuple(axes for axes in every if _is_known(estimate.pair(*axes))))

    def __call__(self, estimate: Estimate) -> Floats:
        return np.array([kendall_tau(estimate.pair(*axes)) for axes in self.pairs])

    def columns(self, names: tuple[str, ...]) -> list[Column]:
        """The two lifetimes of each pair."""
        sides = zip(("lifetime", "with"), zip(*self.pairs, strict=True), strict=True)
        return [headed(heading, (names[axis - 1] for axis in axes)) for heading, axes in sides]

    def note(self, lifetimes: int) -> str:
        """Why some pairs are absent, if any are."""
        return "" if len(self.pairs) == len(pairs_among(lifetimes)) else SOME_ABSENT


def _is_known(pair: Estimate) -> bool:
    return has_tau(pair) and not any(math.isnan(kendall_tau(part)) for part in parts_of(pair))
