"""Saying which constraints conflict, and by how much."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import InfeasibleError
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.rows import Constraint, Soft
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.solvers import feasibility
from bivsurv_opt.support.grid import Grid

MOST_SEARCHED = 6  # up to this many constraints, every subset is tried, smallest first


class _Relaxed(Soft):
    """A constraint on trial: those that rest on the margin it fixes keep their right-hand sides."""

    def _fixes(self, grid: Grid) -> dict[int, tuple[Floats, Floats]]:
        return self.constraint._fixes(grid)


def diagnose(model: Model, compiled: Compiled) -> InfeasibleError | None:
    """Why a program has no solution, or None if it has one."""
    if not _fails(compiled):
        return None
    conflict = _conflict(model, compiled.names)
    smallest = compile_model(model, conflict)
    listed = " and ".join(", ".join(map(repr, conflict)).rsplit(", ", 1))
    subject = (
        f"the constraint {listed}" if len(conflict) == 1 else f"the constraints {listed} together"
    )
    if feasibility.least_violation(smallest.program):
        relaxation = {name: _relaxation(model, conflict, name) for name in conflict}
        cures = [
            f"{name!r} by {amount:.6g}" for name, amount in relaxation.items() if amount < np.inf
        ]
        cure = (
            f"The least relaxation that would do, summed over its rows, is of {', or '.join(cures)}. "
            if cures
            else ""
        )
        message = f"No distribution meets {subject}. {cure}Loosen or remove one, or make it .soft(weight)."
        return InfeasibleError(message, conflict, relaxation)
    box_of = smallest.support.layout.box_of[: len(model.sample)]
    rows = model.sample.rows[np.isin(box_of, feasibility.impossible_boxes(smallest.program))]
    first = model.sample.to_frame().loc[rows[0]].drop("weight")
    example = ", ".join(f"{column} = {value}" for column, value in first.items())
    message = (
        f"Under {subject}, {name_rows(rows)} of the data cannot occur (row {rows[0] + 1} has "
        f"{example}). Any relaxation, however small, would do, but at a great loss of likelihood. "
        "Correct or recode those rows, or make the constraint .soft(weight)."
    )
    return InfeasibleError(message, conflict, dict.fromkeys(conflict, 0.0), tuple(map(int, rows)))


def _fails(compiled: Compiled) -> bool:
    program = compiled.program
    return bool(feasibility.least_violation(program) or len(feasibility.impossible_boxes(program)))


def _conflict(model: Model, names: tuple[str, ...]) -> tuple[str, ...]:
    """A failing subset: the smallest if there are few, and else one from which none can go."""
    if len(names) <= MOST_SEARCHED:
        subsets = (subset for size in range(1, len(names)) for subset in combinations(names, size))
        return next((subset for subset in subsets if _fails(compile_model(model, subset))), names)
    for name in names:
        rest = tuple(other for other in names if other != name)
        if rest and _fails(compile_model(model, rest)):
            names = rest
    return names


def _relaxation(model: Model, conflict: tuple[str, ...], name: str) -> float:
    """The least total violation of one constraint with which the others can be met."""
    constraint = model.constraints[name]
    if isinstance(constraint, Constraint):
        compiled = compile_model(model._replacing(name, _Relaxed(constraint, 1.0)), conflict)
    else:
        compiled = compile_model(model, conflict)
        if name not in compiled.families:
            return np.inf
        span, linear = compiled.spans()[name], compiled.program.linear
        for end in (linear.lowest, linear.highest):
            end[span] = np.sign(end[span]) * compiled.families[name].unit
    return feasibility.least_cost(compiled.program)
