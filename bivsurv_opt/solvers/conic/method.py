"""Any exponential-cone solver, through CVXPY, with column generation around it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import em
from bivsurv_opt.solvers.balancing import balance
from bivsurv_opt.solvers.conic.model import CvxpyModel
from bivsurv_opt.solvers.nonlinear.stating import require_cones
from bivsurv_opt.solvers.nonlinear.value_function import value_function_of
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.working_set import Chooser, chooser_for

FEW_CELLS = 1500  # up to this many, one solve on all of them beats several on a few
MOST_ROUNDS = 120
MOST_STALLS = 8
EM_CYCLES = 150
FIRST_ELASTIC = 4.0  # the price of a violation, for each observation, until that proves too low
DRAWS = 2  # for each cell needed, in the first working set
DEPTH = 2  # cells taken from each line and tile in a round


def solve_conic(
    program: Program,
    start: Floats,
    tol: float,
    progress: Progress,
    solver: str,
) -> Point:
    """Solve on a working set, add the cells that the duals price in, and repeat.

    Once the exponential cone stalls, the rounds are Newton steps on its quadratic model.
    """
    chooser = chooser_for(program)
    nonlinear, value_function = program.nonlinear, None
    if nonlinear is not None:
        value_function = value_function_of(nonlinear, program.total, len(program.weights), start)
        require_cones(value_function.cones, solver)
    everything = len(start) <= FEW_CELLS or program.needs_all_cells
    if program.is_plain:
        start, _ = em.iterate(program, start, EM_CYCLES, 0.1 * tol)
    elif not everything:
        start, _ = balance(program, start)
    working = np.arange(len(start)) if everything else _first_cells(program, start, chooser)
    reference = program.observed.forward(start)
    elastic, stalls = np.inf if everything else FIRST_ELASTIC, 0
    sparsify = solver != "SCS" or program.is_plain  # with margins, differences slow SCS down
    # With no multipliers the start proves nothing, so only the solver's own work can be certified.
    least, best = np.inf, Point(start, np.zeros(len(reference)), np.zeros(len(program.linear)))
    for _ in range(MOST_ROUNDS):
        if progress.expired or stalls > MOST_STALLS:
            break
        part = program if everything else program.columns(working)
        model = CvxpyModel(
            part, reference, stalls > 0, elastic, sparsify=sparsify, value_function=value_function
        )
        found = model.solve(solver, 0.01 * tol * 0.3**stalls)
        if found is None:
            stalls += 4 if stalls else 1
            continue
        point = replace(found, mass=sum_at(working, found.mass, len(start)))
        error, violation = _error(program, point, certify(program, point, tol))
        progress.record(error, len(working))
        if error <= 0.1 * tol or (least <= tol and error > 0.5 * least):
            return point if error < least else best
        if error < least:
            least, best = error, point
        reference = np.maximum(program.observed.forward(point.mass), 0.2 * reference)
        grown = working if everything else _exchanged(program, point, working, chooser, tol)
        if len(np.setdiff1d(grown, working)):
            working = grown
        elif violation > tol and elastic < 1e5:
            elastic *= 20
        else:
            stalls += 1
    return best


def _error(program: Program, point: Point, certificate: Certificate) -> tuple[float, float]:
    """A point's error, and its violation of the constraints."""
    tol = certificate.tol
    # The gap is second order in this mismatch, so alone it would pass a rough estimate.
    mismatch = point.multipliers * program.observed.forward(point.mass) / program.weights - 1
    error = max(certificate.error, min(0.1 * np.abs(mismatch).max(), 0.5 * tol))
    return error, certificate.violation


def _first_cells(program: Program, start: Floats, chooser: Chooser) -> Ints:
    working = chooser.first(start, int(DRAWS * chooser.need))
    if not program.is_plain:
        return working
    point = em.self_consistent(program, start)
    return np.union1d(working, chooser.best(program.prices(point.multipliers, point.duals), 0.0))


def _exchanged(program: Program, point: Point, working: Ints, chooser: Chooser, tol: float) -> Ints:
    """The working set with the best outside cells, less the empty ones far from entering."""
    prices = program.reduced_costs(point) / program.total
    inside = prices[working]
    prices[working] = -np.inf
    entering = chooser.best(prices, max(0.02 * tol, inside.max()), DEPTH)
    if not len(entering):
        return working
    staying = (inside > -prices[entering].max()) | (
        point.mass[working] * len(program.weights) > 1e-5
    )
    staying[chooser.protected(inside, working)] = True
    return np.union1d(working[staying], entering)
