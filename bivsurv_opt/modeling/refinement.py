"""Where a problem's grid must be cut, so that reducing it loses nothing for the constraints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, singledispatch
from math import prod
from typing import Any

import numpy as np

from bivsurv_opt.modeling.cuts import all_times, cuts_of, edges_of, own_times, union, upper_cuts_of
from bivsurv_opt.modeling.margins import confinement, fixed_by
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Roughness, is_in_force
from bivsurv_opt.modeling.raw.traced import Traced
from bivsurv_opt.modeling.raw.view import trace
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, rows_of
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times
from bivsurv_opt.support.kinds import Demands, Support
from bivsurv_opt.support.limits import require_cells


@dataclass(frozen=True, eq=False)
class Refinement:
    """The rows of the linear constraints, and the cuts that they and the raw parts need.

    Attributes:
        sees_cells: Whether a penalty or a raw part looks at single cells.
        edges: The cuts that are ends of the constraints' own boxes, or of those cells.
    """

    grid: Grid
    rows: dict[str, Comparison]
    cuts: Times
    sees_cells: bool
    edges: Times = field(default=NO_CUTS, kw_only=True)


@singledispatch
def refine(model: Model, names: Iterable[str], extra: Times = NO_CUTS) -> Refinement:
    """Refine for these constraints and all penalties, and at the `extra` cuts."""
    model = traced(model)
    stated, everything = {name: model.constraints[name] for name in names}, model.constraints
    grid = Grid(model.data, extra, model.margins)
    fixed = {a: at for each in everything.values() for a, at in fixed_by(each, grid).items()}
    grid = replace(grid, _fixed=fixed)
    linear = {n: c for n, c in stated.items() if isinstance(c, Constraint) and n not in model.ties}
    if not model.cells.is_adaptable:
        return Refinement(grid, {n: rows_of(c, grid) for n, c in linear.items()}, NO_CUTS, True)
    parts = model.traced_parts(stated)
    is_rough = any(type(each) is Roughness and each.weight for each in model.penalties.values())
    sees_cells = any(part.mass is not None for part in parts)
    lines = every_line(model) if sees_cells else own_times(grid) if is_rough else NO_CUTS
    rows = {name: rows_of(constraint, grid) for name, constraint in linear.items()}
    forms = [
        *(each.form for each in rows.values()),
        *(f for part in parts for _, f in part.functionals),
    ]
    edges = union(lines, *(edges_of(form, grid) for form in forms))
    cut = upper_cuts_of if model.cuts_at_upper_ends else cuts_of
    cuts = union(extra, edges, *(cut(form, grid, edges) for form in forms if form.integrals))
    if not all(isinstance(constraint, Rows) for constraint in linear.values()) and any(
        len(np.setdiff1d(at, grid.times(axis + 1))) for axis, at in enumerate(cuts)
    ):
        # A constraint that holds "for every t" must hold at the times that the others bring.
        grid = replace(grid, _cuts=cuts)
        rows = {name: rows_of(constraint, grid) for name, constraint in linear.items()}
        cuts = union(cuts, *(edges_of(each.form, grid) for each in rows.values()))
    return Refinement(grid, rows, cuts, sees_cells or is_rough, edges=edges)


def every_line(model: Model) -> Times:
    """The cuts that part the cells of `m.mass`. A margin of the estimator's own keeps its lines."""
    grid = Grid(model.data, NO_CUTS, model.margins)
    confined = {axis for each in model.own.values() for axis in confinement(each, grid)}
    pairs = enumerate(zip(own_times(grid), all_times(grid), strict=True))
    lines = tuple(own if axis in confined else pooled for axis, (own, pooled) in pairs)
    require_cells(10 * prod(len(each) + 1 for each in lines))
    return lines


@singledispatch
def demands_of(model: Model, names: Iterable[str], refinement: Refinement) -> Demands:
    """What these constraints, with their refinement, ask of the cells."""
    if not model.cells.is_adaptable:
        return Demands()
    stated, grid, cuts = model.constraints, refinement.grid, refinement.cuts
    confined = [confinement(stated[name], grid) for name in names]
    lines = tuple(
        tuple(each[axis] for each in confined if axis in each)
        for axis in range(grid.sample.lifetimes)
    )
    is_tied = any(name in model.ties for name in names)
    if is_tied:
        pooled = grid.pooled_times()
        cuts = (pooled, pooled) if refinement.sees_cells else cuts
    return Demands(cuts, lines, is_tied)


def support_of(model: Model, names: tuple[str, ...], refinement: Refinement) -> Support:
    """The estimator's cells, as these constraints need them."""
    return model.cells.lay(model.boxes, demands_of(model, names, refinement))


def own_support(model: Model) -> tuple[Support, bool]:
    """The cells with no added constraint, and whether they are whole cells of a grid."""
    alone, names = replace(model, added={}), tuple(model.own)
    refinement = refine(alone, names)
    return support_of(alone, names, refinement), refinement.sees_cells


def traced(model: Model) -> Model:
    """The model with each raw part called, once and for all."""
    if not any(
        map(_is_untraced, (*model.own.values(), *model.added.values(), *model.penalties.values()))
    ):
        return model

    @cache
    def lay() -> Support:
        linear = {name: each for name, each in model.own.items() if isinstance(each, Constraint)}
        return own_support(replace(model, own=linear, penalties={"": Traced(mass=True)}))[0]

    def called(parts: Mapping[str, Any], are_penalties: bool) -> dict[str, Any]:
        return {
            name: trace(name, part, are_penalties, lay) if _is_untraced(part) else part
            for name, part in parts.items()
        }

    own, added = called(model.own, False), called(model.added, False)
    return replace(model, own=own, added=added, penalties=called(model.penalties, True))


def _is_untraced(part: Any) -> bool:
    is_built_in = isinstance(part, Constraint) or type(part) is Roughness
    return callable(part) and not is_built_in and is_in_force(part)
