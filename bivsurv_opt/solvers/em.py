"""Campbell's self-consistency iteration (eq. 8), accelerated by squared extrapolation."""

import math

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.sweeps import box_sums, cell_sums

CYCLES_BETWEEN_CHECKS = 25
MOST_CHECKS = 4000
LEAST_MASS = 1e-30  # a mass of zero could never grow again


def iterate(program: Program, mass: Floats, cycles: int, goal: float = 0.0) -> tuple[Floats, float]:
    """The masses after some cycles of three steps, and their gap for each observation."""
    observed, shares = program.observed, program.weights / program.total
    if program.gain is not None:
        return _with_gain(observed, shares, program.gain / program.total, mass, cycles, goal)
    grid: Incidence | None = observed.on_grid
    if grid is not None and grid.explicit is None:
        masses = np.empty((4 if cycles else 2, len(mass)))
        masses[0] = mass
        gap = _cycles(*grid.sweep(), shares, np.empty(len(shares)), masses, cycles, goal)
        return masses[0].copy(), gap
    for step in range(3 * cycles + 1):  # plain steps, for cells of any other kind
        pull = observed.adjoint(shares / np.maximum(observed.forward(mass), LEAST_MASS**2))
        if (gap := pull.max() - 1) <= goal or step == 3 * cycles:
            break
        mass = np.maximum(mass * pull, LEAST_MASS)
    return mass, gap


def _with_gain(
    observed: Matrix, shares: Floats, gain: Floats, mass: Floats, cycles: int, goal: float
) -> tuple[Floats, float]:
    """The same cycles as `_cycles`, for an objective with a linear term."""
    cost = gain.max() - gain

    def step(mass: Floats) -> tuple[Floats, float, float]:
        """The next masses, and the objective and the gap of these."""
        probability = np.maximum(observed.forward(mass), LEAST_MASS)
        pull, spent = observed.adjoint(shares / probability), cost @ mass
        after = _m_step(np.maximum(mass * pull, LEAST_MASS), cost)
        return after, shares @ np.log(probability) - spent, (pull - cost).max() - 1 + spent

    masses, longest = np.empty((4, len(mass))), 4.0
    masses[0] = mass
    for cycle in range(cycles + 1):
        masses[1], _, gap = step(masses[0])
        if gap <= goal or cycle == cycles:
            break
        masses[2], plain_value, _ = step(masses[1])
        length = _leap(masses, longest)
        masses[0], value, _ = step(masses[3])
        if value >= plain_value - 1e-14:
            longest *= 2 if length == longest else 1
        else:
            masses[0], longest = masses[2], max(longest / 4, 2.0)
    return masses[0].copy(), gap


def _m_step(counts: Floats, cost: Floats) -> Floats:
    """The masses with the most Σ counts log p − cost·p, which are counts / (level + cost)."""
    level = (counts - cost).max()  # too low, and Newton's steps on 1 / Σ p rise from there
    for _ in range(50):
        mass = counts / (level + cost)
        if (total := mass.sum()) < 1 + 1e-13:
            break
        level += (total - 1) * total / (mass @ (1 / (level + cost)))
    return np.maximum(mass / total, LEAST_MASS)


def self_consistent(program: Program, mass: Floats) -> Point:
    """Masses with the multipliers that they imply, y = w / A p, and no dual on other rows."""
    duals = np.zeros(len(program.linear))
    duals[0] = program.weights.sum() + (0 if program.gain is None else program.gain @ mass)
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


@plain_kernel
def _cycles(
    events: Ints,
    signed: Floats,
    index: Ints,
    width: int,
    line: Floats,
    shares: Floats,
    ratio: Floats,
    masses: Floats,
    cycles: int,
    goal: float,
) -> float:
    """Varadhan and Roland's SQUAREM, which falls back on two plain steps if its leap loses.

    It improves `masses[0]` and gives the gap. A cycle steps to rows 1 and 2, leaps to row 3, and
    steps from there to row 0.
    """
    longest, length, plain_value, step = 4.0, 1.0, 0.0, 0
    while True:
        stage = step % 3
        before, after = masses[3 if stage == 2 else stage], masses[(stage + 1) % 3]
        box_sums(events, signed, index, width, line, before, ratio)
        value = highest = 0.0
        for box in range(len(shares)):
            probability = max(ratio[box], LEAST_MASS)
            if stage:
                value += shares[box] * math.log(probability)
            ratio[box] = shares[box] / probability
        cell_sums(events, signed, index, width, line, ratio, after)
        for cell in range(len(after)):
            highest = max(highest, after[cell])
            after[cell] = max(after[cell] * before[cell], LEAST_MASS)
        if stage == 0 and (highest - 1 <= goal or step == 3 * cycles):
            return highest - 1
        if stage == 1:
            plain_value, length = value, _leap(masses, longest)
        elif stage == 2 and value >= plain_value - 1e-14:
            longest *= 2 if length == longest else 1
        elif stage == 2:
            longest = max(longest / 4, 2.0)
            for cell in range(len(after)):
                after[cell] = masses[2, cell]
        step += 1


@plain_kernel
def _leap(masses: Floats, longest: float) -> float:
    """Extrapolate the first three rows into the fourth, and give the length of the leap."""
    speed = bend = total = 0.0
    for cell in range(masses.shape[1]):
        mass, once, twice = masses[0, cell], masses[1, cell], masses[2, cell]
        first, second = once - mass, twice - 2 * once + mass
        speed += first * first / once
        bend += second * second / once
    length = min(max(math.sqrt(speed / (bend + 1e-300)), 1.0), longest)
    for cell in range(masses.shape[1]):
        mass, once, twice = masses[0, cell], masses[1, cell], masses[2, cell]
        first, second = once - mass, twice - 2 * once + mass
        masses[3, cell] = max(mass + length * (2 * first + length * second), 0.05 * twice)
        total += masses[3, cell]
    for cell in range(masses.shape[1]):
        masses[3, cell] /= total
    return length
