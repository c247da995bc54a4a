"""Walks over a CVXPY expression. None of them sets a variable's value, so threads may share one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats

Values = Mapping[int, Any]  # by the id of a variable


def substituted(expression: Any, leaves: Values) -> Any:
    """A copy with these in place of some variables, and each parameter's value in its place."""
    import cvxpy as cp
    from cvxpy.atoms.elementwise.power import Power

    if isinstance(expression, cp.Parameter):
        return cp.Constant(expression.value)
    if isinstance(expression, cp.Variable):
        return leaves.get(expression.id, expression)
    if not getattr(expression, "args", None):
        return expression
    arguments = [substituted(each, leaves) for each in expression.args]
    if isinstance(expression, Power) and np.all(expression.p.value == 1):
        return arguments[0]  # whose gradient and domain CVXPY takes for those of a root
    data = [
        each.value if isinstance(each, cp.Parameter) else each
        for each in expression.get_data() or ()
    ]
    if any(isinstance(each, cp.Parameter) for each in expression.get_data() or ()):
        return type(expression)(*arguments, *data)
    return expression.copy(arguments)


class Evaluator:
    """An expression as a function of NumPy arrays.

    An argument below its atom's domain is raised to the edge, where `inv_pos` is infinite and
    `sqrt` is 0. How far it was outside is for the rows of the domain to say.
    """

    def __init__(self, expression: Any) -> None:
        import cvxpy as cp

        self.expression, self.is_variable = expression, isinstance(expression, cp.Variable)
        self.constant = None if expression.variables() else expression.value
        is_atom = self.constant is None and hasattr(expression, "numeric")
        self.parts = [Evaluator(each) for each in expression.args] if is_atom else []
        self.floors = {
            position: limit.args[0].value
            for limit in (expression.domain if is_atom and not expression.is_affine() else ())
            for position, each in enumerate(expression.args)
            if isinstance(limit, cp.constraints.Inequality)
            and limit.args[1] is each
            and limit.args[0].is_constant()
        }

    def __call__(self, values: Values) -> Any:
        if self.is_variable:
            return values[self.expression.id]
        if self.constant is not None:
            return self.constant
        if not self.parts:  # it is no atom, so CVXPY itself must evaluate it
            return substituted(self.expression, _constants(values)).value
        arguments = [part(values) for part in self.parts]
        for position, floor in self.floors.items():
            arguments[position] = np.maximum(dense(arguments[position]), floor) + 0.0
        return self.expression.numeric(arguments)


def _constants(values: Values) -> Values:
    import cvxpy as cp

    return {number: cp.Constant(value) for number, value in values.items()}


def dense(value: Any) -> Floats:
    """An expression's value as an array."""
    return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=float)


def flat(expression: Any) -> Any:
    """The entries in a row, in NumPy's order."""
    import cvxpy as cp

    return (
        expression
        if expression.ndim == 1
        else cp.reshape(expression, (expression.size,), order="C")
    )
