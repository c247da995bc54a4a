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
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.starting import for_solver, on_every_cell
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.forms import coefficients, joined, taken
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.acceleration import blended
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.solving import Solution, default_tol, solve_program
from bivsurv_opt.solvers.successive import Ascent, Iterate, Outcome
from bivsurv_opt.support.matrix import Matrix

NO_PULL = 1e-4  # for each observation, a dual that may be what a solver leaves of zero


class Found(NamedTuple):
    """A solution, with the program that it is judged by and the model that gives that program."""

    model: Model
    compiled: Compiled
    solution: Solution
    warnings: tuple[str, ...] = ()

    @property
    def certificate(self) -> Certificate:
        return self.solution.certificate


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


def row_units(compiled: Compiled) -> Floats:
    """What each of the program's rows was divided by."""
    return np.hstack([1, *(each.unit[each.kept] for each in compiled.families.values())])


def _hessian(model: Model, compiled: Compiled, duals: Floats) -> tuple[Matrix, Any]:
    """The inputs of the smooth rows, and the Hessian in them of the rows priced by these duals."""
    support, spans, parts = compiled.support, compiled.spans(), []
    for name in smooth_names(compiled):
        own = compiled.families[name].duals(duals[spans[name]])
        for first, function in compiled.refinement.rows[name].smooth:
            parts.append(function.curvature(model.expansion, own[first : first + function.size]))
    hessian = sparse.csr_array(sparse.block_diag([each for _, each in parts]))
    used = abs(hessian).sum(axis=0).nonzero()[0]
    inputs = taken(joined(*(form for form, _ in parts)), used)
    return support.mirrors.rows(coefficients(inputs, support)), hessian[used][:, used]


def without_tangent_rows(compiled: Compiled) -> Program:
    """The program with only those rows that are exact."""
    program = compiled.program
    return replace(program, linear=program.linear.rows((~_is_tangent(compiled)).nonzero()[0]))


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A model's convex program at any point, under some of its constraints.

    Attributes:
        outline: The program at any point of expansion, or none. It gives the cells and the names.
    """

    model: Model
    outline: Compiled
    solver: str
    tol: float | None
    progress: Progress

    def compiled_at(self, mass: Floats) -> tuple[Model, Compiled]:
        """The model that is expanded at these masses, and its program."""
        support = self.outline.support
        model = replace(self.model, expansion=support.distribution(mass))
        with np.errstate(all="ignore"):
            return model, compile_model(model, self.outline.names, support=support)

    def made_at(self, point: Point) -> Iterate | None:
        """The same as an iterate, or None if a tangent is undefined there."""
        point = replace(point, mass=self.outline.support.mirrors.even(point.mass))
        compiled = (source := self.compiled_at(point.mass))[1]
        units = row_units(compiled)
        hessian = partial(_hessian, *source)
        here = Iterate(point, compiled.program, units, _is_tangent(compiled), hessian, source)
        is_defined = np.isfinite(compiled.program.linear.rhs).all()
        return here if is_defined and np.isfinite(here.state.objective) else None

    def solve(self, program: Program, mass: Floats) -> Solution:
        """Solve a convex program on these cells, from near some masses."""
        start = for_solver(program, self.outline.support, mass)
        return solve_program(program, start, self.solver, self.tol, self.progress)

    def ascend(self, mass: Floats, **prices: Any) -> Found | None:
        """The result from one start, or None if the tangents are undefined near it."""
        tol = self.tol or default_tol(self.solver)
        for masses in (mass, on_every_cell(self.outline.support, mass)):
            if first := self.made_at(Point(masses, np.empty(0), np.empty(0))):
                ascent = Ascent(self.made_at, self.solve, tol, self.progress, **prices)
                return self._proved(ascent.run(first), tol)
        return None

    def _proved(self, outcome: Outcome, tol: float) -> Found:
        """The outcome with its certificate: a global one, if the tangent rows cost nothing."""
        (here, solution), (model, compiled) = outcome, outcome.iterate.source
        point, pull = solution.point, np.abs(solution.point.duals[here.is_tangent]).max(initial=0)
        if solution.certificate.holds and 0 < pull <= NO_PULL * here.program.total:
            free = self._with_idle_tangents(compiled, point)
            point = next((each for each in free if certify(here.program, each, tol).holds), point)
        certificate = judged(model, compiled, point, tol)
        certificate = certificate if certificate.holds else replace(certificate, is_local=True)
        return Found(model, compiled, replace(solution, point=point, certificate=certificate))

    def _with_idle_tangents(self, compiled: Compiled, point: Point) -> Iterator[Point]:
        """The point with duals that are zero on tangent rows: its own, and then exact ones."""
        is_exact = ~_is_tangent(compiled)
        yield replace(point, duals=point.duals * is_exact)
        free, duals = self.solve(without_tangent_rows(compiled), point.mass).point, 0 * point.duals
        duals[is_exact] = free.duals
        yield replace(blended([point, free], [1, 0]), duals=duals)
