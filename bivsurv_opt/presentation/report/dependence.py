"""The report's account of how the two times go together."""

import math

from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.dependence import kendall_tau
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation.measured import parts_of
from bivsurv_opt.presentation.occupancy import has_states
from bivsurv_opt.support.distribution import Listed
from bivsurv_opt.support.splines.mixture import SplineMixture

MOST_CELLS = 1_000_000  # of a closed form, all of which tau visits in every resample
TOO_LARGE = (
    f"Kendall's tau was not computed, since this estimate has over {MOST_CELLS:,} cells. The sieve "
    "gives it for a sample of any size."
)


def has_dependence(estimate: Estimate) -> bool:
    """Whether tau has a meaning: both axes have an order, and neither event ends the other."""
    levels = estimate.sample.levels
    return not has_states(estimate) and (levels is None or (levels.ndim == 1 and len(levels) <= 2))


def has_tau(estimate: Estimate) -> bool:
    """Whether tau has a meaning, and is quick enough to resample."""
    if not has_dependence(estimate):
        return False
    every = [part.distribution for part in parts_of(estimate)]
    on_grids = [each for each in every if not isinstance(each, Listed | SplineMixture)]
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
