"""Any exponential-cone solver, through CVXPY, with column generation around it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers import em
from bivsurv_opt.solvers.curved import certify_any
from bivsurv_opt.solvers.cvxpy_model import CvxpyModel
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.working_set import Chooser

FEW_CELLS = 1500  # up to this many, one solve on all of them beats several on a few
MOST_ROUNDS = 120
MOST_STALLS = 8
EM_CYCLES = 40
FIRST_ELASTIC = 4.0  # the price of a violation, for each observation, until that proves too low
DEPTH = 2  # cells taken from each line and tile in a round


def solve_conic(
    program: Program, start: Floats, tol: float, progress: Progress, solver: str
) -> Point:
    """Solve on a working set, add the cells that the duals price in, and repeat.

    Once the exponential cone stalls, the rounds are Newton steps on its quadratic model.
    """
    chooser = Chooser(program)
    if program.is_plain:
        start, _ = em.iterate(program, start, EM_CYCLES, 0.1 * tol)
    everything = len(start) <= FEW_CELLS or bool(program.entropy or program.curved)
    working = np.arange(len(start)) if everything else _first_cells(program, start, chooser)
    reference = program.observed.forward(start)
    elastic, quadratic, stalls = np.inf if everything else FIRST_ELASTIC, False, 0
    # With no multipliers the start proves nothing, so only the solver's own work can be certified.
    least, best = np.inf, Point(start, np.zeros(len(reference)), np.zeros(len(program.linear)))
    for _ in range(MOST_ROUNDS):
        if progress.expired or stalls > MOST_STALLS:
            break
        model = CvxpyModel(
            program if everything else program.columns(working), reference, quadratic, elastic
        )
        found = model.solve(solver, 0.01 * tol * 0.3**stalls, progress.remaining)
        if found is None:
            quadratic, stalls = True, stalls + 1 + 3 * quadratic
            continue
        point = replace(found, mass=sum_at(working, found.mass, len(start)))
        certificate = certify_any(program, point, tol)
        progress.record(certificate.error, len(working))
        probability = program.observed.forward(point.mass)
        # The gap is second order in this mismatch, so alone it would pass a rough estimate.
        mismatch = np.abs(point.multipliers * probability / program.weights - 1).max()
        error = max(certificate.error, min(0.1 * mismatch, 0.5 * tol))
        if error <= 0.1 * tol or (least <= tol and error > 0.5 * least):
            return point if error < least else best
        if error < least:
            least, best = error, point
        reference = np.maximum(probability, 0.2 * reference)
        grown = working if everything else _exchanged(program, point, working, chooser, tol)
        if len(np.setdiff1d(grown, working)):
            working = grown
        elif certificate.violation > tol and elastic < 1e5:
            elastic *= 20
        else:
            quadratic, stalls = True, stalls + 1
    return best


def _first_cells(program: Program, start: Floats, chooser: Chooser) -> Ints:
    working = chooser.first(start, 0 if program.is_plain else 2 * len(program.weights))
    return np.union1d(working, chooser.best(start, 0.0, DEPTH)) if program.is_plain else working


def _exchanged(program: Program, point: Point, working: Ints, chooser: Chooser, tol: float) -> Ints:
    """The working set with the best outside cells, less the empty ones far from entering."""
    prices = program.prices(point.multipliers, point.duals) / program.total
    inside = prices[working]
    prices[working] = -np.inf
    entering = chooser.best(prices, max(0.02 * tol, inside.max()), DEPTH)
    if not len(entering):
        return working
    staying = (inside > -prices[entering].max()) | (
        point.mass[working] * len(program.weights) > 1e-5
    )
    staying[chooser.heaviest_on_lines(inside, working)] = True
    return np.union1d(working[staying], entering)
