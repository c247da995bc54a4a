"""Walks over a CVXPY expression. None of them sets a variable's value, so threads may share one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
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


def evaluator(expression: Any) -> Callable[[Values], Any]:
    """The expression as a function of NumPy arrays.

    An argument below its atom's domain is raised to the edge, where `inv_pos` is infinite and
    `sqrt` is 0. How far it was outside is for the rows of the domain to say.
    """
    import cvxpy as cp

    if isinstance(expression, cp.Variable):
        return lambda values: values[expression.id]
    if not expression.variables():
        constant = expression.value
        return lambda values: constant
    if not hasattr(expression, "numeric"):
        return lambda values: substituted(expression, _constants(values)).value
    parts = [evaluator(each) for each in expression.args]
    limits = () if expression.is_affine() else expression.domain
    floors = {
        position: limit.args[0].value
        for limit in limits
        for position, each in enumerate(expression.args)
        if isinstance(limit, cp.constraints.Inequality)
        and limit.args[1] is each
        and limit.args[0].is_constant()
    }

    def evaluate(values: Values) -> Any:
        arguments = [part(values) for part in parts]
        for position, floor in floors.items():
            arguments[position] = np.maximum(dense(arguments[position]), floor) + 0.0
        return expression.numeric(arguments)

    return evaluate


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
