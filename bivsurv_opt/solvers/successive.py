"""A sequence of convex programs, each made at the latest point, until one certifies that point.

Tangent rows are elastic, so that a program always has a solution. A step must raise an exact
penalty function, and is shortened until it does (Nocedal and Wright 2006, section 18.5).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.acceleration import Anderson, Curvature, blended
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.solving import Solution
from bivsurv_opt.support.matrix import Matrix

PATIENCE = 25  # programs without a better certificate, before the sequence is said to have stalled
AIM = 0.01  # of `tol`: the violation that is aimed for
MOST_SHORTENINGS = 12
UNSEEN = 1e-3  # the weight of a change of mass that no box sees, against one that they do


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point, and the program that is made at it. That is exact there, and a tangent elsewhere.

    Attributes:
        units: What each of the program's rows was divided by.
        is_tangent: Which rows stand for constraints that are not linear.
        hessian: For some duals, gives the sums of masses in which the tangent rows are not
            linear, and the Hessian in those sums of the rows priced by the duals.
        source: Whatever its maker wants back with the result.
    """

    point: Point
    program: Program
    units: Floats
    is_tangent: Bools
    hessian: Callable[[Floats], tuple[Matrix, Any]]
    source: Any = None

    @cached_property
    def is_elastic(self) -> Bools:
        """The tangent rows that are hard."""
        linear = self.program.linear
        return self.is_tangent & (np.isinf(linear.lowest) | np.isinf(linear.highest))

    @cached_property
    def state(self) -> State:
        """The true objective and violations."""
        return self.predicted(self.point)

    def predicted(self, point: Point) -> State:
        """The objective and the violations that this program gives to another point."""
        program = self.program
        misses, price = program.linear.misses(point.mass)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = float(program.weights @ np.log(program.observed.forward(point.mass)))
        return State(fit - price + sum(t.value(point) for t in program.terms), misses * self.units)

    def scaled(self, step: Floats) -> Floats:
        """A vector whose squared length is the log-likelihood's curvature along a step."""
        observed = self.program.observed
        relative = observed.forward(step) / observed.forward(self.point.mass)
        return np.sqrt(self.program.weights) * relative

    def shortfall(self, state: State) -> float:
        """The total violation of the elastic rows, in this program's units."""
        return float((state.misses / self.units)[self.is_elastic].sum())


class State(NamedTuple):
    """An objective, and how far each hard row is violated in the user's units."""

    objective: float
    misses: Floats

    def merit(self, prices: Floats) -> float:
        """The exact penalty function, with these prices for a unit of violation."""
        return self.objective - float(prices @ self.misses)


class Outcome(NamedTuple):
    """An iterate, judged by the duals of its own program."""

    iterate: Iterate
    solution: Solution

    @property
    def certificate(self) -> Certificate:
        return self.solution.certificate


@dataclass
class Ascent:
    """One run of the sequence.

    Attributes:
        made_at: Gives the iterate at a point, or None if some tangent is undefined there.
        solve: Solves a convex program from near some masses.
        price: For each observation, the price of missing an elastic row by a unit of probability.
        highest_price: The run gives up if even this price buys little.
        latest: The point that it has reached.
    """

    made_at: Callable[[Point], Iterate | None]
    solve: Callable[[Program, Floats], Solution]
    tol: float
    progress: Progress
    price: float = 10.0
    highest_price: float = 1e3
    most_programs: int = 300
    latest: Point | None = None
    curvature: Curvature = field(default_factory=Curvature)
    anderson: Anderson = field(default_factory=Anderson)
    recent: list[State] = field(default_factory=list)
    prices: Floats | float = 0.0

    def run(self, here: Iterate) -> Outcome:
        """The best outcome from this start, whether or not its certificate holds."""
        best, waited, self.latest = None, 0, here.point
        for k in range(self.most_programs):
            found = self._solved(here)
            outcome, waited = self._judged(here, found), waited + 1
            if best is None or k == 1 or _rank(outcome) < _rank(best):
                is_progress = best is None or k == 1 or _rank(outcome) < 0.9 * _rank(best)
                best, waited = outcome, 0 if is_progress else waited
            # The start is no program's solution, so it need not have the greatest entropy.
            is_done = (k > 0 and _is_sharp(best.certificate)) or self.progress.expired
            if is_done or waited >= (1 if best.certificate.holds else PATIENCE):
                break
            if not self._steer(here, found.point):
                break
            if (there := self._next(here, found.point)) is None:
                break
            self.latest = there.point
            duals = found.point.duals * there.units / here.units
            outcome = self._judged(there, replace(found, point=replace(found.point, duals=duals)))
            if _is_sharp(outcome.certificate):  # which saves the last program
                return outcome
            if self.curvature.needs_hessian(there.is_tangent.sum()):
                mass = 0.7 * there.point.mass + 0.15 * (here.point.mass + found.point.mass)
                self.curvature.match(*there.hessian(duals), mass, here.program.total)
            here = there
        assert best is not None
        return best

    def _solved(self, here: Iterate) -> Solution:
        """The solution of the elastic program, with the duals that it implies for the true one."""
        program, linear = here.program, here.program.linear
        cap = np.where(here.is_elastic, self.price * program.total, np.inf)
        ends = np.maximum(linear.lowest, -cap), np.minimum(linear.highest, cap)
        if here.is_elastic.any():
            program = replace(program, linear=replace(linear, lowest=ends[0], highest=ends[1]))
        program = self.curvature.added_to(program, here.point.mass)
        found = self.solve(program, here.point.mass)
        duals = found.point.duals.copy()
        duals[0] -= program.total - here.program.total
        multipliers = found.point.multipliers[: len(here.program.weights)]
        return replace(found, point=replace(found.point, multipliers=multipliers, duals=duals))

    def _judged(self, here: Iterate, found: Solution) -> Outcome:
        point = blended([here.point, found.point], [1, 0])
        certificate = certify(here.program, point, self.tol)
        return Outcome(here, replace(found, point=point, certificate=certificate))

    def _steer(self, here: Iterate, target: Point) -> bool:
        """Raise the price of violations if it buys too little. False if it is the highest."""
        before, left = here.shortfall(here.state), here.shortfall(here.predicted(target))
        is_capped = np.abs(target.duals) >= 0.99 * self.price * here.program.total
        if left <= max(AIM * self.tol, 0.1 * before) or not is_capped[here.is_elastic].any():
            return True
        if self.price >= self.highest_price:
            return left < 0.7 * before
        self.price, self.anderson = 10 * self.price, Anderson()
        return True

    def _next(self, here: Iterate, target: Point) -> Iterate | None:
        """The next iterate: an extrapolation, the program's solution, or a point on the way."""
        total = here.program.total
        wanted = (1.5 * np.abs(target.duals) + 1e-3 * total) / here.units
        cap = np.where(here.is_elastic, self.price * total, np.inf) / here.units
        self.prices = prices = np.minimum(np.maximum(wanted, (self.prices + wanted) / 2), cap)
        base, noise = here.state.merit(prices), 1e-3 * self.tol * total
        gain = here.predicted(target).merit(prices) - base
        # Near a curved constraint a good step can lower the merit, so it need not beat the latest.
        self.recent = [*self.recent[-2:], here.state]
        floor = min(each.merit(prices) for each in self.recent) - noise

        guess = self.anderson.guess(self._residual(here, target), target)
        there = guess and self.made_at(guess)
        if there and there.state.merit(prices) >= base + 0.5 * gain - noise:
            self._learn(here, there, target)
            return there
        if guess and self.curvature.is_exact:
            self.anderson.forget()
        share, is_first = 1.0, True
        for _ in range(MOST_SHORTENINGS):
            there = self.made_at(blended([here.point, target], [1 - share, share]))
            if there is None:  # past the edge of a domain
                share = 0.9 if share == 1 else share / 2
                continue
            if is_first:
                self._learn(here, there, target)
            merit, is_first = there.state.merit(prices), False
            if gain <= noise or merit >= floor + 0.1 * share * gain:
                return there
            share *= np.clip(0.5 * share * gain / (share * gain + base - merit), 0.1, 0.6)
        return None

    def _residual(self, here: Iterate, target: Point) -> Floats:
        """The step to the target, with the length that the program's curvature gives it.

        The choice among maximisers moves masses that the likelihood cannot see, so those count too.
        """
        step = target.mass - here.point.mass
        unseen = np.sqrt(UNSEEN * here.program.total * np.count_nonzero(target.mass)) * step
        return np.r_[here.scaled(step), unseen]

    def _learn(self, here: Iterate, there: Iterate, target: Point) -> None:
        is_first = len(self.recent) < 2  # which is far from typical
        if is_first or self.curvature.is_exact or not here.is_tangent.any():
            return
        step, duals = there.point.mass - here.point.mass, target.duals * here.is_tangent
        after = there.program.linear.matrix.adjoint(duals * there.units / here.units)
        own = here.scaled(step) @ here.scaled(step) + 1e-3 * self.tol * here.program.total
        change = after - here.program.linear.matrix.adjoint(duals)
        if self.curvature.learn(step, change, float(own), here.program.total):
            self.anderson = Anderson()


def _is_sharp(certificate: Certificate) -> bool:
    """Whether it holds with room to spare. Duals are only as exact as the root of the gap, and a
    steep row's miss is larger in the user's units than its violation."""
    tol = certificate.tol
    return certificate.error <= 0.1 * tol and certificate.violation <= AIM * tol


def _rank(outcome: Outcome) -> float:
    """Lower is better. Feasible points come first, by their error; then others, by their miss."""
    certificate = outcome.certificate
    if certificate.violation <= certificate.tol:
        return min(certificate.error, 1.0) * certificate.tol
    return certificate.tol + float(outcome.iterate.state.misses.sum())
