"""From a model to its optimum.

An added constraint is imposed only once the fit without it breaks it. So one that is already met
neither refines the grid nor moves the estimate, and its dual is exactly 0.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cache

from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.estimates.component import Component, Solved
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.infeasibility import conflict_of_margins, diagnose
from bivsurv_opt.likelihoods.late_entry import entry_warnings, stationary_start
from bivsurv_opt.likelihoods.linearising import Found, Linearisation, needs_loop, smooth_names
from bivsurv_opt.likelihoods.sequential import best_of
from bivsurv_opt.likelihoods.starting import ONE_START, Start, Starts, for_solver, given_masses
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.model import Labels, Model
from bivsurv_opt.modeling.refinement import traced
from bivsurv_opt.samples.group_messages import by_group, naming
from bivsurv_opt.samples.illness_signs import LOOK_ORDERED
from bivsurv_opt.solvers.progress import Progress, Step, time_left
from bivsurv_opt.solvers.solving import EmptyBox, default_tol, solve_program
from bivsurv_opt.solvers.threads import blas_threads

ENTROPY_NOT_REACHED = (
    "The fit is optimal, but the maximiser of greatest entropy was not reached, so another solver "
    "may return another maximiser. See fit.bounds for how much that can matter."
)


def fit_components(
    model: Model,
    solver: str,
    tol: float | None,
    progress: Progress,
    start: Start,
    earlier: Optimum | None = None,
    starts: Starts = ONE_START,
) -> Optimum:
    """Solve each component of a model. Only blocks that some constraint joins share a program."""
    before, solved = {} if earlier is None else earlier.components, {}
    for labels in model.components():
        own, clock = model.component(labels), replace(progress, steps=[])
        is_one_group = own is not model and not own.sample.groups
        begin = start.near(labels[0]) if start and is_one_group else start
        with naming(labels if is_one_group else ()):
            solved[labels] = fit_model(own, solver, tol, clock, begin, before.get(labels), starts)
    return Optimum(model, solved, _warnings(model, solved))


def _warnings(model: Model, solved: dict[Labels, Component]) -> tuple[str, ...]:
    """Those of the whole sample, and then those of each group under its label."""
    if not model.sample.groups:
        return next(iter(solved.values())).warnings
    own = {
        label: [
            message
            for message in (*model.blocks[label].warnings, *component.warnings)
            if not message.startswith(LOOK_ORDERED)
        ]
        for labels, component in solved.items()
        for label in labels
    }
    return *model.whole.warnings, *by_group(own)


def fit_model(
    model: Model,
    solver: str,
    tol: float | None,
    progress: Progress,
    start: Start,
    earlier: Component | None = None,
    starts: Starts = ONE_START,
) -> Component:
    """Solve with the estimator's own constraints, then with those added ones that fail.

    The result is the best point found, whether or not its certificate holds. `earlier` is a solve
    whose first stage may be just this one's.
    """
    model = traced(model)
    always = {*model.own, *model.mirroring, *_sharing_variables(model)}
    names = [name for name in model.constraints if name in always]
    with blas_threads():
        first = _reused(model, names, solver, tol, earlier) or _solve(
            model, compile_model(model, names), solver, tol, progress, start, starts
        )
        optimum = relaxed = _expanded(first)
        while optimum.certificate.holds and (
            unmet := optimum.unmet(min(0.1 * optimum.certificate.tol, 1e-6))
        ):
            names = [name for name in model.constraints if name in names or name in unmet]
            compiled = compile_model(model, names, optimum.refinement_for(names))
            begin = optimum.maximiser if start is None else start
            optimum = _expanded(_solve(model, compiled, solver, tol, progress, begin, starts))
    if optimum is not relaxed:
        optimum.relaxed = relaxed
    return optimum


def _sharing_variables(model: Model) -> list[str]:
    """The raw parts that cannot be judged alone, as another has one of their variables."""
    parts = model.traced_parts(model.constraints)
    uses = Counter(each.id for part in parts for each in part.own)
    return [part.name for part in parts if any(uses[each.id] > 1 for each in part.own)]


def _reused(
    model: Model, names: list[str], solver: str, tol: float | None, earlier: Component | None
) -> Component | None:
    """The first stage's optimum, if an earlier solve has found it as well as is asked now."""
    if earlier is None or len(names) == len(model.constraints):
        return None
    optimum = earlier.relaxed or earlier
    other = optimum.model
    if (
        other.margins is model.margins
        and other.cells.is_same(model.cells)
        and optimum.compiled.names == tuple(names)
        and all(other.constraints[name] == model.constraints[name] for name in names)
        and other.penalties == model.penalties
        and (optimum.solver, optimum.certificate.tol) == (solver, tol or default_tol(solver))
        and optimum.certificate.holds
    ):
        if other.expansion is not None:
            model = replace(model, expansion=optimum.maximiser)
        return optimum.for_model(model)
    return None


def _solve(
    model: Model,
    compiled: Compiled,
    solver: str,
    tol: float | None,
    progress: Progress,
    start: Start,
    starts: Starts,
) -> Component:
    smooth = smooth_names(compiled)

    @cache
    def convex_part() -> Compiled:
        """Only this can prove that there is no solution."""
        names = [name for name in compiled.names if name not in smooth]
        return compile_model(model, names) if smooth else compiled

    @cache
    def require_feasible() -> None:
        is_added = any(name in model.added and name not in smooth for name in compiled.names)
        try:
            if is_added and (error := diagnose(model, convex_part())):
                raise error from None
        except ConvergenceError:
            if time_left() > 0:  # else the solver stops at once, and has a point to give
                raise

    if error := conflict_of_margins(model, convex_part()):
        raise error
    progress.on_stall = require_feasible
    if solver != "auto" and not compiled.program.nonlinear:
        require_feasible()  # each conic solver fails in its own slow way, so ask first
    try:
        mass = given_masses(model, compiled.support, start)
        if needs_loop(model, compiled):
            if not smooth:
                mass = stationary_start(model, compiled, mass, tol or default_tol(solver))
            found = best_of(Linearisation(model, compiled, solver, tol, progress), mass, starts)
        else:
            mass = for_solver(compiled.program, compiled.support, mass)
            solution = solve_program(compiled.program, mass, solver, tol, progress)
            found = Found(model, compiled, solution)
    except EmptyBox:
        require_feasible()
        raise ConvergenceError("The constraints leave an observation no cell.") from None
    if not (found.solution.certificate.holds or progress.expired):
        require_feasible()
    return _component(found, tuple(progress.steps))


def _component(found: Found, steps: tuple[Step, ...]) -> Component:
    model, compiled, solution, warnings = found
    point = replace(solution.point, mass=compiled.support.mirrors.even(solution.point.mass))
    warnings = *model.whole.warnings, *warnings, *entry_warnings(model, compiled, point.mass)
    if not solution.has_maximum_entropy:
        warnings = *warnings, ENTROPY_NOT_REACHED
    return Component(
        model, Solved(compiled, point), solution.solver, solution.certificate, warnings, steps
    )


def _expanded(optimum: Component) -> Component:
    """The same, with any smooth constraint that was not imposed expanded at the maximiser."""
    model, imposed = optimum.model, optimum.compiled.names
    rows = (optimum.rows(name) for name in model.constraints if name not in imposed)
    if model.expansion is not None or not any(getattr(each, "smooth", ()) for each in rows):
        return optimum
    return replace(optimum, model=replace(model, expansion=optimum.maximiser))
