"""Every word and sign that a statement may use. A new one is a row in one of these tables."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import functionals, penalties
from bivsurv_opt.modeling.declarable import declarable_class
from bivsurv_opt.modeling.quantiles import Quantile
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.modeling.ranks import SpearmanRho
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

FUNCTIONS = {
    "Survival": Step(functionals.Survival, sizes.broadcast),
    "Cdf": Step(functionals.Cdf, sizes.broadcast),
    "Probability": Step(functionals.Probability, sizes.of_ends),
    "RestrictedMean": Step(functionals.RestrictedMean),
    "Quantile": Step(Quantile),
    "SpearmanRho": Step(SpearmanRho),
    "KaplanMeierMargins": Step(declarable_class("KaplanMeierMargins")),
    "KnownMargin": Step(declarable_class("KnownMargin")),
    "EqualMargins": Step(declarable_class("EqualMargins")),
    "StochasticOrder": Step(declarable_class("StochasticOrder")),
    "GroupOrder": Step(declarable_class("GroupOrder"), takes_labels=True),
    "Exchangeable": Step(declarable_class("Exchangeable")),
    "Ordered": Step(declarable_class("Ordered")),
    "PositiveQuadrantDependence": Step(declarable_class("PositiveQuadrantDependence")),
    "Entropy": Step(penalties.Entropy),
    "Roughness": Step(penalties.Roughness),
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

# Words that users will try, and why the command lacks them.
ADVICE = {
    "Expectation": "Expectation takes a function, so it needs Python. RestrictedMean does not.",
    "abs": "abs is not linear. Give both sides, as in (f >= -0.1) & (f <= 0.1).",
}
