"""Smooth functions of functionals, such as an odds ratio, with exact first derivatives."""

from __future__ import annotations

import operator
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import prod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import array_functions, derivatives, forms
from bivsurv_opt.modeling.derivatives import RULES, Jet
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.modeling.quantities import (
    Quantity,
    in_group,
    in_words,
    operand,
    shared_shape,
)
from bivsurv_opt.modeling.rows import Rows, abridged, shared_labels
from bivsurv_opt.modeling.smooth_rows import SmoothRows
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.support.atoms import ROUNDING
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid

LINEAR = "linear"  # the operation that indexes, stacks, sums and differences
OPERATORS: dict[str, tuple[Callable[..., Any], str]] = {
    "add": (operator.add, "+"),
    "subtract": (operator.sub, "−"),
    "multiply": (operator.mul, "×"),
    "divide": (operator.truediv, "/"),
    "power": (operator.pow, "^"),
}
LONGEST_TEXT = 400
MOST_DENSE = 5000  # slopes of one step


class Differentiable(Quantity):
    """A quantity that takes arithmetic. A subclass overrides the steps that keep its own kind."""

    labels: dict[str, Any]

    @property
    @abstractmethod
    def groups(self) -> set[str]:
        """The labels that it mentions, with `POOLED` if some part of it has none."""

    def expanded(self, distribution: Distribution | None) -> tuple[Form, Bools]:
        """Its tangent, and which entries have one. The others are constant at their values.

        The form has the same boxes and groups at every distribution, so that a problem keeps its
        cells. With no distribution, only those have a meaning.
        """
        return self.as_argument().expanded(distribution)

    def tangent(self, distribution: Distribution) -> Form:
        form, has_one = self.expanded(distribution)
        return form if has_one.all() else super().tangent(distribution)

    def curvature(self, distribution: Distribution, weights: Floats) -> tuple[Form, Any]:
        """The tangents of its inputs, and the Hessian in those of `weights` @ its entries."""
        whole = self.mixed(sparse.eye_array(self.size), self.shape, self.text, {})
        return whole.curvature(distribution, weights)

    def as_argument(self) -> Differentiable:
        """The same quantity, as a `SmoothFunction` holds it."""
        return self

    def known(self, grid: Grid) -> Floats | None:
        """Its value, if the margins that a problem fixes determine that."""
        return None

    def mixed(self, weights: Any, shape: tuple[int, ...], text: str, labels: dict[str, Any]) -> Any:
        """A matrix of weights times the flattened entries, in an array of this shape."""
        return SmoothFunction(
            LINEAR, (self.as_argument(),), shape, text, labels, sparse.csr_array(weights)
        )

    def take(self, source: Ints) -> Any:
        labels = {name: np.ravel(at)[source] for name, at in self.labels.items()}
        chosen = sparse.eye_array(self.size, format="csr")[source.ravel()]
        return self.mixed(chosen, source.shape, self.text, labels)

    def stacked(self, parts: Iterable[Any], arrange: Callable[[list[Ints]], Ints]) -> Any:
        """Quantities and numbers in one array, as a function arranges arrays of their shapes."""
        each = [_argument(operand(part, ())) for part in parts]
        size, source = sum(part.size for part in each), array_functions.arranged(each, arrange)
        text = f"[{abridged([_text(part) for part in each], ', ')}]"
        labels = shared_labels([getattr(part, "labels", {}) for part in each])
        labels = {name: at[source] for name, at in labels.items()}
        chosen = sparse.eye_array(size, format="csr")[source.ravel()]
        return SmoothFunction(LINEAR, tuple(each), source.shape, text, labels, chosen)

    def sum(self, axis: int | None = None) -> Any:
        """Add up the entries.

        Parameters
        ----------
        axis : int, optional
            The axis along which to add, as in NumPy. By default all entries are added.

        Returns
        -------
        Functional
            The sum. It is a smooth function if the entries are not linear.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival([[1], [2]], [1, 2, 3]).sum(axis=0).shape
        (3,)
        """
        return array_functions.total(self, axis)

    def mean(self, axis: int | None = None) -> Any:
        """Average the entries.

        Parameters
        ----------
        axis : int, optional
            The axis along which to average, as in NumPy. By default all entries are averaged.

        Returns
        -------
        Functional
            The mean. It is a smooth function if the entries are not linear.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival([[1], [2]], [1, 2, 3]).mean(axis=1).shape
        (2,)
        """
        return array_functions.mean(self, axis)

    def cumsum(self, axis: int | None = None) -> Any:
        """Form the running sums of the entries.

        Parameters
        ----------
        axis : int, optional
            The axis along which to add, as in NumPy. By default the entries are flattened first.

        Returns
        -------
        Functional
            The running sums. They are a smooth function if the entries are not linear.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Survival([[1], [2]], [1, 2, 3]).cumsum().shape
        (6,)
        """
        return array_functions.cumsum(self, axis)

    def entrywise(self, operation: str) -> SmoothFunction:
        """One of the functions in `RULES`, of each entry."""
        return applied(operation, self)

    def compared(self, sense: int, other: Any) -> Rows:
        return SmoothRows.between(self, sense, operand(other, self.shape))

    def __add__(self, other: Any) -> Any:
        return applied("add", self, operand(other, self.shape))

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __sub__(self, other: Any) -> Any:
        return applied("subtract", self, operand(other, self.shape))

    def __rsub__(self, other: Any) -> Any:
        return applied("subtract", operand(other, self.shape), self)

    def __mul__(self, other: Any) -> Any:
        other = operand(other, self.shape)
        factors = (self, other) if isinstance(other, Quantity) else (other, self)
        return applied("multiply", *factors)

    def __rmul__(self, other: Any) -> Any:
        return self * other

    def __truediv__(self, other: Any) -> Any:
        return applied("divide", self, self._divisor(other))

    def __rtruediv__(self, other: Any) -> Any:
        return applied("divide", operand(other, self.shape), self)

    def _divisor(self, other: Any) -> Any:
        other = operand(other, self.shape)
        if not isinstance(other, Quantity) and not other.all():
            raise DataError(f"{self.text} is divided by 0. Give another divisor.")
        return other

    def __pow__(self, other: Any) -> Any:
        other = operand(other, self.shape)
        if not isinstance(other, Quantity) and not other.shape and abs(other) == 1:
            return self if other == 1 else 1 / self
        return applied("power", self, other)

    def __rpow__(self, other: Any) -> Any:
        return applied("power", operand(other, self.shape), self)

    def __neg__(self) -> Any:
        return replace(self * -1, text=f"−({self.text})")

    def __matmul__(self, other: Any) -> Any:
        other = operand(other, ())
        if isinstance(other, Quantity):
            return array_functions.inner(self, other)
        return array_functions.product(other, self, is_first=False)

    def __rmatmul__(self, other: Any) -> Any:
        other = operand(other, ())
        if isinstance(other, Quantity):
            return array_functions.inner(other, self)
        return array_functions.product(other, self, is_first=True)


class Step(NamedTuple):
    """One operation of a smooth function, on the results of earlier steps at these positions."""

    operation: str
    positions: tuple[int, ...]
    shape: tuple[int, ...]
    weights: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class SmoothFunction(Differentiable):
    """A smooth function of functionals: what products, powers and `np.log` of them give.

    Its value is NaN or infinite wherever NumPy's would be.

    Attributes:
        operation: A key of `RULES`, or `LINEAR`.
        arguments: Arrays of numbers, functionals, rank correlations and other smooth functions.
        weights: For `LINEAR`, the matrix that multiplies the arguments' entries, end to end.
    """

    operation: str
    arguments: tuple[Any, ...]
    _shape: tuple[int, ...]
    text: str
    labels: dict[str, Any] = field(default_factory=dict)
    weights: Any = None

    def __post_init__(self) -> None:
        if len(text := self.text) > LONGEST_TEXT:
            half = LONGEST_TEXT // 2 - 2
            object.__setattr__(self, "text", f"{text[:half]} … {text[-half:]}")

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @cached_property
    def steps(self) -> tuple[Any, ...]:
        """Its inputs and a `Step` for each operation, in an order in which they can be done.

        A part that is used twice is listed once. Nothing recurses, since sums can be long.
        """
        position: dict[int, int] = {}
        steps: list[Any] = []
        waiting: list[Any] = [self]
        while waiting:
            part = waiting[-1]
            arguments = part.arguments if isinstance(part, SmoothFunction) else ()
            if missing := [each for each in arguments if id(each) not in position]:
                waiting += missing[::-1]
            elif id(waiting.pop()) not in position:
                position[id(part)], at = len(steps), tuple(position[id(a)] for a in arguments)
                steps.append(Step(part.operation, at, part.shape, part.weights) if at else part)
        return tuple(steps)

    @property
    def inputs(self) -> list[Differentiable]:
        """The functionals and rank correlations of which it is a function."""
        return [step for step in self.steps if isinstance(step, Differentiable)]

    @property
    def groups(self) -> set[str]:
        return set().union(*(each.groups for each in self.inputs))

    @property
    def key(self) -> Hashable:
        return tuple(map(_key, self.steps))

    def __reduce__(self) -> tuple[Any, ...]:
        return assembled, (self.steps, self.text, self.labels)

    def within(self, label: Any) -> SmoothFunction:
        steps = [s.within(label) if isinstance(s, Quantity) else s for s in self.steps]
        return assembled(steps, in_group(self.text, label_of(label)), self.labels)

    def under(self, distribution: Distribution) -> Floats:
        values = [_cleaned(each, each.under(distribution)) for each in self.inputs]
        return self._run([Jet(value) for value in values])[-1].value

    def _run(self, inputs: list[Jet]) -> list[Jet]:
        given, results = iter(inputs), list[Jet]()
        with np.errstate(all="ignore"):
            for step in self.steps:
                if not isinstance(step, Step):
                    results.append(next(given) if isinstance(step, Quantity) else Jet(step))
                    continue
                arguments = [results[k] for k in step.positions]
                results.append(
                    derivatives.linear(step.weights, arguments, step.shape)
                    if step.operation == LINEAR
                    else derivatives.entrywise(RULES[step.operation], arguments)
                )
        return results

    def _with_slopes(self, at: Floats) -> list[Jet]:
        """The result of every step, where the inputs' entries, end to end, have these values."""
        stops = np.cumsum([0, *(each.size for each in self.inputs)])
        # For a few entries, making a sparse array costs far more than the arithmetic does.
        is_small = len(at) * max(prod(step.shape) for step in self.steps) <= MOST_DENSE
        unit: Any = np.eye if is_small else partial(sparse.eye_array, format="csr")
        spans = zip(self.inputs, stops, stops[1:], strict=False)
        return self._run(
            [Jet(at[a:b].reshape(x.shape), unit(b - a, len(at), k=a)) for x, a, b in spans]
        )

    def curvature(self, distribution: Distribution, weights: Floats) -> tuple[Form, Any]:
        inputs = forms.joined(*(each.expanded(distribution)[0] for each in self.inputs))
        results = self._with_slopes(_cleaned(inputs, forms.value_of(inputs, distribution)))
        slopes = [*(np.zeros(each.value.size) for each in results[:-1]), weights]
        hessians = []
        for k, step in reversed([*enumerate(self.steps)]):
            if not isinstance(step, Step):
                continue
            arguments = [results[at] for at in step.positions]
            if step.operation == LINEAR:
                stops = np.cumsum([each.value.size for each in arguments])
                shares = np.split(slopes[k] @ step.weights, stops[:-1])
            else:
                rule, value = RULES[step.operation], results[k].value
                with np.errstate(all="ignore"):
                    shares, parts = derivatives.backward(rule, arguments, value, slopes[k])
                hessians += parts
            for at, share in zip(step.positions, shares, strict=True):
                slopes[at] += share
        hessian = sparse.csr_array(sum(hessians) if hessians else (inputs.constant.size,) * 2)
        hessian.data[~np.isfinite(hessian.data)] = 0
        return inputs, hessian

    def expanded(self, distribution: Distribution | None) -> tuple[Form, Bools]:
        tangents = [each.expanded(distribution) for each in self.inputs]
        inputs = forms.joined(*(form for form, _ in tangents))
        count = inputs.constant.size
        if distribution is None:
            nothing = sparse.csr_array((self.size, count))
            return _composed(nothing, inputs, np.zeros(self.shape)), np.ones(self.shape, bool)
        at = _cleaned(inputs, forms.value_of(inputs, distribution))
        value, slopes = self._with_slopes(at)[-1]
        slopes = sparse.csr_array(slopes)
        with np.errstate(all="ignore"):
            constant = value.ravel() - slopes @ at
        has_one = np.isfinite(constant)
        slopes.data[~has_one.repeat(np.diff(slopes.indptr))] = 0
        slopes.eliminate_zeros()
        constant = np.where(has_one, constant, value.ravel()).reshape(self.shape)
        return _composed(slopes, inputs, constant), has_one.reshape(self.shape)

    def simplified(self, grid: Grid) -> Any:
        """With numbers for the inputs that fixed margins determine, which may make it linear."""
        results: list[Any] = []
        for step in self.steps:
            if isinstance(step, Differentiable):
                known = step.known(grid)
                results.append(step.simplified(grid) if known is None else known)
            else:
                results.append(step)
        if all(map(operator.is_, results, self.steps)):
            return self
        for k, step in enumerate(results):
            if isinstance(step, Step):
                results[k] = self._redone(step, [results[at] for at in step.positions])
        return results[-1]

    def _redone(self, step: Step, arguments: list[Any]) -> Any:
        """A step by the arguments' own arithmetic, which keeps what is linear linear."""
        is_numbers = not any(isinstance(each, Quantity) for each in arguments)
        if step.operation == LINEAR:
            flat: Any = np.concatenate([np.ravel(each) for each in arguments])
            if is_numbers:
                return (step.weights @ flat).reshape(step.shape)
            return flat.mixed(step.weights, step.shape, self.text, {})
        if is_numbers:
            with np.errstate(all="ignore"):
                return np.asarray(RULES[step.operation].function(*arguments))
        try:
            return RULES[step.operation].function(*arguments)
        except DataError as error:
            raise DataError(
                f"{self.text} is undefined under the fixed margins, which make a denominator or "
                "the argument of a logarithm 0. Leave out the times at which that happens."
            ) from error


def applied(operation: str, *given: Any) -> SmoothFunction:
    """One of the functions in `RULES`, of quantities and arrays that broadcast."""
    arguments = tuple(map(_argument, given))
    shape = shared_shape(*(each.shape for each in arguments))
    labels = {
        name: np.broadcast_to(at, shape, subok=True)
        for each in arguments[::-1]
        for name, at in getattr(each, "labels", {}).items()
    }
    if operation in OPERATORS:
        first, second = map(_text, arguments)
        if operation != "add":
            second = _bracketed(second)
            first = first if operation == "subtract" else _bracketed(first)
        text = f"{first} {OPERATORS[operation][1]} {second}"
    else:
        text = f"{operation}({arguments[0].text})"
    return SmoothFunction(operation, arguments, shape, text, labels)


def assembled(steps: Sequence[Any], text: str, labels: dict[str, Any]) -> SmoothFunction:
    """The smooth function that has these `SmoothFunction.steps`."""
    parts: list[Any] = []
    for step in steps:
        if isinstance(step, Step):
            arguments = tuple(parts[k] for k in step.positions)
            parts.append(
                SmoothFunction(step.operation, arguments, step.shape, text, {}, step.weights)
            )
        else:
            parts.append(step)
    return replace(parts[-1], labels=labels)


def _argument(value: Any) -> Any:
    if isinstance(value, Differentiable):
        return value.as_argument()
    if isinstance(value, Quantity):
        value.refuse("Arithmetic", "m[f] ** 2 <= m[g]")
    return value


def _text(value: Any) -> str:
    return value.text if isinstance(value, Quantity) else in_words(value)


def _bracketed(text: str) -> str:
    is_compound = text.startswith("−") or any(f" {s} " in text for _, s in OPERATORS.values())
    return f"({text})" if is_compound else text


def _key(step: Any) -> Hashable:
    if isinstance(step, Quantity):
        return step.key
    if not isinstance(step, Step):
        return step.shape, step.tobytes()
    if (weights := step.weights) is None:
        return step
    return *step[:-1], *(each.tobytes() for each in (weights.data, weights.indices, weights.indptr))


def _cleaned(quantity: Any, value: Floats) -> Floats:
    """An input's value, with 0 for the rounding that differences of probabilities leave."""
    if not isinstance(quantity, Form):
        return np.asarray(value)
    size = np.zeros(quantity.constant.size)
    np.maximum.at(size, quantity.terms.entry, np.abs(quantity.terms.scale))
    return np.where(np.abs(value) <= ROUNDING * size.reshape(quantity.shape), 0.0, value)


def _composed(slopes: Any, inputs: Form, constant: Floats) -> Form:
    """`slopes` @ the inputs + a constant, with each box once in an entry, and none left out."""
    form, terms = forms.combined(slopes, inputs), inputs.terms
    unused = (np.bincount(slopes.indices, minlength=slopes.shape[1]) == 0)[terms.entry]
    idle = (unused | (terms.scale == 0)).nonzero()[0]
    terms = terms.joined(form.terms, terms.taken(idle, 0 * idle, np.zeros(len(idle))))
    group = () if terms.group is None else (np.unique(terms.group, return_inverse=True)[1],)
    keys = np.vstack([terms.lower, terms.upper, *group, terms.entry])
    order = np.lexsort(keys)
    is_first = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))[
        : len(order)
    ]
    first = is_first.nonzero()[0]
    scale = np.add.reduceat(terms.scale[order], first)
    terms = terms.taken(order[first], terms.entry[order[first]], scale)
    return Form(terms, form.constant + constant.ravel(), form.integrals).reshaped(constant.shape)
