"""Campbell's self-consistency iteration (eq. 8), accelerated by squared extrapolation."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.sweeps import box_sums, cell_sums

CYCLES_BETWEEN_CHECKS = 25
MOST_CHECKS = 4000
LEAST_MASS = 1e-30  # a mass of zero could never grow again


def iterate(program: Program, mass: Floats, cycles: int, goal: float = 0.0) -> tuple[Floats, float]:
    """The masses after some cycles of three steps, and their gap for each observation."""
    observed, shares = program.observed, program.weights / program.total
    if isinstance(observed, Incidence) and observed.explicit is None:
        cells = observed.cells
        return _cycles(*observed.events, cells.index, cells.shape[1], shares, mass, cycles, goal)
    for step in range(3 * cycles + 1):  # plain steps, for cells of any other kind
        pull = observed.adjoint(shares / np.maximum(observed.forward(mass), LEAST_MASS**2))
        if (gap := pull.max() - 1) <= goal or step == 3 * cycles:
            break
        mass = np.maximum(mass * pull, LEAST_MASS)
    return mass, gap


def self_consistent(program: Program, mass: Floats) -> Point:
    """Masses with the multipliers that they imply, y = w / A p, and no dual on other rows."""
    duals = np.zeros(len(program.linear))
    duals[0] = program.weights.sum()
    return Point(mass, program.weights / program.observed.forward(mass), duals)


def solve_em(program: Program, start: Floats, tol: float, progress: Progress) -> Point:
    """Iterate to well within `tol` if that comes cheaply, since the masses trail the gap."""
    mass, enough = start, MOST_CHECKS
    for check in range(MOST_CHECKS):
        mass, gap = iterate(program, mass, CYCLES_BETWEEN_CHECKS, 1e-5 * tol)
        progress.record(gap, len(mass))
        if gap <= 0.5 * tol:
            enough = min(enough, 2 * check + 8)
            if gap <= 1e-5 * tol or check >= enough:
                break
        if progress.expired:
            break
    return self_consistent(program, mass)


@kernel
def _step(
    events: Ints, signed: Floats, index: Ints, width: int, shares: Floats, mass: Floats
) -> tuple[Floats, float, float]:
    """One step, with the log-likelihood and the gap of the masses before it."""
    ratio, value = box_sums(events, signed, index, width, mass, len(shares)), 0.0
    for box in range(len(shares)):
        probability = max(ratio[box], LEAST_MASS)
        value += shares[box] * np.log(probability)
        ratio[box] = shares[box] / probability
    after, highest = cell_sums(events, signed, index, width, ratio), 0.0
    for cell in range(len(mass)):
        highest = max(highest, after[cell])
        after[cell] = max(after[cell] * mass[cell], LEAST_MASS)
    return after, value, highest - 1


@kernel
def _cycles(
    events: Ints,
    signed: Floats,
    index: Ints,
    width: int,
    shares: Floats,
    mass: Floats,
    cycles: int,
    goal: float,
) -> tuple[Floats, float]:
    """Varadhan and Roland's SQUAREM, which falls back on two plain steps if its leap loses."""
    longest, leap = 4.0, np.empty(len(mass))
    for cycle in range(cycles + 1):
        once, _, gap = _step(events, signed, index, width, shares, mass)
        if gap <= goal or cycle == cycles:
            break
        twice, value, _ = _step(events, signed, index, width, shares, once)
        speed = bend = total = 0.0
        for cell in range(len(mass)):
            speed += (once[cell] - mass[cell]) ** 2 / once[cell]
            bend += (twice[cell] - 2 * once[cell] + mass[cell]) ** 2 / once[cell]
        length = min(max(np.sqrt(speed / (bend + 1e-300)), 1.0), longest)
        for cell in range(len(mass)):
            first, second = once[cell] - mass[cell], twice[cell] - 2 * once[cell] + mass[cell]
            leap[cell] = max(
                mass[cell] + length * (2 * first + length * second), 0.05 * twice[cell]
            )
            total += leap[cell]
        for cell in range(len(mass)):
            leap[cell] /= total
        landed, leap_value, _ = _step(events, signed, index, width, shares, leap)
        if leap_value >= value - 1e-14:
            mass, longest = landed, longest * (2 if length == longest else 1)
        else:
            mass, longest = twice, max(longest / 4, 2.0)
    return mass, gap
