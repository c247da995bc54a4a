"""Saying which constraints conflict, and by how much."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from bivsurv_opt.errors import InfeasibleError
from bivsurv_opt.estimates.duals import label_text
from bivsurv_opt.likelihoods.marginal_rows import MarginalRows
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.rows import Constraint, Relaxed
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.solvers import feasibility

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
        return _impossible_rows(model, compile_model(model, names), _subject(names))
    return _unmet({name: _relaxation(model, names, name) for name in names})


def conflict_of_margins(model: Model, compiled: Compiled) -> InfeasibleError | None:
    """The same, at once, where fixed margins decide it."""
    rows = MarginalRows.of(model, compiled)
    if rows is None or not rows.fail(rows.rows):
        return None
    names = _conflict(tuple(rows.rows), rows.fail, set())
    return _unmet({name: rows.relaxation(names, name) for name in names})


def _subject(names: Iterable[str]) -> str:
    *others, last = map(repr, names)
    return (
        f"the constraints {', '.join(others)} and {last} together"
        if others
        else f"the constraint {last}"
    )


def _unmet(relaxation: dict[str, float]) -> InfeasibleError:
    cures = ", or ".join(f"{name!r} by {by:.6g}" for name, by in relaxation.items() if by < np.inf)
    least = f" The least that would do is to relax {cures}, summed over its rows." if cures else ""
    cure = "Loosen one, remove it or use .soft(weight)."
    message = f"No distribution meets {_subject(relaxation)}.{least} {cure}"
    return InfeasibleError(message, tuple(relaxation), relaxation)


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


def _relaxation(model: Model, conflict: tuple[str, ...], name: str) -> float:
    """The least total violation of one constraint with which the others can be met."""
    constraint = model.constraints[name]
    if not traits_of(constraint).is_relaxable:
        return np.inf
    if isinstance(constraint, Constraint):
        model = model.replacing(name, Relaxed(constraint, 1.0))
    compiled = compile_model(model, conflict)
    if name not in compiled.families:
        return feasibility.least_violation(compiled.program, slice(0), np.empty(0), name)
    return feasibility.least_violation(
        compiled.program, compiled.spans()[name], compiled.families[name].unit
    )
