"""Arrays that carry their first derivatives through arithmetic, and the way back to second ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at


class Jet(NamedTuple):
    """Values, and a dense or sparse matrix of the flattened values' slopes in some inputs.

    The matrix is None for a constant, and where only the values are wanted.
    """

    value: Floats
    slopes: Any = None


class Rule(NamedTuple):
    """A function that acts entry by entry, and its partial derivative in each argument.

    A derivative takes the arguments, and then the function's value.

    Attributes:
        second: The second derivatives that are not zero, by the positions of their two arguments.
    """

    function: np.ufunc
    partials: tuple[Callable[..., Any], ...]
    second: Mapping[tuple[int, int], Callable[..., Any]] = MappingProxyType({})


RULES = {
    "add": Rule(np.add, (lambda a, b, y: 1.0, lambda a, b, y: 1.0)),
    "subtract": Rule(np.subtract, (lambda a, b, y: 1.0, lambda a, b, y: -1.0)),
    "multiply": Rule(
        np.multiply, (lambda a, b, y: b, lambda a, b, y: a), {(0, 1): lambda a, b, y: 1.0}
    ),
    "divide": Rule(
        np.divide,
        (lambda a, b, y: 1 / b, lambda a, b, y: -y / b),
        {(0, 1): lambda a, b, y: -1 / b**2, (1, 1): lambda a, b, y: 2 * y / b**2},
    ),
    "power": Rule(
        np.power,
        (
            lambda a, b, y: np.where(b == 0, 0, b * a ** (b - 1)),
            lambda a, b, y: np.where(y == 0, 0, y * np.log(a)),
        ),
        {
            (0, 0): lambda a, b, y: b * (b - 1) * a ** (b - 2),
            (0, 1): lambda a, b, y: a ** (b - 1) * (1 + b * np.log(a)),
            (1, 1): lambda a, b, y: y * np.log(a) ** 2,
        },
    ),
    "log": Rule(np.log, (lambda a, y: 1 / a,), {(0, 0): lambda a, y: -1 / a**2}),
    "exp": Rule(np.exp, (lambda a, y: y,), {(0, 0): lambda a, y: y}),
    "sqrt": Rule(np.sqrt, (lambda a, y: 0.5 / y,), {(0, 0): lambda a, y: -0.25 / (a * y)}),
}


def entrywise(rule: Rule, arguments: Sequence[Jet]) -> Jet:
    """The chain rule, for arguments that broadcast."""
    values = [each.value for each in arguments]
    result, slopes = np.asarray(rule.function(*values)), None
    for argument, partial in zip(arguments, rule.partials, strict=True):
        if argument.slopes is not None:
            own = _scaled(argument, partial(*values, result), result.shape)
            slopes = own if slopes is None else slopes + own
    return Jet(result, slopes)


def backward(
    rule: Rule, arguments: Sequence[Jet], result: Floats, weights: Floats
) -> tuple[list[Floats], list[Any]]:
    """For the sum of a result's entries times these weights: its slope in each argument's entries,
    and what the rule's own curvature adds to its Hessian in the inputs."""
    values, shape, hessians = [*(each.value for each in arguments), result], result.shape, []

    def weighted(derivative: Callable[..., Any]) -> Floats:
        product = weights.reshape(shape) * derivative(*values)
        return np.where(np.isfinite(product), product, 0)

    for (i, j), second in rule.second.items():
        if arguments[i].slopes is not None and arguments[j].slopes is not None:
            part = _scaled(arguments[i], 1.0, shape).T @ _scaled(
                arguments[j], weighted(second), shape
            )
            hessians.append(part if i == j else part + part.T)
    pairs = zip(arguments, rule.partials, strict=True)
    return [
        sum_at(_sources(a, shape), weighted(d).ravel(), a.value.size) for a, d in pairs
    ], hessians


def _sources(argument: Jet, shape: tuple[int, ...]) -> Ints:
    """The argument's entry that broadcasting puts at each flat position of this shape."""
    positions = np.arange(argument.value.size).reshape(argument.value.shape)
    return np.broadcast_to(positions, shape).ravel()


def _scaled(argument: Jet, factor: Any, shape: tuple[int, ...]) -> Any:
    """An argument's slopes, broadcast to a shape, with each row times its factor."""
    own, factor = argument.slopes, np.broadcast_to(factor, shape).ravel()
    own = own if argument.value.shape == shape else own[_sources(argument, shape)]
    if isinstance(own, np.ndarray):
        return np.where(own == 0, 0, own * factor[:, None])
    scaled = own.data * factor.repeat(np.diff(own.indptr))
    return sparse.csr_array((scaled, own.indices, own.indptr), own.shape)


def linear(weights: Any, arguments: Sequence[Jet], shape: tuple[int, ...]) -> Jet:
    """A sparse matrix of weights times the arguments' flattened entries, end to end."""
    value = (weights @ np.concatenate([each.value.ravel() for each in arguments])).reshape(shape)
    some = next((each.slopes for each in arguments if each.slopes is not None), None)
    if some is None:
        return Jet(value)
    is_dense = isinstance(some, np.ndarray)
    zeros: Any = np.zeros if is_dense else sparse.csr_array
    blocks = [
        zeros((each.value.size, some.shape[1])) if each.slopes is None else each.slopes
        for each in arguments
    ]
    if len(blocks) > 1:
        blocks = [np.vstack(blocks) if is_dense else sparse.vstack(blocks, "csr")]
    return Jet(value, weights @ blocks[0])
