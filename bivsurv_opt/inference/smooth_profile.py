"""Likelihood-ratio intervals where the profile is a sequence of convex programs at each value.

No bounds or ranges are at hand for a smooth function, so the search starts at the estimate, and
learns from its own solves where the likelihood is flat and where the function's range ends.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.errors import ConvergenceError, DataError, InfeasibleError, quiet, warn
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.starting import given_masses, on_every_cell
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.quantiles import Quantile
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.modeling.ranks import KendallTau
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.smooth import SmoothFunction

NAME = "profiled function"  # not an identifier, so no keyword has taken it
CLOSE = 1e-3  # in the root; the Newton step from here leaves an error of about its square
SAME, EDGE = 1e-4, 0.02  # of the first guess at the standard error: for two values, and two tops
MOST_SOLVES = 60  # for one end
POLE = 1e-3  # of one observation: a probability this small, in a denominator, is taken to vanish


def is_smooth(fit: Fit, quantity: Quantity) -> bool:
    """Whether holding this quantity at a value gives a problem with a smooth constraint."""
    if isinstance(quantity, Quantile):  # whose search needs only to know which times are accepted
        return False
    model = fit.problem.model
    stated = refine(model, model.constraints).rows.values()
    return isinstance(quantity, SmoothFunction | KendallTau) or any(rows.smooth for rows in stated)


def smooth_interval(fit: Fit, root: float, function: Any) -> tuple[float, float]:
    """The values v, around the estimate, at which √(2 (ℓ − ℓ(v))) is at most `root`."""
    function = function.as_argument()
    return 0 - _Profile(fit, -function).reach(root), _Profile(fit, function).reach(root)


class _Held(NamedTuple):
    """The fit under function ≥ v: the root of its loss, its dual, and the function's steepness."""

    fit: Fit
    root: float
    slope: float
    steepness: float


class _Missed(NamedTuple):
    """The best point of a solve that found no feasible one. Both are NaN if none exists."""

    highest: float
    root: float


@dataclass(frozen=True, eq=False)
class _Profile:
    """The profile above the estimate. Its root r(v) is nearly straight, with slope |dual| / r."""

    fit: Fit
    function: Any

    def reach(self, goal: float) -> float:
        """The v at which r(v) is `goal`, or the top of the range if r stays below that."""
        estimate = float(self.function.under(self.fit.optimum.maximiser))
        if estimate == np.inf:
            return estimate
        nearby, spread = self._first_guess()
        start = estimate if np.isfinite(estimate) else nearby
        inside, outside, latest = np.fmax(estimate, -np.inf), np.inf, self.fit
        value, top = start + goal * spread * np.isfinite(estimate), np.nan
        for _ in range(MOST_SOLVES):
            if outside - inside <= SAME * spread or not spread:
                return self._at_edge(float(inside), is_proved=bool(np.isnan(top)))
            if isinstance(held := self._held(value, latest), _Missed):
                if np.max([abs(held.highest - top), top - inside]) <= EDGE * spread:
                    return self._at_edge(float(inside), is_proved=False)  # twice at the same top
                # Try the highest value seen, unless reaching it cost too much likelihood.
                outside, value = (
                    value,
                    held.highest if held.root < goal else (inside + held.highest) / 2,
                )
                top = held.highest
            else:
                latest, distance = held.fit, max(abs(value - start), spread)
                is_steep = POLE * held.steepness > self.fit.sample.n * distance
                if held.root < goal and is_steep and value > nearby:
                    return np.inf
                inside, outside = (value, outside) if held.root < goal else (inside, value)
                rate = held.slope / held.root if held.root > CLOSE * goal else 0.0
                value += min((goal - held.root) / rate if rate else distance, 9 * distance)
                if abs(held.root - goal) < CLOSE * min(goal, 1):
                    return value
            if not inside < value < outside:
                below = outside - max(abs(outside - start), spread)
                value = (inside + outside) / 2 if inside > -np.inf else below
        raise ConvergenceError(
            f"The search for an end of the interval took over {MOST_SOLVES} solves, and had "
            f"narrowed it to a width of {outside - inside:.2g}. Use bs.bootstrap."
        )

    def _at_edge(self, value: float, is_proved: bool) -> float:
        if not is_proved:
            warn(
                "One end of the interval is the furthest value for which a feasible point was "
                "found, and not one at which the likelihood has fallen far enough. It is right if "
                "the function cannot go further, and otherwise the interval is too narrow."
            )
        return value

    def _held(self, value: float, latest: Fit) -> _Held | _Missed:
        """The fit at a value, or how near one came."""
        try:
            with quiet():
                fit = self._problem(value).solve(warm_start=latest)
        except InfeasibleError:
            return _Missed(np.nan, np.nan)
        except ConvergenceError as error:
            best = error.best
            if best is None or best.certificate.violation <= best.certificate.tol:
                raise
            return _Missed(float(self.function.under(best.optimum.maximiser)), self._root(best))
        activity = fit.optimum.activities[NAME]
        return _Held(fit, self._root(fit), abs(activity.dual.item()), activity.scale.item())

    def _problem(self, value: float) -> Problem:
        return self.fit.problem.subject_to(**{NAME: self.function >= value})

    def _root(self, held: Fit) -> float:
        return float(np.sqrt(max(2 * (self.fit.log_likelihood - held.log_likelihood), 0)))

    def _first_guess(self) -> tuple[float, float]:
        """The value with one more observation spread over all cells, and about its
        standard error there, as if nothing were censored."""
        model, n = self._problem(0.0).model, self.fit.sample.n
        support = compile_model(model, model.constraints).support
        mass = given_masses(model, support, self.fit.optimum.maximiser)
        mass = on_every_cell(support, mass, 1 / (n + 1))
        nearby = support.distribution(mass)
        family = compile_model(replace(model, expansion=nearby), model.constraints).families[NAME]
        value, gains = float(self.function.under(nearby)), family.matrix.row(0)
        if not np.isfinite(value + family.constant[0]):
            raise DataError(
                f"{self.function} is undefined at this fit and near it, so it has no interval."
            )
        means = np.add.reduceat(mass * gains, support.starts[:-1]) / support.portions
        spread = np.sqrt(mass @ (gains - means.repeat(np.diff(support.starts))) ** 2 / n)
        return value, float(spread)
