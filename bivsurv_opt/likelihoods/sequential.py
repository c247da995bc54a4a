"""Problems that are not convex: smooth constraints, and the likelihood under late entry.

Each is compiled at a point of expansion, where tangents stand for the parts that are not convex.
A point is stationary if the certificate holds for the program that is made at that very point.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import ConvergenceError, DataError
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods import barrier
from bivsurv_opt.likelihoods.starting import Starts, for_solver, on_every_cell
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.acceleration import blended
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.solving import Solution, default_tol, solve_program
from bivsurv_opt.solvers.successive import Ascent, Iterate, Outcome
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix

RESERVE = Starts(4)  # the random starts that are tried if the first leads to no stationary point
HIGH_PRICES: dict[str, Any] = {"price": 1e4, "highest_price": 1e6}
NUDGE = 0.01  # of the first point is spread over every cell, so that logarithms are defined there
NO_PULL = 1e-4  # for each observation, a dual that may be what a solver leaves of zero
FAR = 0.01  # a miss that is visible in the user's units, relative to the right-hand side or to 1


class Found(NamedTuple):
    """A solution, with the program that it is judged by and the model that gives that program."""

    model: Model
    compiled: Compiled
    solution: Solution
    warnings: tuple[str, ...] = ()


def smooth_names(compiled: Compiled) -> list[str]:
    """The imposed constraints that have tangent rows."""
    return [name for name, rows in compiled.refinement.rows.items() if rows.smooth]


def needs_loop(model: Model, compiled: Compiled) -> bool:
    """Whether a program only stands for the problem near its point of expansion."""
    return _has_tangent_term(model) or bool(smooth_names(compiled))


def _has_tangent_term(model: Model) -> bool:
    return model.sample.entry is not None


def require_convex(model: Model, compiled: Compiled) -> None:
    """Refuse a problem that no single convex program states."""
    if needs_loop(model, compiled):
        cause = " and ".join(map(repr, smooth_names(compiled))) or "late entry"
        raise DataError(
            f"This problem is not convex, because of {cause}, so CVXPY cannot state it. "
            "Use solve(), which solves a sequence of convex programs."
        )


def judged(model: Model, compiled: Compiled, point: Point, tol: float) -> Certificate:
    """The certificate, which is local if it rests on a tangent.

    Tangent rows whose duals are all zero play no part in the bound. It then holds for the problem
    without them, and so the proof is global.
    """
    is_local = _has_tangent_term(model) or bool(point.duals[_is_tangent(compiled)].any())
    return replace(certify(compiled.program, point, tol), is_local=is_local)


def _is_tangent(compiled: Compiled) -> Bools:
    """Which of the program's rows are tangents."""
    chosen, spans = np.zeros(len(compiled.program.linear), bool), compiled.spans()
    for name in smooth_names(compiled):
        rows: Bools = compiled.refinement.rows[name].is_tangent  # type: ignore[assignment]
        chosen[spans[name]] = rows[compiled.families[name].kept]
    return chosen


@dataclass(frozen=True, eq=False)
class Sequential:
    """The search for a stationary point of a model, under some of its constraints.

    Attributes:
        outline: The program at any point of expansion, or none. Only its cells and names are used.
    """

    model: Model
    outline: Compiled
    solver: str
    tol: float | None
    progress: Progress

    @property
    def _support(self) -> Support:
        return self.outline.support

    @property
    def _tol(self) -> float:
        return self.tol or default_tol(self.solver)

    def best(self, mass: Floats, starts: Starts) -> Found:
        """The best result from these masses and from any further starts."""
        is_smooth = bool(smooth_names(self.outline))
        given = on_every_cell(self._support, mass, NUDGE) if is_smooth else mass
        found = self._from(given)
        if is_smooth and not (found and (_holds(found[0]) or self.progress.expired)):
            found = sorted(found + self._from_inside(given), key=_quality)[-1:]
        is_reserve = is_smooth and starts.count == 1
        for each in (RESERVE if is_reserve else starts).further(self._support):
            if found and (self.progress.expired or (is_reserve and any(map(_holds, found)))):
                break
            found += self._from(each)
        if not found:
            raise self._undefined(given)
        best = max(found, key=_quality)
        notes = *(_disagreement(found, best) if starts.count > 1 else ()), *_in_the_limit(best)
        return best._replace(warnings=notes)

    def _from(self, mass: Floats, **prices: Any) -> list[Found]:
        """The result from one start, or nothing if the tangents are undefined near it."""
        for masses in (mass, on_every_cell(self._support, mass)):
            if first := self._made_at(Point(masses, np.empty(0), np.empty(0))):
                ascent = Ascent(self._made_at, self._solve, self._tol, self.progress, **prices)
                return [self._proved(ascent.run(first))]
        return []

    def _from_inside(self, mass: Floats) -> list[Found]:
        """The same by way of a barrier, and with high prices, since small probabilities are dear."""
        if (boxes := barrier.boxes_in(self.outline)) is None:
            return self._from(mass, **HIGH_PRICES)
        convex = self.outline.program.linear.rows((~_is_tangent(self.outline)).nonzero()[0])
        program = replace(self.outline.program, linear=convex)
        point = self._solve(barrier.with_barrier(program, boxes, barrier.STAGES[0]), mass).point
        guide = replace(self, model=barrier.in_logarithms(self.model))
        guide = guide if guide._is_like(self, point) else self
        for share in barrier.STAGES:
            made_at = partial(guide._made_with_barrier, boxes, share)
            if self.progress.expired or (first := made_at(point)) is None:
                break
            stage = Ascent(made_at, self._solve, 0.3 * share, self.progress, **HIGH_PRICES)
            stage.most_programs = barrier.PROGRAMS_PER_STAGE
            stage.run(first)
            point = stage.latest or point
        return self._from(point.mass, **HIGH_PRICES)

    def _is_like(self, other: Sequential, point: Point) -> bool:
        """Whether it is defined at a point, and has rows of the same kinds as another there."""
        try:
            own, others = self._made_at(point), other._made_at(point)
        except DataError:  # fixed margins make the argument of a logarithm 0
            return False
        return bool(own and others and np.array_equal(own.is_tangent, others.is_tangent))

    def _made_with_barrier(self, boxes: Matrix, share: float, point: Point) -> Iterate | None:
        if boxes.forward(point.mass).min() <= 0 or (here := self._made_at(point)) is None:
            return None
        return replace(here, program=barrier.with_barrier(here.program, boxes, share))

    def _compiled_at(self, mass: Floats) -> tuple[Model, Compiled]:
        model = replace(self.model, expansion=self._support.distribution(mass))
        with np.errstate(all="ignore"):
            return model, compile_model(model, self.outline.names, support=self._support)

    def _made_at(self, point: Point) -> Iterate | None:
        point = replace(point, mass=self._support.mirrors.even(point.mass))
        compiled = (source := self._compiled_at(point.mass))[1]
        units = np.hstack([1, *(each.unit[each.kept] for each in compiled.families.values())])
        here = Iterate(point, compiled.program, units, _is_tangent(compiled), source)
        is_defined = np.isfinite(compiled.program.linear.rhs).all()
        return here if is_defined and np.isfinite(here.state.objective) else None

    def _solve(self, program: Program, mass: Floats) -> Solution:
        start = for_solver(program, self._support, mass)
        return solve_program(program, start, self.solver, self.tol, self.progress)

    def _proved(self, outcome: Outcome) -> Found:
        """The outcome with its certificate: a global one, if the tangent rows cost nothing."""
        (here, solution), (model, compiled) = outcome, outcome.iterate.source
        point, pull = solution.point, np.abs(solution.point.duals[here.is_tangent]).max(initial=0)
        if solution.certificate.holds and 0 < pull <= NO_PULL * here.program.total:
            for free in self._without_tangents(here, point):
                if certify(here.program, free, self._tol).holds:
                    point = free
                    break
        certificate = judged(model, compiled, point, self._tol)
        certificate = certificate if certificate.holds else replace(certificate, is_local=True)
        return Found(model, compiled, replace(solution, point=point, certificate=certificate))

    def _without_tangents(self, here: Iterate, point: Point) -> Iterator[Point]:
        """The point with duals that are zero on tangent rows: its own, and then exact ones."""
        yield replace(point, duals=np.where(here.is_tangent, 0, point.duals))
        kept, duals = (~here.is_tangent).nonzero()[0], np.zeros(len(point.duals))
        program = replace(here.program, linear=here.program.linear.rows(kept))
        free = self._solve(program, point.mass).point
        duals[kept] = free.duals
        yield replace(blended([point, free], [1, 0]), duals=duals)

    def _undefined(self, mass: Floats) -> Exception:
        families = self._compiled_at(on_every_cell(self._support, mass))[1].families
        for name, family in families.items():
            if len(rows := np.flatnonzero(~np.isfinite(family.constant))):
                count = len(family.rhs)
                where = f", in {len(rows):,} of its {count:,} rows" if count > 1 else ""
                return DataError(
                    f"{name!r} is undefined at every starting point that was tried{where}. A "
                    "denominator is 0 there, or the argument of a logarithm or root is not "
                    "positive. Leave out the times at which the estimator can put no mass, or "
                    "multiply the constraint out."
                )
        return ConvergenceError("No starting point gives every observation some probability.")


def _holds(found: Found) -> bool:
    return found.solution.certificate.holds


def _is_feasible(found: Found) -> bool:
    return found.solution.certificate.violation <= found.solution.certificate.tol


def _quality(found: Found) -> tuple[bool, bool, float]:
    certificate, is_feasible = found.solution.certificate, _is_feasible(found)
    score = certificate.objective if is_feasible else -certificate.violation
    return certificate.holds, is_feasible, score


def _disagreement(found: list[Found], best: Found) -> list[str]:
    """A warning if the starts ended at different heights, or some did not end."""
    top = best.solution.certificate
    if not (top.holds and top.is_local):
        return []
    ended = [each.solution.certificate for each in found if each.solution.certificate.holds]
    losses = [top.objective - each.objective for each in ended]
    lower, notes = [loss for loss in losses if loss > 100 * top.tol * top.n], []
    if lower:
        notes.append(
            f"The starts differ: {len(lower)} of {len(found)} ended at a stationary point whose "
            f"objective is lower than the best, by up to {max(lower):.3g}. The best is returned, "
            "and more starts may find a better one."
        )
    if len(ended) < len(found):
        notes.append(
            f"{len(found) - len(ended)} of the {len(found)} starts reached no stationary point. "
            "The best of the others is returned."
        )
    return notes


def _in_the_limit(found: Found) -> list[str]:
    """Warnings for steep constraints, which the tolerance on probabilities leaves far from met."""
    notes = []
    for name in smooth_names(found.compiled) if found.solution.certificate.holds else ():
        rows = found.compiled.refinement.rows[name]
        excess = rows.at(found.model.expansion) - rows.rhs  # type: ignore[arg-type]
        miss = np.where(rows.sense == 0, np.abs(excess), rows.sense * excess)
        miss = miss[rows.is_tangent & (miss > FAR * np.maximum(np.abs(rows.rhs), 1))]
        if len(miss) and rows.weight == np.inf:
            notes.append(
                f"{name!r} is missed by {miss.max():.3g}, though a change of probability within "
                "the tolerance would meet it. A denominator or the argument of a logarithm may be "
                "almost 0 at the fit. Use wider events, or multiply the constraint out."
            )
    return notes


def no_feasible_point(optimum: Optimum) -> str | None:
    """What to say if the sequence of programs ended where a smooth constraint is not met."""
    misses = {
        name: -activity.slack.min()
        for component in optimum.components.values()
        if component.certificate.violation > component.certificate.tol
        for name in smooth_names(component.compiled)
        if not (activity := component.activity(name)).is_soft
        and not activity.is_met(component.certificate.tol)
    }
    if not misses:
        return None
    missed = ", and ".join(f"{name!r} by {miss:.3g}" for name, miss in misses.items())
    return (
        f"No feasible point was found: the nearest one misses {missed}. The problem is not convex, "
        "so a feasible point may still exist. Try solve(starts=10), a warm_start that meets the "
        "constraints, a looser constraint or .soft(weight). The error's `best` holds that point."
    )
