"""The one program of several groups, each refined as if alone and for what joins it to others."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.cuts import cuts_of, union
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.forms import parts_of
from bivsurv_opt.modeling.groups.each import stacked
from bivsurv_opt.modeling.groups.model import GroupedModel
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.raw.traced import Traced
from bivsurv_opt.modeling.refinement import Refinement, demands_of, every_line, refine, traced
from bivsurv_opt.modeling.rows import Comparison, Constraint, rows_of, written
from bivsurv_opt.support.grid import NO_CUTS, Times, finite_union
from bivsurv_opt.support.groups.cells import GroupDemands

PORTIONS = "total_mass"  # the rows that fix each group's total, under a name that is reserved


@dataclass(frozen=True, eq=False)
class GroupRefinement(Refinement):
    """With each group's own refinement."""

    parts: dict[str, Refinement]


@refine.register
def _refine(model: GroupedModel, names: Iterable[str], extra: Times = NO_CUTS) -> GroupRefinement:
    model = cast(GroupedModel, traced(model))
    names, grid, stated = tuple(names), model.grid(extra), model.constraints
    joining = {name: stated[name] for name in names if name in model.joining}
    linear = {name: each for name, each in joining.items() if isinstance(each, Constraint)}
    raws = model.traced_parts(joining)
    rows = {name: rows_of(each, grid) for name, each in linear.items()}
    parts = _refined_parts(model, names, extra, rows, raws)
    if any(written(each) is None for each in linear.values()):
        # A constraint that holds "for every t" must hold wherever any group's curve may step.
        grid = model.grid(union(*(_steps(model.part(g), own) for g, own in parts.items())))
        rows = {name: rows_of(each, grid) for name, each in linear.items()}
        parts = _refined_parts(model, names, extra, rows, raws)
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
    raws: list[Traced],
) -> dict[str, Refinement]:
    grid, cuts = model.grid(extra), {label: [extra] for label in model.designs}
    sees_cells = any(part.mass is not None for part in raws)
    asked = (form for part in raws for _, form in part.functionals)
    for form in (*(each.form for each in rows.values()), *asked):
        for label, own in parts_of(form, model.sample.shares).items():
            cuts[label].append(cuts_of(own, grid.within(label)))
    parts = {}
    for label in model.designs:
        part = model.part(label)
        lines = every_line(part) if sees_cells and part.cells.is_adaptable else NO_CUTS
        own_cuts = union(lines, *cuts[label]) if part.cells.is_adaptable else NO_CUTS
        refined = refine(part, _among(names, part), own_cuts)
        parts[label] = replace(refined, sees_cells=refined.sees_cells or sees_cells)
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
    compiled = compile_model.dispatch(Model)(model, names, refinement)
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
