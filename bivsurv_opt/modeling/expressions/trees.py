"""Walks over a CVXPY expression. None of them sets a variable's value, so threads may share one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats

Values = Mapping[int, Any]  # by the id of a variable


def substituted(expression: Any, leaves: Values) -> Any:
    """A copy with these in place of some variables."""
    import cvxpy as cp

    if isinstance(expression, cp.Variable):
        return leaves.get(expression.id, expression)
    if not expression.args:
        return expression
    return rebuilt(expression, [substituted(each, leaves) for each in expression.args])


def rebuilt(atom: Any, arguments: list[Any]) -> Any:
    """An atom on other arguments, with the present value of any Parameter among its settings."""
    import cvxpy as cp
    from cvxpy.atoms.elementwise.power import Power, PowerApprox

    if isinstance(atom, Power):
        # CVXPY takes the domain of x¹, of x^2.0 and of an exact even power for that of a root.
        (base,), power = arguments, float(atom.p.value)
        if power % 2 == 0 and power > 0 and base.is_affine() and not isinstance(atom, PowerApprox):
            base = cp.abs(base)
        exponent = int(power) if power.is_integer() else power
        return base if power == 1 else type(atom)(base, exponent, atom.max_denom)
    data = atom.get_data() or ()
    if any(isinstance(each, cp.Parameter) for each in data):
        return type(atom)(*arguments, *(getattr(each, "value", each) for each in data))
    copy = atom.copy(arguments)
    # Copies of norm1 and norm_inf forget `keepdims`, here and inside CVXPY.
    return copy if copy.shape == atom.shape else cp.reshape(copy, atom.shape, order="C")


def variable_like(variable: Any, number: int | None = None) -> Any:
    """A new variable of the same shape and attributes, with this id or else CVXPY's next."""
    import cvxpy as cp

    attributes = dict(variable.attributes)
    if attributes["bounds"] is not None:
        attributes["bounds"] = [getattr(end, "value", end) for end in attributes["bounds"]]
    return cp.Variable(variable.shape, variable.name(), number, **attributes)


class Evaluator:
    """An expression as a function of NumPy arrays.

    An argument below its atom's domain is raised to the edge, where `inv_pos` is infinite and
    `sqrt` is 0. How far it was outside is for the rows of the domain to say.
    """

    def __init__(self, expression: Any) -> None:
        import cvxpy as cp

        self.expression, self.is_variable = expression, isinstance(expression, cp.Variable)
        self.constant = None if expression.variables() else expression.value
        is_atom = self.constant is None and not self.is_variable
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
        arguments = [part(values) for part in self.parts]
        for position, floor in self.floors.items():
            arguments[position] = np.maximum(dense(arguments[position]), floor) + 0.0
        return self.expression.numeric(arguments)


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
