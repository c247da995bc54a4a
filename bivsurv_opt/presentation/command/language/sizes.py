"""How much a text may ask for. What can multiply a size is weighed before it is done."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from bivsurv_opt.errors import LimitError
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.modeling.quantities import Quantity, shared_shape
from bivsurv_opt.modeling.ranks import KendallTau, SpearmanRho
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.rows import Comparison, JoinedRows, Rows
from bivsurv_opt.modeling.smooth import SmoothFunction, Step
from bivsurv_opt.modeling.smooth_rows import SmoothRows

MOST_ENTRIES = 10_000  # in one array
MOST_TERMS = 5_000_000  # numbers and boxes, in all the steps of all the statements together
PER_EXPECTATION = 100  # as many boxes cost about the time that one does


@dataclass
class Budget:
    """The terms that may still be made."""

    left: float = MOST_TERMS

    def require(self, terms: float) -> None:
        """Refuse a step that may make this many."""
        if terms > self.left:
            raise LimitError(
                f"The constraints come to more than {MOST_TERMS:,} terms. State them in Python."
            )

    def spend(self, made: Any) -> None:
        """Count what a step has made."""
        entries = extent(shape_of(made))
        terms = depth_of(made) * (entries if isinstance(made, tuple) else require_entries(entries))
        self.require(terms)
        self.left -= terms


def require_entries(count: float) -> float:
    """Refuse an array of this many entries."""
    if not count <= MOST_ENTRIES:
        raise LimitError(
            f"An array has {count:,.0f} entries, and the limit is {MOST_ENTRIES:,}. Use fewer, or "
            "state the constraint in Python."
        )
    return count


def extent(shape: tuple[int, ...]) -> int:
    """The entries of an array, with an empty axis counted as one.

    An empty array costs nothing to hold, but summing its empty axis away fills all the others.

    >>> extent((0, 100, 100))
    10000
    """
    return prod(max(length, 1) for length in shape)


def shape_of(value: Any) -> tuple[int, ...]:
    """The shape of an array, of a comparison's rows, or of a list of those."""
    if isinstance(value, list | tuple):
        return len(value), *max(map(shape_of, value), key=extent, default=())
    if isinstance(value, Rows):
        return (len(value),)
    return value.shape if isinstance(value, np.ndarray | Quantity) else ()


def depth_of(value: Any) -> int:
    """The most terms in any one entry."""
    if isinstance(value, list | tuple):
        return max(map(depth_of, value), default=1)
    if isinstance(value, Ratio):
        return depth_of(value.numerator) + depth_of(value.denominator)
    if isinstance(value, Comparison):
        return depth_of(value.form)
    if isinstance(value, JoinedRows):
        return depth_of(value.parts)
    if isinstance(value, SmoothRows):
        return depth_of(value.quantity)
    if isinstance(value, SmoothFunction):
        return _depth_of_tangent(value)
    if isinstance(value, KendallTau | SpearmanRho):
        return PER_EXPECTATION
    if isinstance(value, Form):
        boxes = int(np.bincount(value.terms.entry).max(initial=1))
        return boxes + PER_EXPECTATION * len(value.integrals)
    return 1


def _depth_of_tangent(function: SmoothFunction) -> int:
    """An entry's tangent has the terms of every entry that it is made from."""
    depths: list[int] = []
    for step in function.steps:
        if not isinstance(step, Step):
            depths.append(depth_of(step))
        elif step.weights is None:
            depths.append(sum(depths[k] for k in step.positions))
        else:
            most = int(np.diff(step.weights.indptr).max(initial=1))
            depths.append(most * max(depths[k] for k in step.positions))
    return depths[-1]


def unchanged(*_: Any, **__: Any) -> float:
    """For a step that makes no more than it is given."""
    return 0


def broadcast(*values: Any, **named: Any) -> float:
    """For a step that broadcasts its arguments."""
    given = (*values, *named.values())
    return require_entries(extent(shared_shape(*map(shape_of, given)))) * sum(map(depth_of, given))


def of_ends(*pairs: Any, **named: Any) -> float:
    """For a step that broadcasts the ends in its arguments."""
    given = (pair for pair in (*pairs, *named.values()) if shape_of(pair))
    return broadcast(*(end for pair in given for end in pair))


def of_product(left: Any, right: Any) -> float:
    """For ``@``."""
    first, second = shape_of(left), shape_of(right)
    if max(len(first), len(second)) > 2 and not any(isinstance(v, Quantity) for v in (left, right)):
        raise LimitError("@ takes vectors and matrices of numbers, and no more dimensions.")
    inner = max((*first[-1:], 1))
    return (
        require_entries(extent(first) * extent(second) / inner**2) * inner * depth_of([left, right])
    )


def of_outer(a: Any, b: Any) -> float:
    """For ``outer``."""
    return require_entries(extent(shape_of(a)) * extent(shape_of(b)))


def of_cumsum(a: Any, axis: Any = None) -> float:
    """For ``cumsum``, in which each entry may hold all the others."""
    shape = shape_of(a)
    length = extent(shape) if axis is None else max(shape, default=1)
    return extent(shape) * length * depth_of(a) if isinstance(a, Quantity) else 0


def of_diff(a: Any, n: Any = 1, axis: Any = -1) -> float:
    """For ``diff``, each order of which doubles the terms."""
    return extent(shape_of(a)) * depth_of(a) * 2.0 ** min(n, 100) + n


def of_arange(start: Any, stop: Any = None, step: Any = 1) -> float:
    """For ``arange``."""
    return require_entries(max((start if stop is None else stop - start) / step, 0))


def of_linspace(start: Any, stop: Any, num: Any = 50) -> float:
    """For ``linspace``."""
    return require_entries(broadcast(start, stop) / 2 * max(num, 0))
