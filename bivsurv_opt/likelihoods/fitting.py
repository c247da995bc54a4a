"""From a problem to its fit.

An added constraint is imposed only once the fit without it breaks it. So one that is already met
neither refines the grid nor moves the estimate, and its dual is exactly 0.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Literal

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods import starts
from bivsurv_opt.likelihoods.infeasibility import diagnose
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.solving import EmptyBox, default_tol, solve_program
from bivsurv_opt.solvers.threads import blas_threads

if TYPE_CHECKING:
    from bivsurv_opt.likelihoods.problem import Problem

Start = Estimate | Literal[False] | None

UNSETTLED = (
    "The fit is optimal, but the maximiser of greatest entropy was not reached, so another solver "
    "may return another maximiser. See fit.bounds for how much that can matter."
)


def fit_problem(
    problem: Problem, solver: str, tol: float | None, progress: Progress, start: Start
) -> Fit:
    """Solve with the estimator's own constraints, then with those added ones that fail."""
    own = problem._own_constraints()
    names = [
        n for n, c in problem.constraints.items() if n in own or getattr(c, "_symmetrises", False)
    ]
    with blas_threads():
        relaxed = _reused(problem, names, solver, tol, start)
        fit = relaxed = relaxed or _fit(
            problem, compile_model(problem, names), solver, tol, progress, start
        )
        while unmet := fit._optimum.unmet(min(0.1 * fit.certificate.tol, 1e-6)):
            names = [name for name in problem.constraints if name in names or name in unmet]
            compiled = compile_model(problem, names, fit._optimum.refinement_for(names))
            fit = _fit(problem, compiled, solver, tol, progress, fit if start is None else start)
    for message in fit.warnings:
        warn(message)
    return fit if fit is relaxed else replace(fit, _relaxed=relaxed)


def _reused(
    problem: Problem, names: list[str], solver: str, tol: float | None, start: Start
) -> Fit | None:
    """The first stage's fit, if the warm start has solved just that problem as well as asked."""
    if not isinstance(start, Fit) or len(names) == len(problem.constraints):
        return None
    fit = start._relaxed or start
    other = fit.problem
    if (
        other._margins is problem._margins  # shared only by problems made from one another
        and fit._optimum.compiled.names == tuple(names)
        and all(other.constraints[name] == problem.constraints[name] for name in names)
        and other.penalties == problem.penalties
        and (fit.solver, fit.certificate.tol) == (solver, tol or default_tol(solver))
        and fit.certificate.holds
    ):
        optimum = fit._optimum.for_model(problem)
        regions = problem._finished(optimum.atoms)
        return Fit(
            problem, solver, fit.certificate, fit.log_likelihood, fit.warnings, regions, optimum
        )
    return None


def _fit(
    problem: Problem,
    compiled: Compiled,
    solver: str,
    tol: float | None,
    progress: Progress,
    start: Start,
) -> Fit:
    @cache
    def require_feasible() -> None:
        is_added = any(name in problem._added.constraints for name in compiled.names)
        if is_added and (error := diagnose(problem, compiled)):
            raise error from None

    progress.on_stall = require_feasible
    if solver != "auto":  # each conic solver fails in its own slow way, so ask first
        require_feasible()
    try:
        solution = solve_program(
            compiled.program, _masses(problem, compiled, start), solver, tol, progress
        )
    except EmptyBox:
        require_feasible()
        raise
    point, mirror = solution.point, compiled.support.mirror
    if mirror is not None:
        point = replace(point, mass=(point.mass + point.mass[mirror]) / 2)
    optimum = Optimum(problem, compiled, point)
    messages = (*problem._warnings(), *([] if solution.settled else [UNSETTLED]))
    regions, steps = problem._finished(optimum.atoms), tuple(progress.steps)
    fit = Fit(
        problem,
        solution.solver,
        solution.certificate,
        optimum.log_likelihood,
        messages,
        regions,
        optimum,
        steps,
    )
    if not fit.certificate.holds:
        if not progress.expired:
            require_feasible()
        raise _unfinished(fit, progress)
    return fit


def _masses(problem: Problem, compiled: Compiled, start: Start) -> Floats:
    if start is False or not len(compiled.program.cells):
        return starts.uniform_start(compiled)
    atoms = problem._start() if start is None else start._atoms
    return (
        starts.closed_form_start(compiled) if atoms is None else starts.warm_start(compiled, atoms)
    )


def _unfinished(fit: Fit, progress: Progress) -> ConvergenceError:
    certificate = fit.certificate
    if progress.expired:
        cause, cure = f"reached the time limit of {progress.time_limit:g} s", "Allow more time"
    else:
        cause, cure = "stalled", "Try another solver"
    return ConvergenceError(
        f"The solver {fit.solver!r} {cause}, with a gap of {certificate.gap:.2g} (allowed: "
        f"{certificate.tol * certificate.n:.2g}) and a violation of {certificate.violation:.2g}. "
        f"{cure}, or a larger tol. The error's `best` holds the best point found.",
        fit,
    )
