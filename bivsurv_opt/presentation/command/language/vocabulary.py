"""Every word and sign that a statement may use: the package's exports, and some of NumPy's."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from inspect import isabstract, signature
from typing import Any

import numpy as np

from bivsurv_opt.discovery import PACKAGE, import_folder
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.presentation.command.language import sizes


@dataclass(frozen=True)
class Step:
    """What a word does, and a bound on the terms that it will make from the same arguments.

    Attributes:
        on: For a method, the type that has it.
        keywords: The arguments that it takes, in order, where the function has more.
        takes_labels: Whether an argument may be the label of a group, in quotation marks.
    """

    apply: Callable[..., Any]
    weigh: Callable[..., float] = sizes.unchanged
    on: Any = object
    keywords: tuple[str, ...] | None = None
    takes_labels: bool = False


def _within(quantity: Quantity, /, *labels: Any, **named: Any) -> Any:
    if len(labels) + len(named) != 1:
        raise DataError('within takes the label of one group, as in .within("placebo").')
    return quantity.within(*labels, **named)


PREFIXES = ("bs", "np")  # allowed before any word, so that a line can be pasted from Python
NUMBERS = {"inf": np.inf}

# Words that users will try, and why the command lacks them.
ADVICE = {
    "Expectation": "Expectation takes a function, so it needs Python. RestrictedMean does not.",
    "Functional": "Make a functional with Survival, Cdf, Probability or RestrictedMean.",
    "Ratio": "Make a ratio by dividing, as in Survival(30, 30) / Survival(30, -inf).",
    "abs": "abs is not smooth. Give both sides, as in (f >= -0.1) & (f <= 0.1).",
}


def _exported() -> dict[str, Step]:
    """Every quantity, constraint and penalty that the package exports and that text can make."""
    package = import_module(PACKAGE)
    import_folder("modeling")
    import_folder("modeling.constraints")
    return {
        kind.__name__: _constructor(kind)
        for base in (Quantity, Constraint, Penalty)
        for kind in sorted(_descendants(base), key=lambda each: each.__name__)
        if getattr(package, kind.__name__, None) is kind
        if not (isabstract(kind) or kind.__name__ in ADVICE)
    }


def _descendants(base: type) -> set[type]:
    children: list[type] = base.__subclasses__()
    return set(children).union(*map(_descendants, children))


def _constructor(kind: type) -> Step:
    if issubclass(kind, Quantity):
        return Step(kind, sizes.of_ends if kind is Probability else sizes.broadcast)
    types = {each.annotation for each in signature(kind).parameters.values()}
    return Step(kind, takes_labels=not types.isdisjoint(("Any", "str")))


FUNCTIONS = {
    **_exported(),
    "array": Step(lambda values: np.array(values, float), keywords=("values",)),
    "arange": Step(np.arange, sizes.of_arange, keywords=("start", "stop", "step")),
    "linspace": Step(np.linspace, sizes.of_linspace, keywords=("start", "stop", "num")),
    "outer": Step(np.outer, sizes.of_outer, keywords=("a", "b")),
    "exp": Step(np.exp, keywords=("x",)),
    "log": Step(np.log, keywords=("x",)),
    "sqrt": Step(np.sqrt, keywords=("x",)),
    "stack": Step(np.stack, keywords=("arrays", "axis")),
    "concatenate": Step(np.concatenate, keywords=("arrays", "axis")),
    "sum": Step(np.sum, keywords=("a", "axis")),
    "mean": Step(np.mean, keywords=("a", "axis")),
    "cumsum": Step(np.cumsum, sizes.of_cumsum, keywords=("a", "axis")),
    "diff": Step(np.diff, sizes.of_diff, keywords=("a", "n", "axis")),
}

METHODS = {
    "soft": Step(Constraint.soft, on=Constraint),
    "within": Step(_within, on=Quantity, takes_labels=True),
    "labelled": Step(lambda rows, /, **at: rows.labelled(**at), on=Rows),
    "sum": Step(np.sum, on=Quantity | np.ndarray, keywords=("a", "axis")),
    "mean": Step(np.mean, on=Quantity | np.ndarray, keywords=("a", "axis")),
    "cumsum": Step(np.cumsum, sizes.of_cumsum, Quantity | np.ndarray, ("a", "axis")),
}

OPERATORS: dict[type[ast.AST], Step] = {
    ast.USub: Step(operator.neg),
    ast.UAdd: Step(lambda value: value),
    ast.Add: Step(operator.add, sizes.broadcast),
    ast.Sub: Step(operator.sub, sizes.broadcast),
    ast.Mult: Step(operator.mul, sizes.broadcast),
    ast.Div: Step(operator.truediv, sizes.broadcast),
    ast.Pow: Step(operator.pow, sizes.broadcast),
    ast.MatMult: Step(operator.matmul, sizes.of_product),
    ast.BitAnd: Step(operator.and_, on=Rows),
    ast.Eq: Step(operator.eq, sizes.broadcast),
    ast.LtE: Step(operator.le, sizes.broadcast),
    ast.GtE: Step(operator.ge, sizes.broadcast),
    ast.Lt: Step(operator.lt),
    ast.Gt: Step(operator.gt),
}
