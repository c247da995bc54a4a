"""The one program of several groups, each refined as if alone and for what joins it to others."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.forms import Form, parts_of
from bivsurv_opt.modeling.functionals import Expectation, require_functional
from bivsurv_opt.modeling.groups.each import RawInEachGroup, stacked
from bivsurv_opt.modeling.groups.model import GroupedModel
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Roughness, is_in_force
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.refinement import Refinement, cuts_of, demands_of, refine, union
from bivsurv_opt.modeling.rows import Comparison, Constraint, rows_of, written
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union
from bivsurv_opt.support.groups.cells import GroupDemands
from bivsurv_opt.support.limits import require_cells

PORTIONS = "total_mass"  # the rows that fix each group's total, under a name that is reserved
EVERYWHERE = Expectation(np.add)  # which needs the finest grid


@dataclass(frozen=True, eq=False)
class GroupRefinement(Refinement):
    """With each group's own refinement."""

    parts: dict[str, Refinement]


@refine.register
def _refine(model: GroupedModel, names: Iterable[str], extra: Times = NO_CUTS) -> GroupRefinement:
    names, grid, stated = tuple(names), model.grid(extra), model.constraints
    joining = {name: stated[name] for name in names if name in model.joining}
    linear = {name: each for name, each in joining.items() if isinstance(each, Constraint)}
    looks = _Looks(grid)
    if model.cells.is_adaptable:
        for name, part in {**joining, **model.penalties}.items():
            if name in model.joining and name not in linear:
                looks.watch(name, part, name in joining)
    rows = {name: rows_of(each, grid) for name, each in linear.items()}
    parts = _refined_parts(model, names, extra, rows, looks)
    if any(written(each) is None for each in linear.values()):
        # A constraint that holds "for every t" must hold wherever any group's curve may step.
        grid = model.grid(union(*(_steps(model.part(g), own) for g, own in parts.items())))
        rows = {name: rows_of(each, grid) for name, each in linear.items()}
        parts = _refined_parts(model, names, extra, rows, looks)
    for name in names:
        if own := {label: part.rows[name] for label, part in parts.items() if name in part.rows}:
            rows[name] = stacked(own)
    cuts = union(*(part.cuts for part in parts.values()))
    return GroupRefinement(grid, rows, cuts, any(p.sees_cells for p in parts.values()), parts)


def _refined_parts(
    model: GroupedModel,
    names: tuple[str, ...],
    extra: Times,
    rows: dict[str, Comparison],
    looks: _Looks,
) -> dict[str, Refinement]:
    grid, cuts = looks.grid, {label: [extra] for label in model.designs}
    for form in (*(each.form for each in rows.values()), *looks.forms):
        for label, own in parts_of(form, model.sample.shares).items():
            cuts[label].append(cuts_of(own, grid.within(label)))
    parts = {}
    for label in model.designs:
        part = model.part(label)
        own_cuts = union(*cuts[label]) if part.cells.is_adaptable else NO_CUTS
        refined = refine(part, _among(names, part), own_cuts)
        parts[label] = replace(refined, sees_cells=refined.sees_cells or looks.saw_cells)
    return parts


def _among(names: Iterable[str], part: Model) -> list[str]:
    stated = part.constraints
    return [name for name in names if name in stated]


def _steps(part: Model, refinement: Refinement) -> Times:
    """The times, beside its own axis's observations, at which a group's margins may step."""
    steps = union(refinement.cuts, part.cells.steps())
    return (finite_union(refinement.grid.pooled_times(), *steps),) * 2 if part.ties else steps


@demands_of.register
def _demands(model: GroupedModel, names: Iterable[str], refinement: Any) -> GroupDemands:
    names, parts = tuple(names), {label: model.part(label) for label in model.designs}
    asked = {g: demands_of(p, _among(names, p), refinement.parts[g]) for g, p in parts.items()}
    return GroupDemands(parts=asked)


@compile_model.register
def _compile(
    model: GroupedModel, names: Iterable[str], refinement: Refinement | None = None
) -> Compiled:
    names, count = tuple(names), len(model.designs)
    penalties = {
        name: RawInEachGroup(dict.fromkeys(model.designs, each), is_penalty=True)
        if isinstance(each, Roughness) and is_in_force(each)
        else each
        for name, each in model.penalties.items()
    }
    refinement = refinement or refine(model, names)
    compiled = compile_model.dispatch(Model)(replace(model, penalties=penalties), names, refinement)
    if count == 1:
        return compiled
    support, program, rest = compiled.support, compiled.program, np.arange(count - 1)
    zeros = np.zeros(count - 1)
    totals = support.totals().rows(rest + 1)  # the first group has what is left
    family = Family(totals, zeros, support.portions[1:], zeros.astype(int), np.inf, rest)
    # With p = G q in each of G groups, Σ p log p = G (Σ q log q + log G).
    program = replace(
        program,
        linear=Linear.stacked(program.linear, family.linear(support.ties)),
        entropy=program.entropy * count,
        constant=program.constant - program.entropy * count * np.log(count),
    )
    return replace(compiled, families=compiled.families | {PORTIONS: family}, program=program)


class _Looks:
    """A stand-in for ``m``, which learns what raw parts look at. Its cells are the finest."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.saw_cells = grid, False
        self.forms: list[Form] = []

    def watch(self, name: str, part: Any, is_constraint: bool) -> None:
        try:
            (raw.constraints_of if is_constraint else raw.penalty_of)(name, part, self)  # type: ignore[arg-type]
        except DataError:
            if not self.saw_cells:  # else the stand-in may be at fault; the real cells will tell
                raise

    def __getitem__(self, functional: Any) -> Any:
        import cvxpy as cp

        self.forms.append(require_functional(functional))
        return cp.Variable(functional.shape)

    @cached_property
    def mass(self) -> Any:
        import cvxpy as cp

        return cp.Variable(len(self.cells))

    @cached_property
    def cells(self) -> pd.DataFrame:
        self.saw_cells = True
        self.forms.append(EVERYWHERE)
        times = {g: cuts_of(EVERYWHERE, self.grid.within(g)) for g in self.grid.sample.groups}
        require_cells(sum(10 * (len(s) + 1) * (len(t) + 1) for s, t in times.values()))
        tables = []
        for label, axes in times.items():
            s, t = np.meshgrid(*(np.append(each, np.inf) for each in axes), indexing="ij")
            ends = {"left1": s, "right1": s, "left2": t, "right2": t}
            tables.append(
                pd.DataFrame({"group": label} | {k: at.ravel() for k, at in ends.items()})
            )
        return pd.concat(tables, ignore_index=True)
