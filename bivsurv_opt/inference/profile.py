"""Likelihood-ratio intervals, by Newton's method on the profile likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import ConvergenceError, InfeasibleError, quiet
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.ranges import each_entry, quantile_range
from bivsurv_opt.inference.arguments import (
    of_whole,
    require_alpha,
    require_likelihood,
    warn_of_bias,
)
from bivsurv_opt.inference.directions import points_of
from bivsurv_opt.inference.refitting import sharpened
from bivsurv_opt.inference.smooth_profile import is_smooth, smooth_interval
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.forms import ZERO, coefficients
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.quantiles import MARGIN, Quantile
from bivsurv_opt.modeling.quantities import Quantity, require_quantity
from bivsurv_opt.modeling.ranks import SpearmanRho
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.waiting import waiting

NAME = "profiled functional"  # not an identifier, so no keyword has taken it
CLOSE = 1e-3  # in the root; the Newton step from here leaves an error of about its square
SAME = 1e-7  # of the functional's range
MOST_SOLVES = 60  # for one end
ENDLESS = 1e6  # times its first guess: a ratio that can go this far is held back by nothing


def likelihood_ratio_interval(
    fit: Fit, functional: Quantity, alpha: float = 0.05
) -> tuple[Any, Any]:
    """Find the values v of a functional for which 2 (ℓ − ℓ(v)) ≤ χ²₁(1 − alpha).

    ℓ is the fit's log-likelihood, and ℓ(v) is the highest with the functional held at v and the
    fit's other constraints kept. The interval stays within the functional's range. Where the
    functional is not identified, the interval includes `fit.bounds`.

    Parameters
    ----------
    fit : Fit
        A fit of `Campbell` or of unadjusted `Ren`. `IllnessDeath` is taken with a warning.
    functional : functional
        A functional, a ratio, a quantile or a smooth function of functionals, or an array of them.
    alpha : float, default 0.05
        One minus the confidence level.

    Returns
    -------
    low, high : float or ndarray
        The ends, for each entry on its own. A ratio's interval is infinite on a side where its
        denominator can vanish, and a quantile's where it can lie in the tail.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_campbell_systems()).solve()
    >>> np.round(likelihood_ratio_interval(fit, bs.Survival(2, 2)), 4)
    array([0.0096, 0.0656])
    """
    require_alpha(alpha)
    fit, functional = of_whole(fit, functional)
    require_likelihood(fit, "likelihood_ratio_interval")
    if isinstance(rho := require_quantity(functional), SpearmanRho):
        functional = rho.linear(fit.optimum.grid)
    warn_of_bias(fit)
    with quiet():
        fit, search = sharpened(fit), smooth_interval if is_smooth(fit, functional) else _interval
    with waiting("Profiling the likelihood"):
        low, high = each_entry(partial(search, fit, -ndtri(alpha / 2)), functional)
    return (low, high) if functional.shape else (float(low), float(high))


@quiet()
def _interval(fit: Fit, root: float, entry: Any) -> tuple[float, float]:
    if isinstance(entry, Quantile):
        beyond, share = entry.beyond, 1 - float(entry.q)
        return quantile_range(
            fit.optimum,
            entry,
            lambda time: _is_accepted(fit, root, beyond(time) <= share),
            lambda time: _is_accepted(fit, root, beyond(time) >= share + MARGIN),
        )
    lowest, highest = fit.bounds(entry)
    if not isinstance(entry, Ratio):
        profile = _Profile
    else:
        entry = entry.oriented(np.where(fit.value(entry.denominator) < -ZERO, -1.0, 1.0))
        if _is_accepted(fit, root, entry.denominator <= -1e3 * ZERO):  # Fieller's unbounded case
            return -np.inf, np.inf
        profile = _RatioProfile
    return 0 - profile(fit, -entry, -lowest).reach(root), profile(fit, entry, highest).reach(root)


def _is_accepted(fit: Fit, root: float, hypothesis: Rows) -> bool:
    """Whether √(2 (ℓ − ℓ under the hypothesis)) is at most `root`."""
    try:
        held = fit.problem.subject_to(**{NAME: hypothesis}).solve(warm_start=fit)
    except InfeasibleError:
        return False
    return 2 * (fit.log_likelihood - held.log_likelihood) <= root**2


@dataclass(frozen=True, eq=False)
class _Profile:
    """The profile above `start`, which is the functional's highest value over all maximisers.

    The root r(v) = √(2 (ℓ − ℓ(v))) is nearly straight, and its slope is |dual| / r.
    """

    fit: Fit
    functional: Any
    start: float

    def reach(self, goal: float) -> float:
        """The v at which r(v) is `goal`, or the top of the range if r stays below that."""
        top, attained, same = self._top
        inside, outside, latest = self.start, np.inf, self.fit
        value = self._stepped(inside, goal * self._spread, top, attained)
        for _ in range(MOST_SOLVES):
            if inside > self._endless:
                return np.inf
            if min(top, outside) - inside <= same:
                return max(min(top, outside), self.start)
            try:
                latest = self._problem(value).solve(warm_start=latest)
            except InfeasibleError as error:  # the other constraints end the range sooner
                excess = self._excess(error)
                if same < excess < value - inside + same:
                    value = top = value - excess
                    attained = True
                else:
                    top, attained, value = value, False, (inside + value) / 2
                continue
            except ConvergenceError as error:
                # Bisection ends so near the edge that the test of feasibility cannot tell.
                missed = (
                    error.best and error.best.certificate.violation > error.best.certificate.tol
                )
                if not (missed and top < self._top[0]):
                    raise
                top, attained, value = value, False, (inside + value) / 2
                continue
            root = np.sqrt(max(2 * (self.fit.log_likelihood - latest.log_likelihood), 0))
            slope = abs(latest.optimum.activities[NAME].dual.item())
            step = (goal - root) * root / slope if root * slope else 2 * (value - self.start)
            inside, outside = (value, outside) if root < goal else (inside, value)
            value = self._stepped(value, step, top, attained)
            if abs(root - goal) < CLOSE * min(goal, 1):
                return value
            if not inside < value < outside:
                value = (inside + min(top, outside)) / 2
        raise ConvergenceError(
            f"The search for an end of the interval took over {MOST_SOLVES} solves, and had "
            f"narrowed it to a width of {min(top, outside) - inside:.2g}. Use bs.bootstrap."
        )

    def _excess(self, error: InfeasibleError) -> float:
        """By how much a value was beyond the range."""
        return error.relaxation.get(NAME, np.inf)

    @property
    def _endless(self) -> float:
        return np.inf

    @staticmethod
    def _stepped(value: float, step: float, top: float, attained: bool) -> float:
        """Towards a top that has no likelihood, ℓ(v) goes as log(top − v), so step in that."""
        room = top - value
        if attained or step <= 0 or not 0 < room < np.inf:
            return min(value + step, top)
        return top - room * np.exp(-min(step / room, 3))

    def _problem(self, value: float) -> Problem:
        # ℓ(v) is concave, so the inequality binds, and it needs fewer cells than an equality.
        return self.fit.problem.subject_to(**{NAME: self.functional >= value})

    @cached_property
    def _top(self) -> tuple[float, bool, float]:
        """The largest value on any cells, whether the data allow it, and a negligible distance."""
        problem = self._problem(self.start)
        compiled = compile_model(problem.model, problem.constraints)
        family = compiled.families[NAME]
        gains: Floats = compiled.support.mirrors.even(family.matrix.row(0))
        same = SAME * float(np.ptp(gains))
        support, best = compiled.support, _best_cells(compiled.support, gains)
        highest = gains[best].repeat(np.diff(support.starts))
        at_top = compiled.program.observed.forward(1.0 * (gains >= highest - same))
        top = float(support.portions @ gains[best] + family.constant[0])
        return top, bool(at_top.min() > 0.5), max(same, 1e-12 * abs(top))

    @cached_property
    def _spread(self) -> float:
        """A first guess at the standard error: what it would be without censoring."""
        return max(
            _deviation(self.fit, self.functional),
            (self._top[0] - self.start) / (self.fit.sample.n + 2),
        )


class _RatioProfile(_Profile):
    """ℓ(v) is not concave for a ratio, but it still falls all the way from the estimate."""

    def reach(self, goal: float) -> float:
        # Where a maximiser has no denominator, a sliver of mass gives the ratio any value.
        if not np.isfinite(self.start) or self.fit.bounds(self.functional.denominator)[0] <= ZERO:
            return self._top[0]
        return super().reach(goal)

    def _excess(self, error: InfeasibleError) -> float:
        return np.inf  # the relaxation is in other units, so the search bisects

    @property
    def _endless(self) -> float:
        return self.start + ENDLESS * self._spread

    @cached_property
    def _top(self) -> tuple[float, bool, float]:
        problem = self._problem(0.0)
        compiled = compile_model(problem.model, problem.constraints)
        above, below = (
            compiled.support.mirrors.even(coefficients(part, compiled.support).row(0))
            + part.constant
            for part in (self.functional.numerator, self.functional.denominator)
        )
        support, counted = compiled.support, below > ZERO
        top = _highest_ratio(support, above, below)
        if np.isnan(top):
            return top, False, 0.0
        same = SAME * (float(np.ptp(above[counted] / below[counted])) or 1.0)
        if top == np.inf:
            return top, False, same
        excess = above - top * below
        excess -= excess[_best_cells(support, excess)].repeat(np.diff(support.starts))
        at_top = compiled.program.observed.forward(1.0 * (excess >= -same * np.abs(below)))
        return top, bool(at_top.min() > 0.5), same

    @cached_property
    def _spread(self) -> float:
        room = min(self._top[0] - self.start, max(abs(self.start), 1))
        tangent = self.functional.tangent(self.fit.distribution)
        return max(_deviation(self.fit, tangent), room / (self.fit.sample.n + 2))


def _deviation(fit: Fit, functional: Functional) -> float:
    """A functional's standard error if nothing were censored."""
    points = points_of(fit.sample, fit)
    gains, mass = coefficients(functional, points).row(0), points.masses_near(fit.distribution)
    means = np.add.reduceat(mass * gains, points.starts[:-1]) / points.portions
    spread = gains - means.repeat(np.diff(points.starts))
    return float(np.sqrt(mass @ spread**2 / fit.sample.n))


def _best_cells(support: Support, gains: Floats) -> Ints:
    """In each group, the cell of the highest gain."""
    parts = zip(support.starts, np.split(gains, support.starts[1:-1]), strict=False)
    return np.array([start + own.argmax() for start, own in parts])


def _highest_ratio(support: Support, above: Floats, below: Floats) -> float:
    """Dinkelbach's method over one cell of each group; NaN if no denominator is positive."""

    def parts(gains: Floats) -> tuple[float, float]:
        best = _best_cells(support, gains)
        return float(support.portions @ above[best]), float(support.portions @ below[best])

    numerator, denominator = parts(below)
    if denominator <= ZERO:
        return np.nan
    while denominator > ZERO:
        ratio = numerator / denominator
        numerator, denominator = parts(above - ratio * below)
        if numerator - ratio * denominator <= ZERO * max(abs(numerator), 1):
            return float(ratio)
    return np.inf
