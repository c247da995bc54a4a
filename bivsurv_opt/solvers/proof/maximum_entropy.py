"""From any solver's maximiser to the one that all solvers share."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Bools
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.proof.certificate import Certificate, certify
from bivsurv_opt.solvers.proof.face import DUST, Face, tight_rows, zero_cost_cells
from bivsurv_opt.solvers.proof.tangents import linearised


def with_maximum_entropy(
    program: Program, point: Point, certificate: Certificate
) -> tuple[Point, Certificate, bool]:
    """The certified maximiser of greatest entropy, and whether it was reached.

    The probabilities of the boxes stay as the solver left them, so this step cannot mend a poor
    solve; and each change stands only if the certificate still holds.
    """
    if (
        program.needs_all_cells
    ):  # which leaves no choice, but may leave dust where a roughness wants none
        is_dust = point.mass * len(program.weights) < DUST
        has_entropy = program.entropy or (program.regulariser and program.regulariser.entropy)
        if program.regulariser and point.roughness_duals is None:
            point = replace(point, roughness_duals=program.regulariser.roughness_duals(point.mass))
        return *_emptied(program, point, certificate, is_dust & (not has_entropy)), True
    if program.nonlinear is not None:  # then among those that give its functionals the same values
        linear, held = linearised(program, point)
        even, _, is_reached = with_maximum_entropy(
            linear, held, certify(linear, held, certificate.tol)
        )
        checked = certify(program, even := replace(point, mass=even.mass), certificate.tol)
        return (even, checked, is_reached) if checked.holds else (point, certificate, False)
    zero_cost, threshold = zero_cost_cells(program, point)
    point, certificate = _emptied(program, point, certificate, ~zero_cost)
    tight = (
        program
        if program.is_plain
        else replace(program, linear=tight_rows(program, point, threshold)[0])
    )
    face = Face.of(tight, program.observed.forward(point.mass), zero_cost, point.mass)
    if not len(face.free):
        return point, certificate, True
    error, mass = face.most_even()
    even = replace(point, mass=mass)
    checked = certify(program, even, certificate.tol)
    if not checked.holds:
        return point, certificate, False
    dust = mass * len(program.weights) < DUST * program.weights.min() / program.weights.mean()
    return *_emptied(program, even, checked, dust), error <= max(certificate.tol, 1e-6)


def _emptied(
    program: Program, point: Point, certificate: Certificate, cells: Bools
) -> tuple[Point, Certificate]:
    if not point.mass[cells].any():
        return point, certificate
    mass = np.where(cells, 0, point.mass)
    emptied = replace(point, mass=mass / mass.sum())
    checked = certify(program, emptied, certificate.tol)
    harmless = checked.error <= max(certificate.error, 0.3 * certificate.tol)
    return (emptied, checked) if harmless else (point, certificate)
