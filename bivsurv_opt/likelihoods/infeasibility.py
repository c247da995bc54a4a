"""Saying which constraints conflict, and by how much."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import InfeasibleError
from bivsurv_opt.estimates.duals import label_text
from bivsurv_opt.likelihoods.conflicts import Misses, subject_of, unmet
from bivsurv_opt.likelihoods.marginal_rows import MarginalRows
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.modeling.rows import Constraint, Relaxed
from bivsurv_opt.modeling.traits import Traits, traits_of
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.solvers import feasibility

ROUNDING = 1e-11  # a miss of a probability below this is none
MOST_SEARCHED = 6  # up to this many constraints, every subset is tried, smallest first


def diagnose(model: Model, compiled: Compiled) -> InfeasibleError | None:
    """Why a program has no solution, or None if it has one.

    Rows of the data are blamed only if the constraints can be met together.
    """
    is_met = feasibility.can_be_met(compiled.program)
    if is_met and not len(feasibility.impossible_boxes(compiled.program)):
        return None

    def fails(names: tuple[str, ...]) -> bool:
        program = compile_model(model, names).program
        return (
            bool(len(feasibility.impossible_boxes(program)))
            if is_met
            else not feasibility.can_be_met(program)
        )

    kept = {name for name in compiled.names if not traits_of(model.constraints[name]).is_relaxable}
    names = _conflict(compiled.names, fails, kept)
    if is_met:
        return _impossible_rows(model, compile_model(model, names))
    return _explained(model, {name: _misses(model, names, name) for name in names})


def conflict_of_margins(model: Model, compiled: Compiled) -> InfeasibleError | None:
    """The same, at once, where fixed margins decide it."""
    rows = MarginalRows.of(model, compiled)
    if rows is None or not rows.fail(rows.rows):
        return None
    names = _conflict(tuple(rows.rows), rows.fail, set())
    return _explained(model, {name: rows.misses(names, name) for name in names})


def _explained(model: Model, misses: dict[str, Misses]) -> InfeasibleError:
    """A fixed margin, once relaxed, no longer confines the mass to its own times. If that alone
    ends the conflict, its relaxation is instead the least that keeps those times."""
    confining = [
        name
        for name, each in misses.items()
        if each.total <= feasibility.NONE
        and traits_of(model.constraints[name]).confines(model.grid)
    ]
    confined = {name: _misses(model, tuple(misses), name, _Confined) for name in confining}
    return unmet(misses | confined, confining)


class _Confined(Relaxed, declarable=False):
    """A relaxed constraint that still allows mass only at its own times."""

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(super().traits, confines=self.constraint.traits.confines)


def _impossible_rows(model: Model, compiled: Compiled) -> InfeasibleError:
    box_of = compiled.support.box_of[: len(model.sample)]
    is_impossible = np.isin(box_of, feasibility.impossible_boxes(compiled.program))
    rows, names = model.sample.rows[is_impossible], compiled.names
    first = model.sample.to_frame().loc[rows[0]].drop("weight")
    example = ", ".join(f"{column} = {label_text(value)}" for column, value in first.items())
    message = (
        f"Under {subject_of(names)}, {name_rows(rows)} of the data cannot occur (row {rows[0] + 1} "
        f"has {example}). Any relaxation, however small, would do, but at a great loss of "
        "likelihood. Correct or recode those rows, or make the constraint .soft(weight)."
    )
    conflict: list[tuple[str, Any, float]] = []
    for name in names:
        stated = compiled.refinement.rows.get(name)
        is_lone = stated is not None and not stated.coordinates
        found = [] if is_lone else _misses(model, names, name, wanted=is_impossible).rows(name)
        conflict += [(name, at, 0.0) for _, at, _ in found] or [(name, None, 0.0)]
    return InfeasibleError(
        message, names, dict.fromkeys(names, 0.0), tuple(map(int, rows)), conflict
    )


def _conflict(
    names: tuple[str, ...], fails: Callable[[tuple[str, ...]], bool], kept: set[str]
) -> tuple[str, ...]:
    """A failing subset: the smallest if there are few, and else one from which none can go."""
    if len(names) <= MOST_SEARCHED:
        subsets = (subset for size in range(1, len(names)) for subset in combinations(names, size))
        return next((subset for subset in subsets if kept <= set(subset) and fails(subset)), names)
    for name in [name for name in names if name not in kept]:
        rest = tuple(other for other in names if other != name)
        if rest and fails(rest):
            names = rest
    return names


def _misses(
    model: Model,
    conflict: tuple[str, ...],
    name: str,
    relaxed: type[Relaxed] = Relaxed,
    wanted: Bools | None = None,
) -> Misses:
    """The least total violation of one constraint with which the others can be met, and with which
    any `wanted` observations have some probability."""
    constraint = model.constraints[name]
    if not traits_of(constraint).is_relaxable:
        return Misses()
    if isinstance(constraint, Constraint):
        model = model.replacing(name, relaxed(constraint, 1.0))
    compiled = compile_model(model, conflict)
    program = compiled.program if wanted is None else _with_slivers(compiled, wanted)
    part, family = model.constraints[name], compiled.families.get(name)
    labels = part.labels if isinstance(part, Traced) else compiled.refinement.rows[name].coordinates
    if family is None:
        if (found := feasibility.least_violating(program, slice(0), np.empty(0), name)) is None:
            return Misses()
        excess = np.concatenate([side.value(found[1]) for side in part.sides]) - part.rhs
        return Misses.of(excess, part.sense, labels)
    span, unit = compiled.spans()[name], family.unit[family.kept]
    if (found := feasibility.least_violating(program, span, unit)) is None:
        return Misses()
    left = family.matrix.forward(compiled.support.mirrors.even(found[0])) + family.constant
    excess = np.where(np.abs(left - family.rhs) > ROUNDING * family.unit, left - family.rhs, 0)
    return Misses.of(excess, family.sense, labels)


def _with_slivers(compiled: Compiled, wanted: Bools) -> Program:
    """The program with rows that give each of these observations a little probability."""
    program, boxes = compiled.program, np.unique(compiled.support.box_of[: len(wanted)][wanted])
    ones, share = np.ones(len(boxes)), min(feasibility.SLIVER, 0.1 / len(boxes))
    slivers = Linear(program.observed.rows(boxes), share * ones, -np.inf * ones, 0 * ones)
    return replace(program, linear=Linear.stacked(program.linear, slivers))
