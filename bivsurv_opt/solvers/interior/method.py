"""The compiled solver: an interior-point method that changes its working cells as it goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import em
from bivsurv_opt.solvers.balancing import balance
from bivsurv_opt.solvers.interior.central_path import LARGE_DUAL, CentralPath
from bivsurv_opt.solvers.interior.exchange import Exchange
from bivsurv_opt.solvers.interior.few_cells import has_few_cells, solve_few_cells
from bivsurv_opt.solvers.interior.newton.cholesky import Breakdown
from bivsurv_opt.solvers.interior.newton.cumulative import suits_whole_grid
from bivsurv_opt.solvers.progress import Progress, time_left
from bivsurv_opt.solvers.thinning import thinned
from bivsurv_opt.solvers.working_set import chooser_for
from bivsurv_opt.support.splines.dense import DenseMatrix

MOST_ITERATIONS = 400
PATIENCE = 40  # iterations without a better point, before the method is said to have stalled
FEW_CELLS = 600  # up to this many, keeping all of them costs less than choosing
FEW_ENTRIES = 10_000  # of A: up to this many, a lean dense method is tried first
ATTEMPTS = 3
NEARLY_SOLVED = 1e-4
MOST_DUAL = 1e6  # for each observation, at the start of a later attempt
EM_CYCLES = 40  # on all cells, once EM has slowed: enough to show where the mass gathers
MANY_CELLS = 200_000  # past this many, those cycles run on samples of the cells:
THINNING = ((40, 10), (20, 60))  # the cells drawn for each box, and the cycles on them
# For each cell needed, in the first set of a plain program, of a balanced one and of any other.
PLAIN_DRAWS, BALANCED_DRAWS, DRAWS = 2, 12, 8

Kind = Callable[..., CentralPath]


def solve_interior_point(
    program: Program, start: Floats, tol: float, progress: Progress, kind: Kind = CentralPath
) -> Point:
    """Aim well below `tol`, so that the prices show which cells have zero reduced cost."""
    goal, duals = max(1e-3 * tol, 1e-12), None
    if program.gain is not None and program.is_plain:  # an outer loop may start at the optimum
        progress.record(gap := em.iterate(program, start, 0)[1], len(start))
        if gap <= goal:
            return em.self_consistent(program, start)
    if kind is CentralPath and has_few_cells(program):
        point = solve_few_cells(program, start, goal, progress)
        if point is not None:
            return point
    if program.is_plain:
        start, gap = _while_em_is_quick(program, start, goal, progress)
        if gap <= goal or progress.expired:
            return em.self_consistent(program, start)
        if program.observed.size * program.count <= FEW_ENTRIES:
            dense = replace(program, observed=DenseMatrix(program.observed.to_dense()))
            if (point := solve_few_cells(dense, start, goal, progress)) is not None:
                return point
    elif not _needs_all_cells(program, 0):
        start, duals = balance(program, start)
    least, best = _attempt(program, start, duals, 0, goal, progress, kind)
    for attempt in range(1, ATTEMPTS):
        if least <= 0.1 * tol or progress.expired:
            break
        if least > NEARLY_SOLVED:  # or else the search for a conflict would cost more than a retry
            progress.on_stall()
        start = (start + best.mass / best.mass.sum()) / 2
        largest = np.abs(best.duals).max() / program.total
        again = partial(
            kind, largest_dual=min(100 * largest, MOST_DUAL) if largest > LARGE_DUAL else 1
        )
        error, point = _attempt(program, start, None, attempt, goal, progress, again)
        if error < least:
            least, best = error, point
    return best


def _while_em_is_quick(
    program: Program, mass: Floats, goal: float, progress: Progress
) -> tuple[Floats, float]:
    """Where exact pairs pin the cells, EM gains digits far more cheaply than Newton steps do."""
    last, is_quick = 1.0, True
    is_crowded = program.count > max(MANY_CELLS, THINNING[0][0] * len(program.weights))
    while is_quick or not is_crowded:
        if not is_quick and _is_mostly_observed(program):
            return mass, np.inf
        mass, gap = em.iterate(program, mass, 5 if is_quick else EM_CYCLES, goal)
        progress.record(gap, len(mass))
        if gap <= goal or not is_quick or progress.expired:
            return mass, gap
        last, is_quick = gap, gap < last / 8
    return _on_fewer_cells(program, mass), np.inf


def _on_fewer_cells(program: Program, mass: Floats) -> Floats:
    """EM that thins the cells out as the mass gathers."""
    whole, kept = np.full(program.count, em.LEAST_MASS), np.arange(program.count)
    for draws, cycles in THINNING:
        chosen, mass = thinned(program.observed, mass, draws * len(program.weights))
        program, kept = program.columns(chosen), kept[chosen]
        mass, _ = em.iterate(program, mass, cycles)
    whole[kept] = mass
    return whole


def _needs_all_cells(program: Program, attempt: int) -> bool:
    """Whether a working set would be wrong, or would save nothing."""
    if program.count <= FEW_CELLS * 8**attempt or program.entropy or program.regulariser:
        return True
    rows = len(program.linear)
    is_dense = rows > program.count / 4 and suits_whole_grid(program.matrix, rows)
    return is_dense or _is_mostly_observed(program)


def _is_mostly_observed(program: Program) -> bool:
    """Whether most cells are a box by themselves, and so are sure to have mass."""
    observed = program.observed
    if not FEW_CELLS < program.count < 2 * observed.size:
        return False
    return program.count < 2 * len(observed.lone_cells(observed.is_indicator())[1])


def _attempt(
    program: Program,
    start: Floats,
    duals: Floats | None,
    attempt: int,
    goal: float,
    progress: Progress,
    kind: Kind,
) -> tuple[float, Point]:
    """Follow the central path. Later attempts start from more cells and drop none."""
    size, chooser = float(len(program.weights)), None
    if _needs_all_cells(program, attempt):
        working, mass = np.arange(len(start)), np.maximum(start, 0.1 / len(start))
    else:
        chooser = chooser_for(program)
        each = PLAIN_DRAWS if program.is_plain else DRAWS if duals is None else BALANCED_DRAWS
        draws = int(each * 3**attempt * chooser.need)
        working = chooser.first(start, draws)
        # A drawn cell stands for the mass of those that were passed over.
        mass = start[working] + (1.01 - start[working].sum()) / len(working)
        mass, _ = em.iterate(program.columns(working), mass / mass.sum(), 10 * program.is_plain)
    path = kind(program, working, mass, size, duals=duals)
    path.cautious = attempt == (2 if path.starts_high else 1)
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
    """Step until the error is within the goal or stops falling: the least error, and its point."""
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
            is_late = progress.expired if progress else time_left() <= 0
            if least <= goal or waited >= patience or error == np.inf or is_late:
                break
            try:
                (step or path.step)()
            except Breakdown:
                break
    return least, path.point(*best)
