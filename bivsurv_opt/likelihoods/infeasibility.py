"""Saying which constraints conflict, and by how much."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from bivsurv_opt.errors import InfeasibleError
from bivsurv_opt.estimates.duals import label_text
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.margins import OnTrial, UniformMargin
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.solvers import feasibility

MOST_SEARCHED = 6  # up to this many constraints, every subset is tried, smallest first


def diagnose(model: Model, compiled: Compiled) -> InfeasibleError | None:
    """Why a program has no solution, or None if it has one."""
    if not _fails(compiled):
        return None
    smallest = compile_model(model, _conflict(model, compiled.names))
    *others, last = map(repr, smallest.names)
    subject = (
        f"the constraints {', '.join(others)} and {last} together"
        if others
        else f"the constraint {last}"
    )
    if feasibility.can_be_met(smallest.program):
        return _impossible_rows(model, smallest, subject)
    relaxation = {name: _relaxation(model, smallest.names, name) for name in smallest.names}
    cures = ", or ".join(f"{name!r} by {by:.6g}" for name, by in relaxation.items() if by < np.inf)
    least = f" The least that would do is to relax {cures}, summed over its rows." if cures else ""
    message = f"No distribution meets {subject}.{least} Loosen one, remove it or use .soft(weight)."
    return InfeasibleError(message, smallest.names, relaxation)


def _impossible_rows(model: Model, compiled: Compiled, subject: str) -> InfeasibleError:
    box_of = compiled.support.box_of[: len(model.sample)]
    rows = model.sample.rows[np.isin(box_of, feasibility.impossible_boxes(compiled.program))]
    first = model.sample.to_frame().loc[rows[0]].drop("weight")
    example = ", ".join(f"{column} = {label_text(value)}" for column, value in first.items())
    message = (
        f"Under {subject}, {name_rows(rows)} of the data cannot occur (row {rows[0] + 1} has "
        f"{example}). Any relaxation, however small, would do, but at a great loss of likelihood. "
        "Correct or recode those rows, or make the constraint .soft(weight)."
    )
    return InfeasibleError(
        message, compiled.names, dict.fromkeys(compiled.names, 0.0), tuple(map(int, rows))
    )


def _fails(compiled: Compiled) -> bool:
    program = compiled.program
    return not feasibility.can_be_met(program) or len(feasibility.impossible_boxes(program)) > 0


def _conflict(model: Model, names: tuple[str, ...]) -> tuple[str, ...]:
    """A failing subset: the smallest if there are few, and else one from which none can go."""
    # A sieve's cells mean nothing without its margins.
    kept = {name for name in names if isinstance(model.constraints[name], UniformMargin)}
    if len(names) <= MOST_SEARCHED:
        subsets = (subset for size in range(1, len(names)) for subset in combinations(names, size))
        subsets = (subset for subset in subsets if kept <= set(subset))
        return next((subset for subset in subsets if _fails(compile_model(model, subset))), names)
    for name in (name for name in names if name not in kept):
        rest = tuple(other for other in names if other != name)
        if rest and _fails(compile_model(model, rest)):
            names = rest
    return names


def _relaxation(model: Model, conflict: tuple[str, ...], name: str) -> float:
    """The least total violation of one constraint with which the others can be met."""
    constraint = model.constraints[name]
    if isinstance(constraint, Constraint):
        model = model.replacing(name, OnTrial(constraint, 1.0))
    compiled = compile_model(model, conflict)
    if name not in compiled.families:
        return feasibility.least_violation(compiled.program, slice(0), np.empty(0), name)
    return feasibility.least_violation(
        compiled.program, compiled.spans()[name], compiled.families[name].unit
    )
