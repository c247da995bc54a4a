"""Any CVXPY constraint as rows of one form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.expressions.trees import Evaluator, Values, dense, flat


@dataclass(frozen=True, eq=False)
class Sides:
    """The rows expression ~ rhs, where `sense` is 0 for =, 1 for ≤ and −1 for ≥."""

    expression: Any
    rhs: Floats
    sense: int

    @classmethod
    def of(cls, constraint: Any, copied: Callable[[Any], Any] = lambda side: side) -> Sides | None:
        """None for what is no comparison, semidefinite matrix or second-order cone."""
        import cvxpy as cp

        if (comparison := _as_comparison(constraint)) is None:
            return None
        left, right = map(copied, comparison.args)
        sense = int(isinstance(comparison, cp.constraints.Inequality))
        if not left.variables():
            left, right, sense = right, left, -sense
        if right.variables():
            left, right = left - right, cp.Constant(0.0)
        rhs = np.broadcast_to(dense(right.value), comparison.shape).ravel()
        left = left if left.shape == comparison.shape else left + np.zeros(comparison.shape)
        return cls(flat(left), rhs, sense)

    @cached_property
    def _evaluate(self) -> Evaluator:
        return Evaluator(self.expression)

    def value(self, values: Values) -> Floats:
        """Each row's left side. Where it has none, that is infinitely far on the wrong side."""
        with np.errstate(all="ignore"):
            value = np.ravel(dense(self._evaluate(values)))
        return np.where(np.isnan(value), (self.sense or 1) * np.inf, value)

    def misses(self, unit: float) -> Any:
        """The total by which the rows fail, in this unit, as a CVXPY expression."""
        import cvxpy as cp

        if not (limited := np.isfinite(self.rhs)).any():
            return cp.Constant(0)
        excess = (self.expression[limited] - self.rhs[limited]) / unit
        return cp.sum(cp.pos(self.sense * excess) if self.sense else cp.abs(excess))

    def excess(self, values: Values) -> Floats:
        """How far each row is on the wrong side, which is a convex function of the variables."""
        with np.errstate(all="ignore"):
            excess = self.value(values) - self.rhs
        excess = self.sense * excess if self.sense else np.abs(excess)
        return np.where(np.isfinite(self.rhs), excess, -np.inf)


def _as_comparison(constraint: Any) -> Any:
    import cvxpy as cp
    from cvxpy import constraints as kinds

    if isinstance(constraint, kinds.Equality | kinds.Inequality):
        return constraint
    if isinstance(constraint, kinds.Zero):
        return constraint.args[0] == 0
    if isinstance(constraint, kinds.NonNeg):
        return constraint.args[0] >= 0
    if isinstance(constraint, kinds.PSD) and constraint.args[0].ndim == 2:
        return cp.lambda_min((constraint.args[0] + constraint.args[0].T) / 2) >= 0
    if isinstance(constraint, kinds.SOC):
        radius, centred = constraint.args
        return cp.norm(centred, 2, axis=constraint.axis if centred.ndim > 1 else None) <= radius
    return None
