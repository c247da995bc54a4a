"""A model as a `cvxpy.Problem`, in which each constraint is separate and has its name as label."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, sum_at
from bivsurv_opt.likelihoods.linearising import require_convex
from bivsurv_opt.modeling.compiling import PORTIONS, Compiled, compile_model
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.expressions.trees import substituted, variable_like
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.conic.model import CvxpyModel
from bivsurv_opt.support.kinds import Support


def in_cvxpy(model: Model) -> Any:
    """The problem on all cells, with every row in the units in which the user stated it."""
    import cvxpy as cp

    compiled = compile_model(model, model.constraints)
    require_convex(model, compiled)
    program, support = _unconstrained(model, compiled), compiled.support
    reference = np.maximum(program.observed.forward(support.first_masses()), 1e-12)
    base = CvxpyModel(program, reference, in_total=True)
    mass, objective = base.counts / program.total, base.problem.objective.expr
    named: dict[str, list[Any]] = {}
    for name, family in compiled.families.items():
        constraint, cost = _linear(name, family, mass)
        named["group_totals" if name == PORTIONS else name], objective = (
            [constraint],
            objective - cost,
        )
    for name in model.mirroring:
        cells, references = support.mirrors.pairs(np.ones(len(support)))
        named[name] = [mass[cells] == mass[references]] if len(cells) else []
    parts, own = getattr(compiled.program.nonlinear, "parts", ()), dict[int, Any]()
    for part in parts:
        named[part.name], cost = _nonlinear(part, support, mass, own)
        objective -= cost
    base.boxes.set_label("observations"), base.rows.set_label("total_mass")
    names = [*model.constraints, *(name for name in named if name not in model.constraints)]
    constraints = [each.set_label(name) for name in names for each in named.get(name, ())]
    return cp.Problem(cp.Maximize(objective), [*base.problem.constraints, *constraints])


def _unconstrained(model: Model, compiled: Compiled) -> Program:
    """The program with Σ p = 1 as its only row, and without the observations' mirror images."""
    program = compiled.program.without(Nonlinear)
    program = replace(program, linear=program.linear.rows(np.zeros(1, np.int64)))
    if not model.mirroring:
        return program
    box_of = compiled.support.box_of[: len(model.boxes)]
    weights = sum_at(box_of, model.boxes.weights, len(program.weights))
    seen = weights.nonzero()[0]
    return replace(program, observed=program.observed.rows(seen), weights=weights[seen])


def _linear(name: str, family: Family, mass: Any) -> tuple[Any, Any]:
    """One CVXPY constraint for all of a family's rows, and the cost of their violations."""
    import cvxpy as cp

    kept, cost = family.kept, 0
    if not len(kept):
        return cp.Constant(0) == 0, cost
    left = sparse.csr_array(family.matrix.to_sparse())[kept] @ mass + family.constant[kept]
    rhs, sense = family.rhs[kept], family.sense[kept]
    if family.weight < np.inf:
        miss = cp.Variable(len(kept), name=f"{name}_miss")
        left, cost = left - miss, family.weight * cp.norm1(miss)
    if len(np.unique(sense)) == 1:
        return _compared(left, rhs, sense[0]), cost
    if sense.all():
        return cp.multiply(sense, left - rhs) <= 0, cost
    slack = cp.Variable(len(kept), nonneg=True, name=f"{name}_slack")
    return left + cp.multiply(sense, slack) == rhs, cost


def _nonlinear(
    part: Traced, support: Support, mass: Any, own: dict[int, Any]
) -> tuple[list[Any], Any]:
    """A part's constraints and its penalty. `own` collects the variables, which parts may share."""
    for copy, original in zip(part.own, part.originals, strict=True):
        own.setdefault(copy.id, variable_like(copy) if original is None else original)
    inputs = Nonlinear.of([part], support)
    leaves = own | dict(inputs.leaves(inputs.matrix.to_sparse() @ mass) if part.inputs else {})
    sides = [*part.sides, *part.inner]
    # An atom implies its domain, unless its row has no limit and so is left out.
    if not all(np.isfinite(side.rhs).all() for side in part.sides):
        sides += [side for side in part.domain if side.expression.is_affine()]
    constraints = []
    for side in sides:
        left, limited = substituted(side.expression, leaves), np.isfinite(side.rhs)
        if limited.any():
            left = left if limited.all() else left[limited]
            constraints.append(_compared(left, side.rhs[limited], side.sense))
    return constraints, 0 if part.penalty is None else substituted(part.penalty, leaves)


def _compared(left: Any, rhs: Floats, sense: int) -> Any:
    return left == rhs if sense == 0 else left <= rhs if sense > 0 else left >= rhs
