"""The range of a functional over all maximisers: what the data leave open."""

from __future__ import annotations

from dataclasses import replace
from functools import singledispatch

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.refinement import cuts_for_range, refine
from bivsurv_opt.solvers.curved.direct import CurvedFace, certify_any
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.solvers.proof.face import Face, tied_cells, tight_rows
from bivsurv_opt.support.grid import NO_CUTS, Times
from bivsurv_opt.support.kinds import CellKind, Support

SAME = 1e-4  # of a typical box's mass: maximisers closer than this in every cell are one


@singledispatch
def bounds(optimum: Optimum, functional: Functional) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry."""
    grid = optimum.compiled.refinement.grid
    cuts = cuts_for_range(functional, grid) if optimum.model.cells.is_adaptable else NO_CUTS
    face, support = _maximisers(optimum, cuts, _cells_for(optimum.model, functional))
    matrix = support.ties.rows(coefficients(functional, support))
    ends = np.empty((2, matrix.size))
    for entry in range(matrix.size):
        gain = matrix.row(entry)
        ends[:, entry] = [gain @ face.highest(sign * gain) for sign in (-1, 1)]
    lowest, highest = np.sort(ends, axis=0).reshape(2, *functional.shape) + functional.constant
    return lowest, highest


@singledispatch
def is_unique(optimum: Optimum) -> bool:
    """Whether the two ends of the face in an arbitrary direction are the same masses."""
    face, support = _maximisers(optimum, NO_CUTS, optimum.model.cells)
    gain = support.ties.even(np.random.default_rng(0).random(len(support)))
    difference = support.ties.even(face.highest(gain) - face.highest(-gain))
    allowed = (100 if isinstance(face, CurvedFace) else 1) * SAME / len(optimum.probability)
    return bool(np.abs(difference).max() <= allowed)


def _cells_for(model: Model, functional: Functional) -> CellKind:
    """A raw part may look at single cells, and would say something else if there were more."""
    has_raw = any(map(callable, (*model.constraints.values(), *model.penalties.values())))
    return model.cells if has_raw else model.cells.for_range(functional.terms)


def _maximisers(
    optimum: Optimum, cuts: Times, cells: CellKind
) -> tuple[Face | CurvedFace, Support]:
    """The face under all of the model's constraints, on a grid with these further cuts."""
    model, solved = optimum.model, optimum.compiled
    names, whole = tuple(model.constraints), solved
    if cells is not model.cells:
        whole = compile_model(replace(model, cells=cells), names)
    elif any(map(len, cuts)) or names != solved.names:
        refinement = refine(model, names, cuts)
        # A raw part that looks at single cells would say something else on a finer grid.
        whole = compile_model(model, names, None if refinement.sees_cells else refinement)
    old_box = np.empty(len(whole.program.weights), np.int64)
    old_box[whole.support.box_of] = solved.support.box_of
    if not whole.program.curved:
        return _face(optimum, whole, old_box), whole.support
    cost = optimum.log_likelihood - certify_any(solved.program, optimum.point, 1.0).objective
    return CurvedFace(whole.program, optimum.probability[old_box], cost), whole.support


def _face(optimum: Optimum, whole: Compiled, old_box: Ints) -> Face:
    """The solved rows carry the duals that pick out the face, and the finer rows must hold too."""
    solved, point, program = optimum.compiled, optimum.point, whole.program
    tied, rows = np.ones(program.count, bool), [_hard(program.linear)]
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
        family = whole.families[name] if rows is None else Family.of_rows(rows, support)
        if len(family.rhs) != len(old.rhs):
            return None
        parts.append(family.linear(support.ties, old.unit))
    return Linear.stacked(*parts)


def _further_rows(solved: Compiled, whole: Compiled) -> list[Linear]:
    """The constraints that held unasked, and the hard ones that gain rows on the finer grid."""
    further = []
    for name, family in whole.families.items():
        old, new = (each.refinement.rows.get(name) for each in (solved, whole))
        if name not in solved.families or (
            old is not None
            and new is not None
            and family.weight == np.inf
            and len(new.form.terms.entry) != len(old.form.terms.entry)
        ):
            further.append(_hard(family.linear(whole.support.ties)))
    return further


def _hard(linear: Linear) -> Linear:
    """A soft row met at no cost could be broken only at a cost, so no maximiser breaks it."""
    ends = (
        np.where(end == 0, 0, np.copysign(np.inf, end)) for end in (linear.lowest, linear.highest)
    )
    return Linear(linear.matrix, linear.rhs, *ends)
