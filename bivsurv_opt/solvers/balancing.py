"""A cheap approach to the optimum when both margins are fixed.

It is EM with the margins in its M step, p ← p (Aᵀy) / (λ_i + μ_j). A cell's log mass then drifts
at the rate of its reduced cost, so carrying that drift forward now and then does the work of many
steps. The result only starts a solver: it shows which cells matter and about what the duals are.
"""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, sum_at
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.thinning import thinned
from bivsurv_opt.support.incidence import line_rows

SHIFT = 0.1  # added to both sides of the ratio, so that a cell in no box can keep its mass
STAGES, STEPS = 3, 12
LEAP = 2.0  # times the drift of half a stage
DRAWS = 400  # cells for each box, on which a much larger grid is balanced
PRUNE = 1e-5  # of a typical box's mass


def fixed_margins(program: Program) -> list[tuple[Ints, Ints, Floats]] | None:
    """For each axis, the rows that fix a line's mass, their lines, and the mass of every line."""
    linear, matrix, margins = program.linear, program.linear.matrix.on_grid, []
    if matrix is None:
        return None
    for axis, terms in enumerate(line_rows(matrix)):
        rows, boxes = matrix.entry[terms], matrix.boxes[terms]
        fixes = boxes[:, 2 * (1 - axis)] == 0
        fixes &= np.isinf(linear.lowest[rows]) & np.isinf(linear.highest[rows])
        rows, lines = rows[fixes], boxes[fixes, 2 * axis]
        mass = np.full(matrix.cells.shape[axis], 1 - linear.rhs[rows].sum())
        mass[lines] = linear.rhs[rows]
        if len(set(lines)) != len(lines) or len(lines) != len(mass) - 1 or mass.min() <= 0:
            return None
        margins.append((rows, lines, mass))
    return margins


def balance(program: Program, mass: Floats) -> tuple[Floats, Floats | None]:
    """Better masses and a guess at the duals, if the program fixes both margins."""
    observed, kept = program.observed.on_grid, np.arange(len(mass))
    if observed is None or (margins := fixed_margins(program)) is None:
        return mass, None
    targets, shares = [target for _, _, target in margins], program.weights / program.total
    levels = [np.full(len(target), (1 + SHIFT) / 2) for target in targets]
    if len(mass) > 2 * DRAWS * len(shares):
        kept, mass = thinned(observed, mass, DRAWS * len(shares))
        observed = observed.columns(kept)
    # On the simplex, c·p is (c − least c)·p and a constant, and that adds to each cell's pull.
    gain = None if program.gain is None else (program.gain - program.gain.min()) / program.total
    for stage in range(STAGES):
        for step in range(STEPS):
            if step == STEPS // 2:
                before = mass
            pull = observed.adjoint(shares / np.maximum(observed.forward(mass), 1e-30))
            if gain is not None:
                pull += gain[kept]
            mass = _m_step(observed.cells.index, mass, pull, *targets, *levels)
        if stage < STAGES - 1:
            mass = mass * np.minimum(mass / before, 1.5) ** (LEAP * 1.5**stage)
            alive = (mass > PRUNE / len(shares)).nonzero()[0]
            observed, kept, mass = observed.columns(alive), kept[alive], mass[alive]
    duals = np.zeros(len(program.linear))
    duals[0] = -SHIFT + (0 if program.gain is None else program.gain.min() / program.total)
    for (rows, lines, _), level in zip(margins, levels, strict=True):
        free = level.sum() - level[lines].sum()  # the line whose row is left to Σ p = 1
        duals[rows], duals[0] = level[lines] - free, duals[0] + free
    mass = sum_at(kept, mass, program.count) + 1e-30
    if not np.isfinite(mass.sum() + duals.sum()):
        return np.full(len(mass), 1 / len(mass)), None
    return mass / mass.sum(), duals * program.total


@kernel
def _m_step(
    index: Ints, mass: Floats, pull: Floats, first: Floats, second: Floats, lam: Floats, mu: Floats
) -> Floats:
    """One Newton step on each axis's levels, in place, and the masses that they give, in `pull`."""
    totals, slopes, start = np.zeros(len(mu)), np.zeros(len(mu)), np.uint64(0)
    while start < len(mass):  # line by line, so that the second pass finds its cells in cache
        line, stop, total, slope = index[0, start], start, 0.0, 0.0
        while stop < len(mass) and index[0, stop] == line:
            pull[stop] = count = mass[stop] * (pull[stop] + SHIFT)
            inverse = 1 / max(lam[line] + mu[np.uint32(index[1, stop])], SHIFT / 2)
            total, slope = total + count * inverse, slope + count * inverse * inverse
            stop += np.uint64(1)
        lam[line] = level = lam[line] + _newton(total, slope, first[line])
        for cell in range(start, stop):
            column = np.uint32(index[1, cell])
            inverse = 1 / max(level + mu[column], SHIFT / 2)
            totals[column] += pull[cell] * inverse
            slopes[column] += pull[cell] * inverse * inverse
        start = stop
    for k in range(len(mu)):
        mu[k] += _newton(totals[k], slopes[k], second[k])
    for k in range(len(mass)):
        pull[k] /= max(lam[np.uint32(index[0, k])] + mu[np.uint32(index[1, k])], SHIFT / 2)
    return pull


@kernel
def _newton(total: float, slope: float, target: float) -> float:
    """The change in a line's level, in which 1/total is nearly linear."""
    return max(total / target - 1, -0.5) * total / slope if slope > 0 else 0.0
