"""Arrays that carry their first derivatives through arithmetic: forward-mode differentiation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats


class Jet(NamedTuple):
    """Values, and a sparse matrix of the flattened values' slopes in some inputs.

    The matrix is None for a constant, and where only the values are wanted.
    """

    value: Floats
    slopes: Any = None


class Rule(NamedTuple):
    """A function that acts entry by entry, and its partial derivative in each argument.

    A derivative takes the arguments, and then the function's value.
    """

    function: np.ufunc
    partials: tuple[Callable[..., Any], ...]


RULES = {
    "add": Rule(np.add, (lambda a, b, y: 1.0, lambda a, b, y: 1.0)),
    "subtract": Rule(np.subtract, (lambda a, b, y: 1.0, lambda a, b, y: -1.0)),
    "multiply": Rule(np.multiply, (lambda a, b, y: b, lambda a, b, y: a)),
    "divide": Rule(np.divide, (lambda a, b, y: 1 / b, lambda a, b, y: -y / b)),
    "power": Rule(
        np.power,
        (
            lambda a, b, y: np.where(b == 0, 0, b * a ** (b - 1)),
            lambda a, b, y: np.where(y == 0, 0, y * np.log(a)),
        ),
    ),
    "log": Rule(np.log, (lambda a, y: 1 / a,)),
    "exp": Rule(np.exp, (lambda a, y: y,)),
    "sqrt": Rule(np.sqrt, (lambda a, y: 0.5 / y,)),
}


def entrywise(rule: Rule, arguments: Sequence[Jet]) -> Jet:
    """The chain rule, for arguments that broadcast."""
    values = [each.value for each in arguments]
    result, slopes = np.asarray(rule.function(*values)), None
    for argument, partial in zip(arguments, rule.partials, strict=True):
        if (own := argument.slopes) is None:
            continue
        if argument.value.shape != result.shape:
            positions = np.arange(argument.value.size).reshape(argument.value.shape)
            own = own[np.broadcast_to(positions, result.shape).ravel()]
        factor = np.broadcast_to(partial(*values, result), result.shape).ravel()
        scaled = own.data * factor.repeat(np.diff(own.indptr))
        own = sparse.csr_array((scaled, own.indices, own.indptr), own.shape)
        slopes = own if slopes is None else slopes + own
    return Jet(result, slopes)


def linear(weights: Any, arguments: Sequence[Jet], shape: tuple[int, ...]) -> Jet:
    """A sparse matrix of weights times the arguments' flattened entries, end to end."""
    value = (weights @ np.concatenate([each.value.ravel() for each in arguments])).reshape(shape)
    widths = [each.slopes.shape[1] for each in arguments if each.slopes is not None]
    if not widths:
        return Jet(value)
    blocks = [
        sparse.csr_array((each.value.size, widths[0])) if each.slopes is None else each.slopes
        for each in arguments
    ]
    return Jet(value, weights @ (blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, "csr")))
