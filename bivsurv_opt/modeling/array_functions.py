"""NumPy's functions on arrays of functionals: those that are smooth work, and the rest explain."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from sys import _getframe
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import NDArray
from scipy import sparse

from bivsurv_opt.errors import DataError
from bivsurv_opt.support.limits import require_memory

BYTES_PER_TERM = 200

# For each operator, the method of a quantity on its left, and of one on its right.
OPERATORS: dict[np.ufunc, tuple[str, str]] = {
    np.add: ("__add__", "__radd__"),
    np.subtract: ("__sub__", "__rsub__"),
    np.multiply: ("__mul__", "__rmul__"),
    np.divide: ("__truediv__", "__rtruediv__"),
    np.power: ("__pow__", "__rpow__"),
    np.matmul: ("__matmul__", "__rmatmul__"),
    np.negative: ("__neg__", "__neg__"),
    np.equal: ("__eq__", "__eq__"),
    np.less_equal: ("__le__", "__ge__"),
    np.greater_equal: ("__ge__", "__le__"),
    np.less: ("__lt__", "__gt__"),
    np.greater: ("__gt__", "__lt__"),
}
ENTRYWISE: dict[np.ufunc, Callable[[Any], Any]] = {
    np.log: lambda f: f.entrywise("log"),
    np.exp: lambda f: f.entrywise("exp"),
    np.sqrt: lambda f: f.entrywise("sqrt"),
    np.log2: lambda f: np.log(f) / np.log(2),
    np.log10: lambda f: np.log(f) / np.log(10),
    np.log1p: lambda f: np.log(1 + f),
    np.expm1: lambda f: np.exp(f) - 1,
    np.square: lambda f: f**2,
    np.reciprocal: lambda f: 1 / f,
}
REARRANGING = {
    *(np.broadcast_to, np.diagonal, np.expand_dims, np.flip, np.moveaxis, np.ravel, np.repeat),
    *(np.reshape, np.roll, np.squeeze, np.swapaxes, np.take, np.tile, np.transpose),
}
JOINING = {np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack}
MEASURING = {np.shape, np.ndim, np.size}


def apply_operator(quantity: Any, ufunc: np.ufunc, method: str, *inputs: Any, **more: Any) -> Any:
    """``__array_ufunc__``."""
    if ufunc not in OPERATORS | ENTRYWISE or method != "__call__":
        quantity.refuse(f"np.{ufunc.__name__}", "cp.abs(m[f]) <= 0.1")
    if more:
        raise DataError("An array cannot hold the result. Write a = a + f in place of a += f.")
    if ufunc in ENTRYWISE:
        return ENTRYWISE[ufunc](quantity)
    side = int(inputs[0] is not quantity)
    return getattr(quantity, OPERATORS[ufunc][side])(*inputs[:side], *inputs[side + 1 :])


def apply_function(quantity: Any, function: Any, _: Any, args: Any, keywords: Any) -> Any:
    """``__array_function__``."""
    if function in JOINING and hasattr(quantity, "stacked"):
        return quantity.stacked(args[0], lambda parts: function(parts, *args[1:], **keywords))
    if function in REARRANGING | MEASURING and args and args[0] is quantity:
        moved = function(quantity.positions(), *args[1:], **keywords)
        return moved if function in MEASURING else quantity.take(np.asarray(moved))
    if function not in COMBINING or not hasattr(quantity, "mixed"):
        quantity.refuse(f"np.{function.__name__}", "cp.norm(m[f]) <= 0.1")
    return COMBINING[function](*args, **keywords)


def as_objects(quantity: Any, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
    """``__array__``: the entries one by one."""
    # CVXPY has no protocol for foreign operands. It asks for an array, and then hides any error.
    if _getframe(1).f_globals.get("__name__", "").startswith("cvxpy"):
        quantity.refuse("A CVXPY function", "cp.norm(m[f]) <= 0.1")
    if dtype is not None and np.dtype(dtype).kind != "O":
        raise DataError(f"{quantity} is a number only under an estimate, as in fit.value(f).")
    entries = np.empty(quantity.shape, object)
    for index in np.ndindex(quantity.shape):
        entries[index] = quantity[index] if index else quantity
    return entries


def arranged(parts: list[Any], arrange: Callable[[list[Any]], Any]) -> Any:
    """Where a function that joins arrays takes each entry from, with the parts end to end."""
    starts = np.cumsum([0, *(part.size for part in parts)])
    pairs = zip(parts, starts, strict=False)
    return arrange([start + np.arange(part.size).reshape(part.shape) for part, start in pairs])


def total(f: Any, axis: int | None = None) -> Any:
    """``np.sum``."""
    f, axis = _along(f, axis)
    summed = _applied(sparse.csr_array(np.ones((1, f.shape[axis]))), f, axis, f"sum({f})")
    return np.squeeze(summed, axis)


def mean(f: Any, axis: int | None = None) -> Any:
    """``np.mean``."""
    return total(f, axis) / np.size(f, axis)


def average(f: Any, axis: int | None = None, weights: Any = None) -> Any:
    """``np.average``."""
    if weights is None:
        return mean(f, axis)
    if axis is not None and np.ndim(weights) == 1:
        return np.moveaxis(f, axis, -1) @ (np.asarray(weights) / np.sum(weights))
    return total(f * weights, axis) / np.sum(weights, axis)


def cumsum(f: Any, axis: int | None = None) -> Any:
    """``np.cumsum``."""
    f, axis = _along(f, axis)
    terms = len(f.terms.entry) if hasattr(f, "terms") else f.size
    require_memory(BYTES_PER_TERM * terms * f.shape[axis] // 2, "A cumulative sum")
    return _applied(sparse.csr_array(np.tri(f.shape[axis])), f, axis, f"cumsum({f})", f.labels)


def diff(f: Any, n: int = 1, axis: int = -1) -> Any:
    """``np.diff``. A difference has its later entry's label, and a second one the middle's."""
    f, axis = _along(f, axis)
    for _ in range(n):
        size = f.shape[axis]
        steps = sparse.eye_array(size, format="csr")
        labels = {name: _between(at, axis) for name, at in f.labels.items()}
        f = _applied(steps[1:] - steps[:-1], f, axis, f"diff({f})", labels)
    return f


class _Later(np.ndarray):
    """Labels that stand at the later end of a difference. Indexing and arithmetic keep the mark."""


def _between(labels: NDArray[Any], axis: int) -> NDArray[Any]:
    """A label for each pair of neighbours: the later and the earlier in turn, to stay centred."""
    earlier, later = (np.delete(np.asarray(labels), end, axis) for end in (-1, 0))
    is_marked = isinstance(labels, _Later)
    if (earlier == later).all():  # they run along another axis
        return later.view(_Later) if is_marked else later
    return earlier if is_marked else later.view(_Later)


def trace(f: Any) -> Any:
    """``np.trace``."""
    return total(np.diagonal(f), -1)


def trapezoid(f: Any, x: Any = None, dx: float = 1.0, axis: int = -1) -> Any:
    """``np.trapezoid``."""
    last = np.moveaxis(f, axis, -1)
    return total((last[..., 1:] + last[..., :-1]) * (dx if x is None else np.diff(x)) / 2, -1)


def product(weights: Any, f: Any, is_first: bool) -> Any:
    """``weights @ f`` if `is_first`, and otherwise ``f @ weights``, for a vector or a matrix."""
    axis = max(len(f.shape) - 2, 0) if is_first else len(f.shape) - 1
    matrix = np.atleast_2d(weights if is_first else weights.T)
    if weights.ndim not in (1, 2) or not f.shape or matrix.shape[1] != f.shape[axis]:
        raise DataError(
            f"@ needs a vector or a matrix that matches the functionals' shape, {f.shape}, and "
            f"the weights have shape {weights.shape}."
        )
    text = f"[{weights.size} values] @ ({f})" if is_first else f"({f}) @ [{weights.size} values]"
    result = _applied(sparse.csr_array(matrix), f, axis, text)
    return np.squeeze(result, axis) if weights.ndim == 1 else result


def inner(f: Any, g: Any) -> Any:
    """``f @ g``, for vectors or matrices of quantities."""
    if not {f.ndim, g.ndim} <= {1, 2} or f.shape[-1] != g.shape[0]:
        raise DataError(f"@ needs vectors or matrices that match, not {f.shape} and {g.shape}.")
    return total(f * g, -1) if g.ndim == 1 else total(f[..., None] * g, -2)


def cumprod(f: Any, axis: int | None = None) -> Any:
    """``np.cumprod``, in steps that each double the number of factors."""
    f, axis = _along(f, axis)
    lines, reach = np.moveaxis(f, axis, 0), 1
    while reach < len(lines):
        lines, reach = np.concatenate([lines[:reach], lines[reach:] * lines[:-reach]]), 2 * reach
    return np.moveaxis(lines, 0, axis)


def _along(f: Any, axis: int | None) -> tuple[Any, int]:
    if axis is None:
        return f.ravel(), 0
    try:
        return f, normalize_axis_index(axis, len(f.shape))
    except (TypeError, ValueError) as error:
        raise DataError(f"{f} has shape {f.shape}, and so no axis {axis!r}.") from error


def _applied(matrix: Any, f: Any, axis: int, text: str, labels: Any = None) -> Any:
    """A sparse matrix times each line of `f` along one axis."""
    before, after = f.shape[:axis], f.shape[axis + 1 :]
    weights = sparse.kron(sparse.eye_array(prod(before)), matrix, "csr")
    weights = sparse.kron(weights, sparse.eye_array(prod(after)), "csr")
    return f.mixed(weights, (*before, matrix.shape[0], *after), text, labels or {})


COMBINING: dict[Any, Callable[..., Any]] = {
    np.sum: total,
    np.mean: mean,
    np.average: average,
    np.cumsum: cumsum,
    np.prod: lambda f, axis=None: np.take(cumprod(f, axis), -1, axis or 0),
    np.cumprod: cumprod,
    np.outer: lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    np.diff: diff,
    np.trace: trace,
    np.trapezoid: trapezoid,
    np.dot: lambda a, b: a @ b if np.ndim(a) and np.ndim(b) else a * b,
}
