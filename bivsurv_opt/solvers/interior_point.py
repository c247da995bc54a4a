"""The compiled solver: an interior-point method that changes its working cells as it goes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import em
from bivsurv_opt.solvers.balancing import balance
from bivsurv_opt.solvers.central_path import CentralPath
from bivsurv_opt.solvers.newton.cholesky import Breakdown
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.working_set import Chooser, Exchange

MOST_ITERATIONS = 400
PATIENCE = 40  # iterations without a better point, before the method is said to have stalled
FEW_CELLS = 600  # up to this many, keeping all of them costs less than choosing
EM_ALL = 40
DRAWS_P = 3
DRAWS_C = 8
EM_W = 10
SAMPLED = 0.7
SPREAD = 0.1
ATTEMPTS = 3


def solve_interior_point(program: Program, start: Floats, tol: float, progress: Progress) -> Point:
    """Aim well below `tol`, so that the prices show which cells are tied at the optimum."""
    goal = max(1e-3 * tol, 1e-12)
    if program.is_plain:
        start, gap = _while_em_is_quick(program, start, goal, progress)
        if gap <= goal or progress.expired:
            return em.self_consistent(program, start)
    duals = None
    if len(start) > FEW_CELLS and not program.is_plain:
        start, duals = balance(program, start)
    best: tuple[float, Point] | None = None
    for attempt in range(ATTEMPTS):
        error, point = _attempt(program, start, None if attempt else duals, attempt, goal, progress)
        if best is None or error < best[0]:
            best = error, point
        if (
            error <= 0.1 * tol
            or progress.expired
            or len(program.cells) <= FEW_CELLS
            or program.entropy
        ):
            break
        start = (start + point.mass / point.mass.sum()) / 2
    assert best is not None
    return best[1]


def _while_em_is_quick(
    program: Program, mass: Floats, goal: float, progress: Progress
) -> tuple[Floats, float]:
    """Where exact pairs pin the cells, EM gains digits far more cheaply than Newton steps do."""
    last = 1.0
    while True:
        is_quick = last < np.inf
        mass, gap = em.iterate(program, mass, 5 if is_quick else EM_ALL, goal)
        progress.record(gap, len(mass))
        if gap <= goal or not is_quick or progress.expired:
            return mass, gap
        last = gap if gap < last / 8 else np.inf


def _attempt(
    program: Program, start: Floats, duals: Floats | None, attempt: int, goal: float, progress: Progress
) -> tuple[float, Point]:
    """Follow the central path. Each later attempt starts from more cells and drops none."""
    chooser = None
    if len(start) <= FEW_CELLS * 8**attempt or program.entropy:
        working = np.arange(len(start))
    else:
        chooser = Chooser(program)
        draws = (DRAWS_P if program.is_plain else DRAWS_C) * 3**attempt
        working = chooser.first(start, draws)
    mass = np.maximum(start[working], SPREAD / len(working))
    if chooser is not None:
        mass = np.maximum(mass, SAMPLED / draws / len(program.weights))
    mass, _ = em.iterate(program.columns(working), mass / mass.sum(), EM_W * program.is_plain)
    path = CentralPath(program, working, mass, float(len(program.weights)), duals=duals)
    if chooser is None:
        return follow(path, goal, progress)
    exchange = Exchange(path, chooser, goal, may_drop=not attempt)
    return follow(path, goal, progress, exchange.step, exchange.error)


def follow(
    path: CentralPath,
    goal: float,
    progress: Progress | None,
    step: Callable[[], None] | None = None,
    measure: Callable[[], float] | None = None,
) -> tuple[float, Point]:
    """Step until the error is within the goal or stops falling. Returns the best point and its error."""
    least, best, waited = np.inf, path.snapshot(), 0
    with np.errstate(all="ignore"):
        for _ in range(MOST_ITERATIONS):
            error = (measure or path.error)()
            waited = 0 if error < 0.9 * least else waited + 1
            if error < least:
                least, best = error, path.snapshot()
            if progress is not None:
                progress.record(error, path.count)
            patience = 4 if least < 100 * goal else PATIENCE
            if (
                least <= goal
                or waited >= patience
                or error == np.inf
                or (progress and progress.expired)
            ):
                break
            try:
                (step or path.step)()
            except Breakdown:
                break
    return least, path.point(*best)
