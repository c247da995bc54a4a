"""One interface to every solver, and the steps that all of them share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import em
from bivsurv_opt.solvers.calling import require_solver
from bivsurv_opt.solvers.conic.method import solve_conic
from bivsurv_opt.solvers.improper import require_proper_penalties
from bivsurv_opt.solvers.interior.newton.cumulative import suits_whole_grid
from bivsurv_opt.solvers.interior.nonlinear_path import solve_compiled
from bivsurv_opt.solvers.lazy_rows import LazyRows
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.proof.maximum_entropy import with_maximum_entropy

# A method takes a program, starting masses, a tolerance and the clock, and gives its best point.
Method = Callable[[Program, Floats, float, Progress], Point]

METHODS: dict[str, Method] = {"auto": solve_compiled, "em": em.solve_em}
MOST_INPUTS = 100  # to nonlinear parts, for the compiled solver, which pays for each at each step
FOR_NONLINEAR = "clarabel"
MANY_INEQUALITIES = 2000  # past this many, they are added as they are violated
GROWTH = 2  # the rows that are expected in the end, for each row that is imposed so far


class EmptyBox(Exception):
    """The constraints leave some observation no cell at all."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best point found. `has_maximum_entropy` is false if that choice among ties failed."""

    point: Point
    certificate: Certificate
    solver: str
    has_maximum_entropy: bool


def default_tol(solver: str) -> float:
    """The gap allowed for each observation, unless the user says otherwise."""
    return 1e-8 if solver == "auto" else 1e-5


def method_named(solver: str) -> Method:
    """The method of this name, or an error that lists the names."""
    if not isinstance(solver, str):
        raise DataError(f"The solver is {solver!r}. Give its name, such as 'auto' or 'clarabel'.")
    return METHODS.get(solver.lower()) or partial(solve_conic, solver=require_solver(solver))


def solve_program(
    program: Program, start: Floats, solver: str, tol: float | None, progress: Progress
) -> Solution:
    """Solve, choose among the maximisers, and certify against the program as it was given."""
    if solver == "auto" and program.nonlinear and program.nonlinear.matrix.size > MOST_INPUTS:
        solver = FOR_NONLINEAR
    tol = tol or default_tol(solver)
    presolved = Presolved.of(program)
    if solver == "em" and not presolved.program.is_plain:
        raise DataError(
            "The em solver takes no constraints or penalties, and this problem has some. "
            "Use solver='auto'."
        )
    _require_cells_in_boxes(presolved.program)
    solution = _adding_rows(presolved.program, presolved.reduced(start), solver, tol, progress)
    if not (solution.certificate.holds or progress.expired):
        require_proper_penalties(presolved.program, solution.point)
    if presolved.program is program:
        return solution
    point = presolved.restored(solution.point)
    return replace(solution, point=point, certificate=certify(program, point, tol))


def _require_cells_in_boxes(program: Program) -> None:
    if not program.count or not program.observed.forward(np.ones(program.count)).all():
        raise EmptyBox


def _adding_rows(
    program: Program, start: Floats, solver: str, tol: float, progress: Progress
) -> Solution:
    """Leave out a large family's inequalities until they are violated."""
    lazy, method = LazyRows(program.linear, MANY_INEQUALITIES), method_named(solver)
    lazy.admit(start, 1e-3 * tol)  # the start is usually the optimum without these rows
    while True:
        part = program if lazy.imposed.all() else replace(program, linear=lazy.linear)
        point = method(part, start, tol, progress)
        certificate, is_chosen = certify(part, point, tol), True
        is_complete = not certificate.holds or not lazy.admit(point.mass, 1e-3 * tol)
        if is_complete and certificate.holds:
            point, certificate, is_chosen = with_maximum_entropy(part, point, certificate)
            is_complete = not lazy.admit(point.mass, 1e-3 * tol)
        if is_complete:
            break
        start = (start + point.mass) / 2
        if solver == "auto" and suits_whole_grid(program.matrix, GROWTH * lazy.imposed.sum()):
            lazy.imposed[:] = True
    if part is not program:
        point = replace(point, duals=lazy.duals(point.duals))
        certificate = certify(program, point, tol)
    return Solution(point, certificate, solver, is_chosen)
