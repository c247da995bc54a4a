"""Where a problem's grid must be cut, so that reducing it loses nothing for the constraints."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.forms import Capped, Form
from bivsurv_opt.modeling.margins import confinement, fixed_by
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Roughness, is_in_force
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, rows_of
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union
from bivsurv_opt.support.kinds import Demands
from bivsurv_opt.support.limits import require_cells
from bivsurv_opt.support.points import PointSupport


@dataclass(frozen=True, eq=False)
class Refinement:
    """The rows of the linear constraints, and the cuts that they and the raw parts need.

    Attributes:
        sees_cells: Whether a raw part looks at single cells, so that splitting one would
            change what it says.
    """

    grid: Grid
    rows: dict[str, Comparison]
    cuts: Times
    sees_cells: bool


@singledispatch
def refine(model: Model, names: Iterable[str], extra: Times = NO_CUTS) -> Refinement:
    """Refine for these constraints and all penalties, and at the `extra` cuts."""
    stated, everything = {name: model.constraints[name] for name in names}, model.constraints
    grid = Grid(model.data, extra, model.margins)
    fixed = {a: at for each in everything.values() for a, at in fixed_by(each, grid).items()}
    grid = replace(grid, _fixed=fixed)
    linear = {n: c for n, c in stated.items() if isinstance(c, Constraint) and n not in model.ties}
    if not model.cells.is_adaptable:
        return Refinement(grid, {n: rows_of(c, grid) for n, c in linear.items()}, NO_CUTS, True)
    cuts, sees_cells = extra, False
    for name, part in {**stated, **model.penalties}.items():
        if callable(part) and is_in_force(part):
            needed, saw = _raw_cuts(name, part, grid, name in stated)
            cuts, sees_cells = union(cuts, needed), sees_cells or saw
    rows = {name: rows_of(constraint, grid) for name, constraint in linear.items()}
    cuts = union(cuts, *(cuts_of(each.form, grid) for each in rows.values()))
    if not all(isinstance(constraint, Rows) for constraint in linear.values()) and any(
        len(np.setdiff1d(cuts[axis], grid.times(axis + 1))) for axis in AXES
    ):
        # A constraint that holds "for every t" must hold at the times that the others bring.
        grid = replace(grid, _cuts=cuts)
        rows = {name: rows_of(constraint, grid) for name, constraint in linear.items()}
        cuts = union(cuts, *(cuts_of(each.form, grid) for each in rows.values()))
    return Refinement(grid, rows, cuts, sees_cells)


@singledispatch
def demands_of(model: Model, names: Iterable[str], refinement: Refinement) -> Demands:
    """What these constraints, with their refinement, ask of the cells."""
    if not model.cells.is_adaptable:
        return Demands()
    stated, grid, cuts = model.constraints, refinement.grid, refinement.cuts
    confined = [confinement(stated[name], grid) for name in names]
    lines = tuple(tuple(each[axis] for each in confined if axis in each) for axis in AXES)
    is_tied = any(name in model.ties for name in names)
    if is_tied:
        pooled = grid.pooled_times()
        cuts = (pooled, pooled) if refinement.sees_cells else cuts
    return Demands(cuts, lines, is_tied)


def union(*cuts: Times) -> Times:
    """All these cuts, axis by axis."""
    cuts = tuple(each for each in cuts if each is not NO_CUTS)
    if len(cuts) < 2:
        return cuts[0] if cuts else NO_CUTS
    return tuple(finite_union(*same_axis) for same_axis in zip(*cuts, strict=True))


def cuts_of(functional: Form, grid: Grid) -> Times:
    """The times at which a functional's coefficient may change."""
    terms = functional.terms
    cuts: Times = tuple(finite_union(terms.lower[axis], terms.upper[axis]) for axis in AXES)
    for part in functional.integrals:
        g = part.integrand
        if isinstance(g, Capped):
            times = _all_times(grid) if g.axis is None else _own_times(grid)
            needed = tuple(
                np.append(times[a][times[a] < g.horizon], g.horizon)
                if g.axis in (None, a + 1)
                else NO_CUTS[a]
                for a in AXES
            )
        else:
            needed = _all_times(grid)
        cuts = union(cuts, needed)
    return cuts


def cuts_for_range(functional: Form, grid: Grid) -> Times:
    """`cuts_of`, and for an expectation the times just inside each interval's lower end."""
    cuts, sample = cuts_of(functional, grid), grid.sample
    if not functional.integrals:
        return cuts
    inside = []
    for axis in AXES:
        ends = finite_union(sample.left[axis][~sample.exact[axis] & (len(cuts[axis]) > 0)])
        inside.append(ends + 1e-9 * (np.abs(ends).max(initial=0) or 1) * (sample.closed == "right"))
    return union(cuts, tuple(inside))


def _own_times(grid: Grid) -> Times:
    return tuple(grid.times(axis + 1) for axis in AXES)


def _all_times(grid: Grid) -> Times:
    """The finest grid: one that can tell, too, which of the two lifetimes is the shorter."""
    return (
        _own_times(grid) if grid.sample.kind == "covariate" else (grid.pooled_times(),) * len(AXES)
    )


def _raw_cuts(name: str, part: raw.Raw, grid: Grid, is_constraint: bool) -> tuple[Times, bool]:
    """Call a raw part on a stand-in for the cells, to learn what it looks at."""
    import cvxpy as cp

    def call(points: Floats) -> raw.View:
        view = raw.View(PointSupport.at(grid.sample, points), cp.Variable(points.shape[1]))
        try:
            (raw.constraints_of if is_constraint else raw.penalty_of)(name, part, view)
        except Exception:
            if not view.saw_cells:  # else the stand-in may be at fault; the real cells will tell
                raise
        return view

    if isinstance(part, Roughness):
        return _own_times(grid), True
    finest = _all_times(grid)
    view = call(np.array([times[:1] if len(times) else [0.0] for times in finest]))
    cuts = NO_CUTS
    if view.saw_cells:
        require_cells(10 * (len(finest[0]) + 1) * (len(finest[1]) + 1))
        mesh = np.meshgrid(*(np.append(times, np.inf) for times in finest), indexing="ij")
        view, cuts = call(np.reshape(mesh, (len(AXES), -1))), finest
    return union(cuts, *(cuts_of(each, grid) for each in view.functionals)), view.saw_cells
