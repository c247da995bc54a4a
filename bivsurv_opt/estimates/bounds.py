"""The range of a functional over all maximisers: what the data leave open."""

from __future__ import annotations

from dataclasses import replace
from functools import singledispatch

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.compiling import Compiled, compile_model, spread_on
from bivsurv_opt.modeling.cuts import cuts_of
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.raw.joined import Curved
from bivsurv_opt.modeling.raw.traced import Traced
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.solvers.proof.curved_face import CurvedFace
from bivsurv_opt.solvers.proof.face import DUST, Face, tied_cells, tight_rows
from bivsurv_opt.solvers.proof.tangents import linearised, tangent_at
from bivsurv_opt.support.grid import NO_CUTS, Times
from bivsurv_opt.support.kinds import CellKind, Support
from bivsurv_opt.support.matrix import Written

SAME = 1e-4  # of a typical box's mass: maximisers closer than this in every cell are one
NEAR = 1e-3  # a cell this far below the best price of its lump, for each observation, has no mass


@singledispatch
def bounds(optimum: Optimum, functional: Functional) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry."""
    refinement, cuts = optimum.compiled.refinement, NO_CUTS
    if optimum.model.cells.is_adaptable:
        cuts = cuts_of(functional, refinement.grid, refinement.edges)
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
    """A part that looks at single fixed cells would say something else if there were more."""
    sees_cells = (
        isinstance(each, Traced) and each.mass is not None for each in model.constraints.values()
    )
    return (
        model.cells
        if model.penalties or any(sees_cells)
        else model.cells.for_range(functional.terms)
    )


def _maximisers(
    optimum: Optimum, cuts: Times, cells: CellKind
) -> tuple[Face | CurvedFace, Support]:
    """The face under all of the model's constraints, on a grid with these further cuts."""
    model, solved, mass = optimum.model, optimum.compiled, optimum.point.mass
    names, whole = tuple(model.constraints), solved
    if (
        model.cuts_at_upper_ends and solved.program.is_spread
    ):  # finer cells would change its penalty
        return Face(
            mass, np.empty(0, np.int64), solved.program, optimum.probability, 1.0
        ), solved.support
    if cells is not model.cells:
        whole = compile_model(replace(model, cells=cells), names)
    elif any(map(len, cuts)) or names != solved.names:
        whole = compile_model(model, names, refine(model, names, cuts))
    face = _face(optimum, whole)
    if whole.program.curved is None:
        return face, whole.support
    cost = tangent_at(replace(solved.program, spread=None), optimum.point).penalty
    return CurvedFace(face, whole.program.curved, cost), whole.support


def _face(optimum: Optimum, whole: Compiled) -> Face:
    """The solved rows carry the duals that pick out the face, and the finer rows must hold too."""
    solved, point, program = optimum.compiled, optimum.point, whole.program
    old_box = np.empty(len(program.weights), np.int64)
    old_box[whole.support.box_of] = solved.support.box_of
    priced = _on_finer_cells(solved, whole)
    y = (point.multipliers / solved.program.weights)[old_box] * program.weights
    prices = replace(program, linear=priced).prices(y, point.duals)
    if (curved := solved.program.curved) is not None and point.plane is not None:
        finer = Curved.of(curved.parts, whole.support).tied(whole.support.ties)
        prices -= finer.matrix.adjoint(point.plane.slope * finer.unit / curved.unit)
    is_open, presolved = np.ones(program.count, bool), Presolved.of(program)
    if presolved.program is not program:
        is_open = np.isin(np.arange(program.count), presolved.open_cells)
    fixed, kept_lumps = None, []
    if solved.program.entropy or solved.program.spread:
        tie = optimum.tolerance
        tied, fixed, rows = _within_lumps(
            optimum, whole, np.where(is_open, prices, -np.inf) / program.total
        )
        kept_lumps = [rows]
    else:
        is_tied, tie = tied_cells(*linearised(solved.program, point))
        tied = is_open & (prices >= -tie * program.total)
        # A sliver that a constraint forces can look like dust, yet the rows do not hold without it.
        if optimum.model.cells.is_adaptable and (slivers := point.mass * ~is_tied).any():
            fixed = whole.support.masses_near(solved.support.distribution(slivers))
    tight, kept = tight_rows(solved.program, point, tie)
    linear = Linear.stacked(
        replace(tight, matrix=priced.matrix.rows(kept)), *_further_rows(solved, whole), *kept_lumps
    )
    return Face.of(
        Program(program.observed, program.weights, linear),
        optimum.probability[old_box],
        tied,
        fixed=fixed,
    )


def _within_lumps(
    optimum: Optimum, whole: Compiled, prices: Floats
) -> tuple[Bools, Floats, Linear]:
    """A built-in penalty fixes the mass of each lump, and that in none, but not its place there.

    Returns the cells that are free, the masses of the others, and the rows that the free ones keep.
    """
    spreads = (spread_on(optimum.model, each.support) for each in (optimum.compiled, whole))
    old, lumps = (sparse.vstack([each.lumps, each.outside[None]], "csr") for each in spreads)
    totals, entries = np.maximum(old @ optimum.point.mass, 0), lumps.tocoo()
    lump, cell = entries.row, entries.col
    fixed, is_shared = np.zeros(len(prices)), np.bincount(cell)[cell] > 1
    if is_shared.any():  # tied cells lie in two lumps, whose prices are then not comparable
        is_free = np.isfinite(prices)
    else:
        best = np.full(len(totals), -np.inf)
        np.maximum.at(best, lump, prices[cell])
        is_near = np.isfinite(prices[cell]) & (prices[cell] >= best[lump] - NEAR)
        count = np.bincount(lump, is_near, len(totals))[lump]
        is_settled = is_near & ((count == 1) | (totals[lump] * len(optimum.probability) < DUST))
        fixed[cell[is_settled]] = (totals[lump] / entries.data / np.maximum(count, 1))[is_settled]
        is_free = np.isin(np.arange(len(prices)), cell[is_near & ~is_settled])
    split = (lumps @ is_free > 0).nonzero()[0]
    return is_free, fixed, Linear.equalities(Written(lumps[split]), totals[split])


def _on_finer_cells(solved: Compiled, whole: Compiled) -> Linear:
    """The solved program's rows on the finer one's cells."""
    if whole is solved:
        return solved.program.linear
    support, parts = whole.support, [whole.program.linear.rows(np.zeros(1, np.int64))]
    for name, old in solved.families.items():
        rows = solved.refinement.rows.get(name)
        family = whole.families[name] if rows is None else Family.of_rows(rows, support)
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
