"""Linear functions of a distribution, which know no grid."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import array_functions, forms
from bivsurv_opt.modeling.forms import Capped, Form, Integral
from bivsurv_opt.modeling.quantities import (
    SIGNS,
    Quantity,
    finite,
    in_group,
    in_words,
    lined_up,
    numbers,
    operand,
    require_quantity,
    shared_shape,
)
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.rows import Comparison, abridged, shared_labels
from bivsurv_opt.samples.groups import known_label, label_of
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, ORDINALS, time_names
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.terms import NO_TERMS, POOLED, Terms

Integrand = Callable[..., ArrayLike]
Ends = tuple[ArrayLike, ArrayLike]
Fields = tuple[Terms, Floats, tuple[()], dict[str, Any], str]

WHOLE, ENDS = (-np.inf, np.inf), ("left", "right")


@dataclass(frozen=True, eq=False, repr=False)
class Functional(Form, Quantity):
    """One linear function of the joint distribution, or an array of them.

    Functionals add, subtract and scale, and broadcast like NumPy arrays. Comparing one with a
    number, an array or another functional by ``==``, ``<=`` or ``>=`` gives a constraint.
    ``w @ f`` and NumPy's linear functions, such as ``np.diff``, give functionals again, and
    dividing one by another gives a `Ratio`.
    """

    labels: dict[str, Any] = field(default_factory=dict)
    text: str = "functional"

    def under(self, distribution: Distribution) -> Floats:
        return forms.value_of(self, distribution)

    def evaluate(
        self,
        survival: Callable[..., Floats],
        points: Callable[[], tuple[Floats, Floats]],
    ) -> Floats:
        """The value under a survival function; `points` gives its atoms and masses if needed."""
        for label in self.groups - {POOLED}:
            known_label(label, ())
        value = self.constant + forms.sum_of_boxes(self, survival)
        for integral in self.integrals:
            where, mass = points()
            value = value + integral.scale * (integral.at(*where) @ mass)
        return value

    def take(self, source: Ints) -> Functional:
        form = forms.taken(self, source)
        labels = {name: np.ravel(at)[source] for name, at in self.labels.items()}
        return Combination(form.terms, form.constant, form.integrals, labels, self.text)

    def within(self, label: Any) -> Functional:
        form = forms.within(self, label := label_of(label))
        text = in_group(self.text, label)
        return Combination(form.terms, form.constant, form.integrals, self.labels, text)

    def mixed(
        self, weights: Any, shape: tuple[int, ...], text: str, labels: dict[str, Any]
    ) -> Functional:
        """A matrix of weights times the flattened entries, in an array of this shape."""
        form = forms.combined(weights, self).reshaped(shape)
        return Combination(form.terms, form.constant, form.integrals, labels, text)

    @staticmethod
    def stacked(parts: Iterable[Any], arrange: Callable[[list[Ints]], Ints]) -> Functional:
        """Functionals and numbers in one array, as a function arranges arrays of their shapes."""
        each = [as_functional(part) for part in parts]
        starts = np.cumsum([0, *(part.constant.size for part in each)])
        source = arrange([part.positions() + k for part, k in zip(each, starts, strict=False)])
        form, labels = forms.joined(*each), shared_labels([part.labels for part in each])
        text = f"[{abridged([part.text for part in each], ', ')}]"
        return Combination(form.terms, form.constant, form.integrals, labels, text).take(source)

    def sum(self, axis: int | None = None) -> Functional:
        """The sum of all entries, or along one axis."""
        return array_functions.total(self, axis)

    def mean(self, axis: int | None = None) -> Functional:
        """The mean of all entries, or along one axis."""
        return array_functions.mean(self, axis)

    def cumsum(self, axis: int | None = None) -> Functional:
        """The running sums of all entries, or along one axis."""
        return array_functions.cumsum(self, axis)

    def __matmul__(self, other: ArrayLike) -> Functional:
        return array_functions.product(finite(other), self, is_first=False)

    def __rmatmul__(self, other: ArrayLike) -> Functional:
        return array_functions.product(finite(other), self, is_first=True)

    def __add__(self, other: Functional | ArrayLike) -> Functional:
        other = as_functional(operand(other, self.shape))
        shape = shared_shape(self.shape, other.shape)
        first, second = self.broadcast(shape), other.broadcast(shape)
        return Combination(
            Terms.joined(first.terms, second.terms),
            np.asarray(first.constant + second.constant),
            first.integrals + second.integrals,
            second.labels | first.labels,
            f"{self.text} + {other.text}",
        )

    def __mul__(self, other: ArrayLike) -> Functional:
        if isinstance(other, Functional):
            self.refuse("A product of functionals", "m[f] ** 2 <= m[g]")
        factor = finite(operand(other, self.shape))
        whole = self.broadcast(shared_shape(self.shape, factor.shape))
        each = np.broadcast_to(factor, whole.shape)
        return Combination(
            replace(whole.terms, scale=whole.terms.scale * each.ravel()[whole.terms.entry]),
            np.asarray(whole.constant * each),
            tuple(replace(part, scale=part.scale * each) for part in whole.integrals),
            whole.labels,
            f"{in_words(factor)} × ({self.text})",
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Functional:
        return replace_text(self * -1, f"−({self.text})")

    def __sub__(self, other: Functional | ArrayLike) -> Functional:
        other = as_functional(operand(other, self.shape))
        return replace_text(self + other * -1, f"{self.text} − {other.text}")

    def __rsub__(self, other: ArrayLike) -> Functional:
        return as_functional(operand(other, self.shape)) - self

    def __truediv__(self, other: Functional | ArrayLike) -> Any:
        if isinstance(other, Functional):
            shape, text = shared_shape(self.shape, other.shape), f"({self.text}) / ({other.text})"
            return Ratio(self.broadcast(shape), other.broadcast(shape), text)
        if not (divisor := finite(operand(other, self.shape))).all():
            raise DataError(f"{self.text} is divided by 0. Give another divisor.")
        return self * (1 / divisor)

    def __rtruediv__(self, other: ArrayLike) -> Ratio:
        return as_functional(operand(other, self.shape)) / self

    def compared(self, sense: int, other: Any) -> Comparison:
        return compare(self, sense, as_functional(other))

    def refuse(self, operation: str, in_cvxpy: str) -> NoReturn:
        raise DataError(
            f"{operation} is not linear, so it does not apply to a bare functional. Write a convex "
            f"constraint in CVXPY, where m[f] is a functional's value, as in lambda m: {in_cvxpy}."
        )

    __repr__ = Quantity.__repr__


class Combination(Functional):
    """What arithmetic gives. Python turns a comparison round when its right side is of a subclass
    of its left, which would flip the sign of a dual, so no value is a bare `Functional`."""


class Probability(Functional):
    """P(a < T1 ≤ b, c < T2 ≤ d), for ``first=(a, b)`` and ``second=(c, d)``.

    An axis that is left out is unrestricted. The ends may be arrays. Further lifetimes follow in
    order, or by the names `third`, `fourth` and so on.

    >>> Probability(first=(0, 30))
    P(0 < T1 ≤ 30, -inf < T2 ≤ inf)
    >>> Probability(second=(0, 6), fourth=(12, 24))
    P(0 < T2 ≤ 6, 12 < T4 ≤ 24)
    """

    def __init__(
        self, first: Ends = WHOLE, second: Ends = WHOLE, *further: Ends, **named: Ends
    ) -> None:
        sides = dict(enumerate((first, second, *further), 1))
        for name, ends in named.items():
            if name not in ORDINALS[len(further) + 2 :]:
                raise TypeError(f"Probability has no further axis {name!r}, or is given it twice.")
            sides[ORDINALS.index(name) + 1] = ends
        try:
            every = [(a, b) for a, b in (sides.get(k + 1, WHOLE) for k in range(max(sides)))]
        except (TypeError, ValueError) as error:
            raise DataError("Give each axis as a pair of ends, as in first=(0, 30).") from error
        shown = [k for k in sorted(sides) if max(sides) == 2 or sides[k] is not WHOLE]
        template = f"P({', '.join(f'{{}} < T{k} ≤ {{}}' for k in shown)})"
        labels = {
            f"{end}{k}": at for k in shown for end, at in zip(ENDS, every[k - 1], strict=True)
        }
        super().__init__(*_boxes(template, labels, every))


class Survival(Functional):
    """S(s, t) = P(T1 > s, T2 > t). A margin is ``Survival(s, -inf)``.

    It takes one time for each lifetime, so three lifetimes have ``Survival(s, t, u)``.

    >>> Survival(30, 30) - Survival(60, 60)
    S(30, 30) − S(60, 60)
    """

    def __init__(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> None:
        times = s, t, *further
        super().__init__(*_orthants("S", times, [(each, np.inf) for each in times]))


class Cdf(Functional):
    """F(s, t) = P(T1 ≤ s, T2 ≤ t), which is not 1 − S(s, t). A margin is ``Cdf(s, inf)``."""

    def __init__(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> None:
        times = s, t, *further
        super().__init__(*_orthants("F", times, [(-np.inf, each) for each in times]))


class Expectation(Functional):
    """E g(T1, T2), for a function g of one array for each lifetime, finite in the tails too.

    >>> first_is_earlier = Expectation(lambda s, t: s < t)
    """

    def __init__(self, g: Integrand) -> None:
        if not callable(g):
            raise DataError("Expectation needs a function of two arrays, as in lambda s, t: s < t.")
        text = f"E[{getattr(g, '__name__', 'g').replace('<lambda>', 'g')}]"
        super().__init__(NO_TERMS, np.zeros(()), (Integral(g, np.ones(())),), text=text)


class RestrictedMean(Functional):
    """E min(T, horizon), where T is the lifetime `axis`, or by default the earliest of them.

    >>> RestrictedMean(100, axis=1) - RestrictedMean(100, axis=2)
    E min(T1, 100) − E min(T2, 100)
    """

    def __init__(self, horizon: float, axis: int | None = None) -> None:
        is_axis = axis is None or axis in range(1, MOST_LIFETIMES + 1)
        if not isinstance(horizon, Real) or not np.isfinite(horizon) or not is_axis:
            raise DataError(
                "RestrictedMean needs a finite horizon, and an axis of 1, 2, … or None."
            )
        part = Integral(Capped(float(horizon), axis), np.ones(()))
        text = f"E min({'T1, T2' if axis is None else f'T{axis}'}, {horizon:g})"
        super().__init__(NO_TERMS, np.zeros(()), (part,), text=text)


def compare(left: Functional, sense: int, right: Functional) -> Comparison:
    """The rows left = right (sense 0), left ≤ right (1) or left ≥ right (−1)."""
    text = f"{left.text} {SIGNS[sense]} {right.text}"
    if len(right.terms.entry) or right.integrals:
        functional = right - left if sense < 0 else left - right
        sense, rhs = abs(sense), np.zeros(functional.shape)
    else:
        functional = left if right.shape in ((), left.shape) else left + 0 * right
        rhs = np.broadcast_to(right.constant, functional.shape)
    labels = {name: np.array(values).ravel() for name, values in functional.labels.items()}
    return Comparison(functional, rhs.ravel(), np.full(rhs.size, sense), text, labels)


def as_functional(value: Functional | ArrayLike) -> Functional:
    """A functional as it is, and numbers as constant functionals."""
    if isinstance(value, Functional):
        return value
    if isinstance(value, list | tuple) and any(isinstance(each, Functional) for each in value):
        return np.stack(value)  # type: ignore[return-value]
    constant = finite(value)
    return Combination(NO_TERMS, constant, text=in_words(constant))


def require_functional(value: Any) -> Functional:
    """Refuse anything but a linear functional."""
    if not isinstance(require_quantity(value), Functional):
        raise DataError(
            f"A linear functional is needed here, and {value} is not one. Compare it with a number "
            "in subject_to, outside any lambda m: ..., or give it to value, bounds or an interval."
        )
    return value


def replace_text(functional: Functional, text: str) -> Functional:
    """The same functional under another description."""
    parts = functional.terms, functional.constant, functional.integrals, functional.labels
    return Combination(*parts, text)


def _orthants(letter: str, times: tuple[ArrayLike, ...], ends: list[Ends]) -> Fields:
    named = dict(zip(time_names(len(times)), times, strict=True))
    return _boxes(f"{letter}({', '.join(['{}'] * len(times))})", named, ends, len(times))


def _boxes(
    template: str, named: dict[str, ArrayLike], ends: list[Ends], lifetimes: int = 0
) -> Fields:
    """The fields of the functional P(a < T1 ≤ b, c < T2 ≤ d, …), from the ends of each axis."""
    if len(ends) > MOST_LIFETIMES:
        raise DataError(f"A functional has {len(ends):,} axes, and the most is {MOST_LIFETIMES}.")
    vector = max(
        (shape for at in named.values() if len(shape := numbers(at).shape) == 1), default=()
    )
    arrays = [lined_up(end, numbers(end), vector) for both in ends for end in both]
    shape = shared_shape(*(array.shape for array in arrays))
    sides = np.array([np.broadcast_to(array, shape).ravel() for array in arrays])
    if not (sides[::2] <= sides[1::2]).all():
        raise DataError("A functional's times must not be NaN, nor a lower end above its upper.")
    size = sides.shape[1]
    terms = Terms(np.arange(size), np.ones(size), sides[::2], sides[1::2], lifetimes=lifetimes)
    given = {name: lined_up(at, numbers(at), vector) for name, at in named.items()}
    labels = {name: np.broadcast_to(values, shape) for name, values in given.items() if values.ndim}
    return terms, np.zeros(shape), (), labels, template.format(*map(in_words, given.values()))
