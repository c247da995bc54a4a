"""Where a solve begins."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.optimum import mass_on
from bivsurv_opt.modeling.compiling import Compiled
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.solvers import em

OF_CLOSED_FORM = 0.05  # mixed into a warm start, whose empty cells could otherwise never fill


def uniform_start(compiled: Compiled) -> Floats:
    """The same mass on every cell."""
    return np.full(len(compiled.program.cells), 1 / max(len(compiled.program.cells), 1))


def closed_form_start(compiled: Compiled) -> Floats:
    """(1/n) Σ_i (KM1 ⊗ KM2 given box i), which meets Hutson's margins exactly."""
    program, layout = compiled.program, compiled.support.layout
    first, second = (
        _margin(layout.boxes, layout.weights, axis, layout.shape[axis]).take(
            program.cells.index[axis]
        )
        for axis in AXES
    )
    product = first * second
    probability = np.maximum(program.observed.forward(product), 1e-30)
    mass = product * np.maximum(
        program.observed.adjoint(program.weights / probability), 1e-6 * program.total
    )
    return mass / mass.sum()


def warm_start(compiled: Compiled, atoms: Atoms) -> Floats:
    """An estimate's positive masses, on the cells at which it has them."""
    program, mass = compiled.program, mass_on(compiled.support, atoms)
    if not mass.any():
        return closed_form_start(compiled)
    mass /= mass.sum()
    if program.is_plain and (mass.all() or em.iterate(program, mass, 0)[1] < 1e-10):
        return mass
    return (1 - OF_CLOSED_FORM) * mass + OF_CLOSED_FORM * closed_form_start(compiled)


@kernel
def _margin(boxes: Ints, weights: Floats, axis: int, lines: int) -> Floats:
    """Kaplan–Meier's masses on the lines, with an interval's event put at its middle line."""
    deaths, leaving = np.zeros(lines + 1), np.zeros(lines + 1)
    for box in range(len(boxes)):
        first, stop = boxes[box, 2 * axis], boxes[box, 2 * axis + 1]
        if stop == lines or stop <= first:
            leaving[first] += weights[box]
        else:
            deaths[(first + stop - 1) // 2] += weights[box]
    mass, survival, at_risk = np.empty(lines), 1.0, weights.sum()
    for line in range(lines):
        at_risk -= leaving[line]
        hazard = 1.0 if line == lines - 1 else deaths[line] / max(at_risk, deaths[line], 1e-300)
        mass[line] = max(survival * hazard, 0.01 / lines)
        survival, at_risk = survival * (1 - hazard), at_risk - deaths[line]
    return mass
