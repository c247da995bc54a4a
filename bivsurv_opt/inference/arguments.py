"""Checks of the arguments that intervals and tests share."""

from numbers import Integral, Real
from typing import Any

from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit, JoinedGroup
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.quantities import require_quantity
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Soft


def require_alpha(alpha: Any) -> None:
    """Refuse a level that is not a probability."""
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise DataError(f"alpha is {alpha!r}. Give a number between 0 and 1: 0.05 for 95%.")


def require_resamples(count: Any) -> None:
    """Refuse a number of resamples that has no spread."""
    if not (isinstance(count, Integral) and int(count) >= 2):
        raise DataError(f"n_resamples is {count!r}. Give a whole number, 2 or more, such as 1000.")


def require_estimate(value: Any, user: str) -> Estimate:
    """Refuse anything but an estimate."""
    if not isinstance(value, Estimate):
        raise DataError(
            f"{user} needs an estimate, not a {type(value).__name__}. Give a fit, such as "
            "bs.Campbell(sample).solve(), or a closed form, such as bs.dabrowska(sample)."
        )
    return value


def of_whole(fit: Any, quantity: Any) -> tuple[Any, Any]:
    """A question about a group that constraints tie to a whole fit, as one about that fit."""
    if isinstance(fit, JoinedGroup):
        return fit.whole, require_quantity(quantity).within(fit.label)
    return fit, quantity


def require_likelihood(value: Any, user: str) -> Fit:
    """Refuse anything but a certified maximiser of the likelihood itself."""
    instead = "bs.bootstrap"
    if user == "likelihood_ratio_test":
        instead = "bs.bootstrap(full_fit).test(constraint)"
    if not isinstance(value, Fit):
        raise DataError(
            f"{user} needs a fit, such as bs.Campbell(sample).solve(), not {value!r}. For a "
            f"closed form, use {instead.replace('full_fit', 'estimator, sample')}."
        )
    if value.status not in ("optimal", "stationary"):
        raise DataError(f"{user} needs an optimal fit, and this one is {value.status}. Finish it.")
    problem = value.problem
    if problem.penalties or any(isinstance(each, Soft) for each in problem.constraints.values()):
        raise DataError(
            f"{user} rests on the likelihood alone, and this fit has a penalty or a soft "
            f"constraint. Solve without it, or use {instead}."
        )
    if problem.options.get("adjustment", "none") != "none":
        raise DataError(
            f"{user} rests on the likelihood alone, which does not see the mass that an adjustment "
            f"moves. Use adjustment='none', or {instead}."
        )
    # A sieve's margins are its time scales, even where they are free.
    is_sieve = any(block.cells.is_smooth for block in problem.model.blocks.values())
    if is_sieve or _estimates_margins(problem):
        raise DataError(
            f"{user} would take this fit's Kaplan–Meier margins as known, and so understate the "
            f"uncertainty. Use {instead}, which estimates them anew each time, or bs.Campbell."
        )
    if problem.model.cells.is_ordered:
        _of_known_shapes(user, instead)
    return value


def _of_known_shapes(user: str, instead: str) -> None:
    """A profile needs only the fit's own program. The other methods would free every point."""
    fault = f"{user} takes the times of progression within each stratum as known"
    if user != "likelihood_ratio_interval":
        raise DataError(f"{fault}, which this fit estimates. Use {instead}.")
    warn(f"{fault}, so it is too narrow at early times. bs.bootstrap estimates them anew.")


def _estimates_margins(problem: Problem) -> bool:
    """Whether any constraint, a user's own included, asks for a margin's estimate."""
    fresh = problem.with_sample(problem.sample).model
    refine(fresh, fresh.constraints)
    return fresh.has_estimated_margins


def warn_of_bias(estimate: Estimate) -> None:
    """Say so where the estimator's bias is known to spoil an interval's coverage."""
    for remark in estimate.problem.model.remarks() if isinstance(estimate, Fit) else ():
        warn(f"Intervals and tests from this fit may miss their nominal level. {remark}")
