"""Likelihood-ratio intervals, by Newton's method on the profile likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError, InfeasibleError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.arguments import require_alpha, require_likelihood, warn_of_bias
from bivsurv_opt.inference.directions import points_of
from bivsurv_opt.inference.refitting import sharpened
from bivsurv_opt.inference.workers import quiet
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.functionals import Functional, Survival, require_functional
from bivsurv_opt.modeling.refinement import cuts_for_range, refine

NAME = "profiled functional"  # not an identifier, so no keyword has taken it
CLOSE = 1e-3  # in the root; the Newton step from here leaves an error of about its square
SAME = 1e-7  # of the functional's range
MOST_SOLVES = 30  # for one end


def likelihood_ratio_interval(
    fit: Fit, functional: Functional, alpha: float = 0.05
) -> tuple[Any, Any]:
    """The ends (low, high) of the values v with 2 (ℓ − ℓ(v)) ≤ χ²₁(1 − alpha).

    ℓ is the fit's log-likelihood, and ℓ(v) the highest with the functional held at v and the fit's
    other constraints kept. The interval stays within the functional's range, and includes
    `fit.bounds` where the functional is not identified. An array of functionals gives arrays.

    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_campbell_systems()).solve()
    >>> np.round(likelihood_ratio_interval(fit, bs.Survival(2, 2)), 4)
    array([0.0096, 0.0656])
    """
    require_alpha(alpha)
    require_likelihood(fit, "likelihood_ratio_interval")
    require_functional(functional)
    warn_of_bias(fit)
    root, ends = -ndtri(alpha / 2), np.empty((2, *functional.shape))
    with quiet():
        fit = sharpened(fit)
        for index in np.ndindex(functional.shape):
            lowest, highest = fit.bounds(functional[index])
            entry = _with_lower_ends(functional[index], fit)
            ends[0, *index] = 0 - _Profile(fit, -entry, -lowest).reach(root)
            ends[1, *index] = _Profile(fit, entry, highest).reach(root)
    return (ends[0], ends[1]) if functional.shape else (float(ends[0]), float(ends[1]))


def _with_lower_ends(functional: Functional, fit: Fit) -> Functional:
    """The same functional, with terms of no weight that cut the grid wherever `bounds` does.

    Without them a constraint on an expectation could not move mass to the start of an interval.
    """
    if not functional.integrals:
        return functional
    first, second = cuts_for_range(functional, refine(fit.problem.model, ()).grid)
    return functional + 0 * (Survival(first, -np.inf).sum() + Survival(-np.inf, second).sum())


@dataclass(frozen=True, eq=False)
class _Profile:
    """The profile above `start`, which is the functional's highest value over all maximisers.

    The root r(v) = √(2 (ℓ − ℓ(v))) is nearly straight, and its slope is |dual| / r.
    """

    fit: Fit
    functional: Functional
    start: float

    def reach(self, goal: float) -> float:
        """The v at which r(v) is `goal`, or the top of the range if r stays below that."""
        top, attained, same = self._top
        inside, outside, latest = self.start, np.inf, self.fit
        value = self._stepped(inside, goal * self._spread, top, attained)
        for _ in range(MOST_SOLVES):
            if min(top, outside) - inside <= same:
                return max(min(top, outside), self.start)
            try:
                latest = self._problem(value).solve(warm_start=latest)
            except InfeasibleError as error:  # the other constraints end the range sooner
                excess = error.relaxation.get(NAME, np.inf)
                if same < excess < value - inside + same:
                    value = top = value - excess
                    attained = True
                else:
                    top, attained, value = value, False, (inside + value) / 2
                continue
            root = np.sqrt(max(2 * (self.fit.log_likelihood - latest.log_likelihood), 0))
            slope = abs(latest.optimum.readings[NAME].dual.item())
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

    @staticmethod
    def _stepped(value: float, step: float, top: float, attained: bool) -> float:
        """Towards a top that has no likelihood, ℓ(v) goes as log(top − v), so step in that."""
        room = top - value
        if attained or step <= 0 or room <= 0:
            return min(value + step, top)
        return top - room * np.exp(-min(step / room, 3))

    def _problem(self, value: float) -> Problem:
        # ℓ(v) is concave, so the inequality binds, and it needs fewer cells than an equality.
        return self.fit.problem.subject_to(**{NAME: self.functional >= value})

    @cached_property
    def _top(self) -> tuple[float, bool, float]:
        """The largest value on any cell, whether the data allow it, and a negligible distance."""
        problem = self._problem(self.start)
        compiled = compile_model(problem.model, problem.constraints)
        family = compiled.families[NAME]
        gains: Floats = compiled.support.ties.even(family.matrix.row(0))
        same = SAME * float(np.ptp(gains))
        at_top = compiled.program.observed.forward(1.0 * (gains >= gains.max() - same))
        top = float(gains.max() + family.constant[0])
        return top, bool(at_top.min() > 0.5), max(same, 1e-12 * abs(top))

    @cached_property
    def _spread(self) -> float:
        """A first guess at the standard error: what it would be without censoring."""
        points = points_of(self.fit.sample, self.fit)
        gains = coefficients(self.functional, points).row(0)
        mass = points.masses_near(self.fit.distribution)
        variance, n = mass @ (gains - mass @ gains) ** 2, self.fit.sample.n
        return max(float(np.sqrt(variance / n)), (self._top[0] - self.start) / (n + 2))
