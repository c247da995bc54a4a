"""The range of a functional over all maximisers: what the data leave open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.compiling import Compiled, Support, compile_model
from bivsurv_opt.modeling.families import Family, coefficients, mirrored, mirrored_rows
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.refinement import cuts_of, refine, union
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.solvers.curved import CurvedFace
from bivsurv_opt.solvers.face import Face, tied_cells, tight_rows
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union

SAME = 1e-4  # of one observation's mass: maximisers closer than this in every cell are one


def bounds(optimum: Optimum, functional: Functional) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry."""
    grid = optimum.compiled.refinement.grid
    face, support = maximisers(
        optimum, union(cuts_of(functional, grid), _lower_ends(functional, grid))
    )
    matrix = mirrored(coefficients(functional, support.layout, support.cells), support.mirror)
    ends = np.empty((2, matrix.size))
    for entry in range(matrix.size):
        gain = matrix.adjoint(1.0 * (np.arange(matrix.size) == entry))
        ends[:, entry] = [gain @ face.highest(sign * gain) for sign in (-1, 1)]
    lowest, highest = np.sort(ends, axis=0).reshape(2, *functional.shape) + functional.constant
    return lowest, highest


def is_unique(optimum: Optimum) -> bool:
    """Whether the two ends of the face in an arbitrary direction are the same masses."""
    if optimum.compiled.program.entropy:
        return True
    face, support = maximisers(optimum, NO_CUTS)
    gain = np.random.default_rng(0).random(len(support.cells))
    gain = gain if support.mirror is None else gain + gain[support.mirror]
    difference = face.highest(gain) - face.highest(-gain)
    if support.mirror is not None:
        difference = difference + difference[support.mirror]
    allowed = (100 if optimum.compiled.program.curved else 1) * SAME / len(optimum.probability)
    return bool(np.abs(difference).max() <= allowed)


def maximisers(optimum: Optimum, cuts: Times) -> tuple[Face | CurvedFace, Support]:
    """The face on a grid with these further cuts, under all of the model's constraints."""
    model, solved, point = optimum.model, optimum.compiled, optimum.point
    if solved.program.entropy:  # strictly concave, so there is one maximiser
        return Face(
            point.mass, np.empty(0, np.int64), solved.program, optimum.probability, 1
        ), solved.support
    names = tuple(model.constraints)
    if (
        not any(map(len, cuts))
        and set(names) == set(solved.names)
        or solved.refinement.sees_cells
        and set(names) == set(solved.names)
    ):
        whole = solved
    else:
        refinement = refine(model, names, cuts)
        whole = compile_model(
            model, names, refine(model, names) if refinement.sees_cells else refinement
        )
    old_box = np.empty(len(whole.program.weights), np.int64)
    old_box[whole.support.layout.box_of] = solved.support.layout.box_of
    probability = optimum.probability[old_box]
    if whole.program.curved:
        return CurvedFace(
            whole.program, probability, optimum.log_likelihood - _objective(optimum)
        ), whole.support
    return _face(optimum, whole, old_box), whole.support


def _objective(optimum: Optimum) -> float:
    from bivsurv_opt.solvers.curved import certify_any

    return certify_any(optimum.compiled.program, optimum.point, 1.0).objective


def _face(optimum: Optimum, whole: Compiled, old_box: Floats) -> Face:
    """The solved rows carry the duals that pick out the face; all the finer rows must hold too."""
    solved, point, program = optimum.compiled, optimum.point, whole.program
    tie = tied_cells(solved.program, point)[1]
    priced = _on_finer_cells(solved, whole)
    y = (point.multipliers / solved.program.weights)[old_box] * program.weights
    if priced is None:
        tied, rows = np.ones(len(program.cells), bool), [_hard(program.linear)]
    else:
        prices = replace(program, linear=priced).prices(y, point.duals)
        tied = prices >= -tie * program.total
        if whole is solved:
            tied |= point.mass > 0
        tight, kept = tight_rows(solved.program, point, tie)
        rows = [replace(tight, matrix=priced.matrix.rows(kept))]
        for name, family in whole.families.items():
            old = solved.families.get(name)
            if old is None or len(family.matrix.boxes) != len(old.matrix.boxes):
                # A soft row that was met at no cost could be broken only at a cost.
                if old is None or family.weight == np.inf:
                    rows.append(_hard(mirrored_rows(family.linear(), whole.support.mirror)))
    presolved = Presolved.of(replace(program, linear=Linear.stacked(program.linear, *rows)))
    if presolved.program is not presolved.original:
        tied &= np.isin(np.arange(len(tied)), presolved.open_cells)
    return Face.of(
        replace(program, linear=Linear.stacked(*rows)), optimum.probability[old_box], tied
    )


def _on_finer_cells(solved: Compiled, whole: Compiled) -> Linear | None:
    """The solved program's rows on the cells of the finer one, if they can be restated there."""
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
        family.__dict__["unit"] = old.unit
        parts.append(mirrored_rows(family.linear(), support.mirror))
    return Linear.stacked(*parts)


def _hard(linear: Linear) -> Linear:
    ends = (
        np.where(end == 0, 0, np.copysign(np.inf, end)) for end in (linear.lowest, linear.highest)
    )
    return Linear(linear.matrix, linear.rhs, *ends)


def _lower_ends(functional: Functional, grid: Grid) -> Times:
    """Times just inside the lower end of each interval, where an expectation may be least."""
    if not functional.integrals:
        return NO_CUTS
    sample, cuts = grid.sample, []
    for axis in AXES:
        used = len(cuts_of(functional, grid)[axis]) > 0
        ends = finite_union(sample.left[axis][~sample.exact[axis] & used])
        cuts.append(ends + 1e-9 * (np.abs(ends).max(initial=0) or 1) * (sample.closed == "right"))
    return tuple(cuts)
