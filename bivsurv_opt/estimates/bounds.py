"""The range of a functional over all the distributions that maximise the likelihood.

The maximisers form a face of the feasible set. They give every box the same probability, have mass
only on cells of zero reduced cost, and meet with equality each row whose dual is not zero. Each end
of a range is a linear program over that face, or a conic one if a constraint is nonlinear.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.compiling import Compiled, compile_model, regulariser_on
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.functionals import Combination, Functional
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.solvers.presolve import Presolved
from bivsurv_opt.solvers.proof.face import DUST, Face, tight_rows, zero_cost_cells
from bivsurv_opt.solvers.proof.independent_rows import with_independent_rows
from bivsurv_opt.solvers.proof.nonlinear_face import NonlinearFace
from bivsurv_opt.solvers.proof.tangents import linearised
from bivsurv_opt.support.kinds import CellKind, Support
from bivsurv_opt.support.matrix import SparseMatrix
from bivsurv_opt.support.terms import in_block

SAME = 1e-4  # of a typical box's mass: maximisers closer than this in every cell are one
NEAR = 1e-3  # for each observation: a cell priced this far below the best of its aggregate is empty


def bounds(optimum: Optimum, functional: Functional) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry.

    The components' maximisers combine freely, so their ranges add.
    """
    forms, ends = optimum.model.split(functional), np.zeros((2, *functional.shape))
    for labels, component in optimum.components.items():
        parts = [
            in_block(Combination(form.terms, form.constant, form.integrals), block)
            for label, block in zip(labels, component.model.blocks, strict=True)
            if (form := forms.get(label))
        ]
        if parts:
            ends += _range_in(component, sum(parts[1:], parts[0]))
    return ends[0] + functional.constant, ends[1] + functional.constant


def is_unique(optimum: Optimum) -> bool:
    """Whether all maximisers give each region the same mass."""
    return all(map(_is_unique, optimum.components.values()))


def _range_in(optimum: Component, functional: Functional) -> Floats:
    """The two ends for each entry, without the functional's constant."""
    face, support = _maximisers(optimum, [functional], _for_range(optimum.model, functional))
    matrix = support.mirrors.rows(coefficients(functional, support))
    ends = np.empty((2, matrix.size))
    for entry in range(matrix.size):
        gain = matrix.row(entry)
        ends[:, entry] = [gain @ face.highest(sign * gain) for sign in (-1, 1)]
    return np.sort(ends, axis=0).reshape(2, *functional.shape)


def _is_unique(optimum: Component) -> bool:
    """Whether minimising and maximising a random linear function give the same masses."""
    face, support = _maximisers(optimum, [], optimum.model.cells)
    gain = support.mirrors.even(np.random.default_rng(0).random(len(support)))
    difference = support.mirrors.even(face.highest(gain) - face.highest(-gain))
    allowed = (100 if isinstance(face, NonlinearFace) else 1) * SAME / len(optimum.probability)
    return bool(np.abs(difference).max() <= allowed)


def _for_range(model: Model, functional: Functional) -> CellKind:
    """The cells over which to bound a functional, which may be more than the fit has.

    No cell is added if a penalty or constraint uses the masses of single cells, because further
    cells would change its meaning.
    """
    sees_cells = any(part.mass is not None for part in model.traced_parts(model.constraints))
    return model.cells if model.penalties or sees_cells else model.cells.for_range(functional.terms)


def _maximisers(
    optimum: Component, asked: list[Functional], cells: CellKind
) -> tuple[Face | NonlinearFace, Support]:
    """The set of maximisers, on a grid that is cut finely enough for these functionals."""
    model, solved, mass = optimum.model, optimum.compiled, optimum.point.mass
    names, whole = tuple(model.constraints), solved
    if not solved.is_refinable:
        alone = Face(mass, np.empty(0, np.int64), solved.program, optimum.probability, 1.0)
        return alone, solved.support
    if cells is not model.cells:
        whole = compile_model(model.on_cells(cells), names)
    elif (asked and cells.is_adaptable) or names != solved.names:
        whole = compile_model(model, names, refine(model, names, asked))
    face = _face(optimum, whole)
    if whole.program.nonlinear is None:
        return with_independent_rows(face), whole.support
    cost = -solved.program.nonlinear.value(optimum.point) if solved.program.nonlinear else 0.0
    return NonlinearFace(face, whole.program.nonlinear, cost), whole.support


def _face(optimum: Component, whole: Compiled) -> Face:
    """The set of maximisers on the finer cells of `whole`.

    The duals of the solved program decide which cells may have mass and which rows are tight. Any
    rows that only the finer program has must hold as well.
    """
    solved, point, program = optimum.compiled, optimum.point, whole.program
    old_box = np.empty(len(program.weights), np.int64)
    old_box[whole.support.box_of] = solved.support.box_of
    priced = _on_finer_cells(solved, whole)
    y = (point.multipliers / solved.program.weights)[old_box] * program.weights
    prices = replace(program, linear=priced).prices(y, point.duals)
    if (nonlinear := solved.program.nonlinear) is not None and point.minorant is not None:
        finer = Nonlinear.of(nonlinear.parts, whole.support).mirrored(whole.support.mirrors)
        prices -= finer.matrix.adjoint(point.minorant.slope * finer.unit / nonlinear.unit)
    is_open, presolved = np.ones(program.count, bool), Presolved.of(program)
    if presolved.program is not program:
        is_open = np.isin(np.arange(program.count), presolved.open_cells)
    fixed, kept_totals = None, []
    if solved.program.entropy or solved.program.regulariser:
        threshold = optimum.tolerance
        zero_cost, fixed, rows = _within_aggregates(
            optimum, whole, np.where(is_open, prices, -np.inf) / program.total
        )
        kept_totals = [rows]
    else:
        is_zero_cost, threshold = zero_cost_cells(*linearised(solved.program, point))
        zero_cost = is_open & (prices >= -threshold * program.total)
        # A tiny mass that a constraint forces can look like rounding, yet the rows need it.
        if optimum.model.cells.is_adaptable and (slivers := point.mass * ~is_zero_cost).any():
            fixed = whole.support.masses_near(solved.support.distribution(slivers))
    tight, kept = tight_rows(solved.program, point, threshold)
    linear = Linear.stacked(
        replace(tight, matrix=priced.matrix.rows(kept)), *_further_rows(solved, whole), *kept_totals
    )
    return Face.of(
        Program(program.observed, program.weights, linear),
        optimum.probability[old_box],
        zero_cost,
        fixed=fixed,
    )


def _within_aggregates(
    optimum: Component, whole: Compiled, prices: Floats
) -> tuple[Bools, Floats, Linear]:
    """The freedom that is left under a built-in penalty.

    The penalty is strictly convex in the totals of the aggregated cells. So it fixes each of those
    totals, and the total outside them all, but not how a total is split among the finer cells.
    Returns the cells that are free, the masses of the others, and the rows that keep the totals.
    """
    regularisers = (
        regulariser_on(optimum.model, each.support) for each in (optimum.compiled, whole)
    )
    old, aggregation = (
        sparse.vstack([each.aggregation, each.outside[None]], "csr") for each in regularisers
    )
    totals, entries = np.maximum(old @ optimum.point.mass, 0), aggregation.tocoo()
    aggregate, cell = entries.row, entries.col
    fixed, is_shared = np.zeros(len(prices)), np.bincount(cell)[cell] > 1
    if is_shared.any():  # mirrored cells lie in two aggregates, so prices are not comparable
        is_free = np.isfinite(prices)
    else:
        best = np.full(len(totals), -np.inf)
        np.maximum.at(best, aggregate, prices[cell])
        is_near = np.isfinite(prices[cell]) & (prices[cell] >= best[aggregate] - NEAR)
        count = np.bincount(aggregate, is_near, len(totals))[aggregate]
        is_determined = is_near & (
            (count == 1) | (totals[aggregate] * len(optimum.probability) < DUST)
        )
        fixed[cell[is_determined]] = (totals[aggregate] / entries.data / np.maximum(count, 1))[
            is_determined
        ]
        is_free = np.isin(np.arange(len(prices)), cell[is_near & ~is_determined])
    split = (aggregation @ is_free > 0).nonzero()[0]
    return is_free, fixed, Linear.equalities(SparseMatrix(aggregation[split]), totals[split])


def _on_finer_cells(solved: Compiled, whole: Compiled) -> Linear:
    """The solved program's rows on the finer one's cells."""
    if whole is solved:
        return solved.program.linear
    support, parts = whole.support, [whole.program.linear.rows(np.zeros(1, np.int64))]
    for name, old in solved.families.items():
        rows = solved.refinement.rows.get(name)
        family = whole.families[name] if rows is None else Family.of_rows(rows, support)
        parts.append(family.linear(support.mirrors, old.unit))
    return Linear.stacked(*parts)


def _further_rows(solved: Compiled, whole: Compiled) -> list[Linear]:
    """Rows that the solve did not need: those of constraints that held without being imposed,
    and those of hard constraints that gain rows on the finer grid.
    """
    further = []
    for name, family in whole.families.items():
        old, new = (each.refinement.rows.get(name) for each in (solved, whole))
        if name not in solved.families or (
            old is not None
            and new is not None
            and family.weight == np.inf
            and len(new.form.terms.entry) != len(old.form.terms.entry)
        ):
            further.append(_hard(family.linear(whole.support.mirrors)))
    return further


def _hard(linear: Linear) -> Linear:
    """These rows as hard ones. Breaking a soft row has a cost, so if one maximiser meets such a
    row without its being imposed, every maximiser does.
    """
    ends = (
        np.where(end == 0, 0, np.copysign(np.inf, end)) for end in (linear.lowest, linear.highest)
    )
    return Linear(linear.matrix, linear.rhs, *ends)
