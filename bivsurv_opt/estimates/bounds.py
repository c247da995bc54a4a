"""The range of a functional over all maximisers: what the data leave open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.compiling import Compiled, Support, compile_model
from bivsurv_opt.modeling.families import Family, coefficients, mirrored, mirrored_rows
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.refinement import cuts_for_range, refine
from bivsurv_opt.solvers.curved import CurvedFace, certify_any
from bivsurv_opt.solvers.face import Face, tied_cells, tight_rows
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.support.grid import NO_CUTS, Times

SAME = 1e-4  # of a typical box's mass: maximisers closer than this in every cell are one


def bounds(optimum: Optimum, functional: Functional) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry."""
    grid = optimum.compiled.refinement.grid
    face, support = _maximisers(optimum, cuts_for_range(functional, grid))
    matrix = mirrored(coefficients(functional, support.layout, support.cells), support.mirror)
    ends = np.empty((2, matrix.size))
    for entry in range(matrix.size):
        gain = matrix.row(entry)
        ends[:, entry] = [gain @ face.highest(sign * gain) for sign in (-1, 1)]
    lowest, highest = np.sort(ends, axis=0).reshape(2, *functional.shape) + functional.constant
    return lowest, highest


def is_unique(optimum: Optimum) -> bool:
    """Whether the two ends of the face in an arbitrary direction are the same masses."""
    face, support = _maximisers(optimum, NO_CUTS)
    mirror = np.arange(len(support.cells)) if support.mirror is None else support.mirror
    gain = np.random.default_rng(0).random(len(support.cells))
    difference = face.highest(gain + gain[mirror]) - face.highest(-gain - gain[mirror])
    allowed = (100 if isinstance(face, CurvedFace) else 1) * SAME / len(optimum.probability)
    return bool(np.abs(difference + difference[mirror]).max() <= 2 * allowed)


def _maximisers(optimum: Optimum, cuts: Times) -> tuple[Face | CurvedFace, Support]:
    """The face under all of the model's constraints, on a grid with these further cuts."""
    model, solved = optimum.model, optimum.compiled
    names, whole = tuple(model.constraints), solved
    if any(map(len, cuts)) or names != solved.names:
        refinement = refine(model, names, cuts)
        # A raw part that looks at single cells would say something else on a finer grid.
        whole = compile_model(model, names, None if refinement.sees_cells else refinement)
    old_box = np.empty(len(whole.program.weights), np.int64)
    old_box[whole.support.layout.box_of] = solved.support.layout.box_of
    if not whole.program.curved:
        return _face(optimum, whole, old_box), whole.support
    cost = optimum.log_likelihood - certify_any(solved.program, optimum.point, 1.0).objective
    return CurvedFace(whole.program, optimum.probability[old_box], cost), whole.support


def _face(optimum: Optimum, whole: Compiled, old_box: Ints) -> Face:
    """The solved rows carry the duals that pick out the face, and the finer rows must hold too."""
    solved, point, program = optimum.compiled, optimum.point, whole.program
    tied, rows = np.ones(len(program.cells), bool), [_hard(program.linear)]
    if (priced := _on_finer_cells(solved, whole)) is not None:
        tie = tied_cells(solved.program, point)[1]
        y = (point.multipliers / solved.program.weights)[old_box] * program.weights
        tied = replace(program, linear=priced).prices(y, point.duals) >= -tie * program.total
        tight, kept = tight_rows(solved.program, point, tie)
        rows = [replace(tight, matrix=priced.matrix.rows(kept)), *_further_rows(solved, whole)]
    presolved = Presolved.of(program)
    if presolved.program is not program:
        tied &= np.isin(np.arange(len(tied)), presolved.open_cells)
    return Face.of(
        replace(program, linear=Linear.stacked(*rows)), optimum.probability[old_box], tied
    )


def _on_finer_cells(solved: Compiled, whole: Compiled) -> Linear | None:
    """The solved program's rows on the finer one's cells, unless a raw family has changed."""
    if whole is solved:
        return solved.program.linear
    support, parts = whole.support, [whole.program.linear.rows(np.zeros(1, np.int64))]
    for name, old in solved.families.items():
        rows = solved.refinement.rows.get(name)
        family = (
            whole.families[name]
            if rows is None
            else Family.of_rows(rows, support.layout, support.cells)
        )
        if len(family.rhs) != len(old.rhs):
            return None
        parts.append(mirrored_rows(family.linear(old.unit), support.mirror))
    return Linear.stacked(*parts)


def _further_rows(solved: Compiled, whole: Compiled) -> list[Linear]:
    """The constraints that held unasked, and the hard ones that gain rows on the finer grid."""
    further = []
    for name, family in whole.families.items():
        old = solved.families.get(name)
        if old is None or (
            family.weight == np.inf and len(family.matrix.boxes) != len(old.matrix.boxes)
        ):
            further.append(_hard(mirrored_rows(family.linear(), whole.support.mirror)))
    return further


def _hard(linear: Linear) -> Linear:
    """A soft row met at no cost could be broken only at a cost, so no maximiser breaks it."""
    ends = (
        np.where(end == 0, 0, np.copysign(np.inf, end)) for end in (linear.lowest, linear.highest)
    )
    return Linear(linear.matrix, linear.rhs, *ends)
