"""Linear functions of a distribution, which know no grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import Capped, Form, Integral, sum_of_boxes, taken
from bivsurv_opt.modeling.rows import Comparison, Rows
from bivsurv_opt.support.terms import NO_TERMS, Terms

Integrand = Callable[[Floats, Floats], ArrayLike]

SIGNS = {0: "=", 1: "≤", -1: "≥"}


@dataclass(frozen=True, eq=False, repr=False)
class Functional(Form):
    """One linear function of the joint distribution, or an array of them.

    Functionals add, subtract and scale, and broadcast like NumPy arrays. Comparing one with a
    number, an array or another functional by ``==``, ``<=`` or ``>=`` gives a constraint.
    """

    labels: dict[str, Any] = field(default_factory=dict)
    text: str = "functional"

    __array_ufunc__ = None  # so that an array on the left defers to the methods below
    __pandas_priority__ = 5000

    def evaluate(
        self,
        survival: Callable[[Floats, Floats], Floats],
        points: Callable[[], tuple[Floats, Floats]],
    ) -> Floats:
        """The value under a survival function; `points` gives its atoms and masses if needed."""
        value = self.constant + sum_of_boxes(self, survival)
        for integral in self.integrals:
            where, mass = points()
            value = value + integral.scale * (integral.at(*where) @ mass)
        return value

    def broadcast(self, shape: tuple[int, ...]) -> Functional:
        """The same functionals, repeated to fill `shape`."""
        if shape == self.shape:
            return self
        source = np.broadcast_to(np.arange(self.constant.size).reshape(self.shape), shape)
        return self.take(source)

    def take(self, source: Ints) -> Functional:
        """The entries at these flat positions, in an array of their shape."""
        form, labels = taken(self, source), {k: np.ravel(v)[source] for k, v in self.labels.items()}
        return Combination(form.terms, form.constant, form.integrals, labels, self.text)

    def __getitem__(self, index: Any) -> Functional:
        return self.take(np.asarray(np.arange(self.constant.size).reshape(self.shape)[index]))

    def sum(self) -> Functional:
        """The sum of all entries."""
        return Combination(
            replace(self.terms, entry=np.zeros_like(self.terms.entry)),
            np.asarray(self.constant.sum()),
            tuple(replace(part, scale=np.asarray(part.scale.sum())) for part in self.integrals),
            text=f"sum({self.text})",
        )

    def __add__(self, other: Functional | ArrayLike) -> Functional:
        other = as_functional(other)
        shape = _common_shape(self.shape, other.shape)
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
            raise DataError(
                "A product of functionals is not linear. Write a convex constraint in CVXPY "
                "instead, as in lambda m: m[first] ** 2 <= m[second]."
            )
        factor = _finite(other)
        whole = self.broadcast(_common_shape(self.shape, factor.shape))
        each = np.broadcast_to(factor, whole.shape)
        return Combination(
            replace(whole.terms, scale=whole.terms.scale * each.ravel()[whole.terms.entry]),
            np.asarray(whole.constant * each),
            tuple(replace(part, scale=part.scale * each) for part in whole.integrals),
            whole.labels,
            f"{_in_words(factor)} × ({self.text})",
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Functional:
        return replace_text(self * -1, f"−({self.text})")

    def __sub__(self, other: Functional | ArrayLike) -> Functional:
        other = as_functional(other)
        return replace_text(self + other * -1, f"{self.text} − {other.text}")

    def __rsub__(self, other: ArrayLike) -> Functional:
        return as_functional(other) - self

    def __truediv__(self, other: ArrayLike) -> Functional:
        if isinstance(other, Functional):
            raise DataError("A ratio of functionals is not linear. Multiply it out: a == r * b.")
        with np.errstate(divide="ignore"):
            return self * (1 / _finite(other))

    def __eq__(self, other: Any) -> Rows:  # type: ignore[override]
        return compare(self, 0, as_functional(other))

    def __le__(self, other: Functional | ArrayLike) -> Rows:
        return compare(self, 1, as_functional(other))

    def __ge__(self, other: Functional | ArrayLike) -> Rows:
        return compare(self, -1, as_functional(other))

    def __lt__(self, other: Any) -> Rows:
        raise DataError("A strict inequality has no optimum on its edge. Use <= or >= instead.")

    __gt__ = __lt__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return self.text


class Combination(Functional):
    """What arithmetic gives. Python turns a comparison round when its right side is of a subclass
    of its left, which would flip the sign of a dual, so no value is a bare `Functional`."""


class Probability(Functional):
    """P(a < T1 ≤ b, c < T2 ≤ d), for ``first=(a, b)`` and ``second=(c, d)``.

    An axis that is left out is unrestricted. The ends may be arrays.

    >>> Probability(first=(0, 30))
    P(0 < T1 ≤ 30, -inf < T2 ≤ inf)
    """

    def __init__(
        self,
        first: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
        second: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    ) -> None:
        try:
            (a, b), (c, d) = first, second
        except (TypeError, ValueError) as error:
            raise DataError("Give each axis as a pair of ends, as in first=(0, 30).") from error
        ends = {"left1": a, "right1": b, "left2": c, "right2": d}
        super().__init__(*_boxes("P({} < T1 ≤ {}, {} < T2 ≤ {})", ends, a, b, c, d))


class Survival(Functional):
    """S(s, t) = P(T1 > s, T2 > t). A margin is ``Survival(s, -inf)``.

    >>> Survival(30, 30) - Survival(60, 60)
    S(30, 30) − S(60, 60)
    """

    def __init__(self, s: ArrayLike, t: ArrayLike) -> None:
        super().__init__(*_boxes("S({}, {})", {"s": s, "t": t}, s, np.inf, t, np.inf))


class Cdf(Functional):
    """F(s, t) = P(T1 ≤ s, T2 ≤ t), which is not 1 − S(s, t). A margin is ``Cdf(s, inf)``."""

    def __init__(self, s: ArrayLike, t: ArrayLike) -> None:
        super().__init__(*_boxes("F({}, {})", {"s": s, "t": t}, -np.inf, s, -np.inf, t))


class Expectation(Functional):
    """E g(T1, T2), for a function g of two arrays that is finite in the tails too.

    >>> first_is_earlier = Expectation(lambda s, t: s < t)
    """

    def __init__(self, g: Integrand) -> None:
        if not callable(g):
            raise DataError("Expectation needs a function of two arrays, as in lambda s, t: s < t.")
        text = f"E[{getattr(g, '__name__', 'g').replace('<lambda>', 'g')}]"
        super().__init__(NO_TERMS, np.zeros(()), (Integral(g, np.ones(())),), text=text)


class RestrictedMean(Functional):
    """E min(T, horizon), where T is lifetime 1, lifetime 2, or by default the earlier of them.

    >>> RestrictedMean(100, axis=1) - RestrictedMean(100, axis=2)
    E min(T1, 100) − E min(T2, 100)
    """

    def __init__(self, horizon: float, axis: Literal[1, 2] | None = None) -> None:
        if not isinstance(horizon, Real) or not np.isfinite(horizon) or axis not in (1, 2, None):
            raise DataError("RestrictedMean needs a finite horizon, and an axis of 1, 2 or None.")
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
    labels = {name: np.ravel(values) for name, values in functional.labels.items()}
    return Comparison(functional, rhs.ravel(), np.full(rhs.size, sense), text, labels)


def as_functional(value: Functional | ArrayLike) -> Functional:
    """A functional as it is, and numbers as constant functionals."""
    if isinstance(value, Functional):
        return value
    constant = _finite(value)
    return Combination(NO_TERMS, constant, text=_in_words(constant))


def require_functional(value: Any) -> Functional:
    """Refuse anything but a functional."""
    if not isinstance(value, Functional):
        raise DataError(f"Expected a functional such as bs.Survival(s, t), not {value!r}.")
    return value


def replace_text(functional: Functional, text: str) -> Functional:
    """The same functional under another description."""
    parts = functional.terms, functional.constant, functional.integrals, functional.labels
    return Combination(*parts, text)


def _boxes(
    template: str, named: dict[str, ArrayLike], *ends: ArrayLike
) -> tuple[Terms, Floats, tuple[()], dict[str, Any], str]:
    """The fields of the functional P(a < T1 ≤ b, c < T2 ≤ d), from the ends a, b, c and d."""
    arrays = [_numbers(end) for end in ends]
    shape = _common_shape(*(array.shape for array in arrays))
    sides = np.array([np.broadcast_to(array, shape).ravel() for array in arrays])
    if not (sides[::2] <= sides[1::2]).all():
        raise DataError("A functional's times must not be NaN, nor a lower end above its upper.")
    size = sides.shape[1]
    terms = Terms(np.arange(size), np.ones(size), sides[::2], sides[1::2])
    given = {name: _numbers(values) for name, values in named.items()}
    labels = {name: np.broadcast_to(values, shape) for name, values in given.items() if values.ndim}
    return terms, np.zeros(shape), (), labels, template.format(*map(_in_words, given.values()))


def _numbers(values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"A functional takes numbers, not {values!r}.") from error


def _finite(values: ArrayLike) -> Floats:
    array = _numbers(values)
    if not np.isfinite(array).all():
        raise DataError(f"A functional's factors and constants must be finite, not {values!r}.")
    return array


def _common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise DataError(f"Arrays of shapes {shapes} do not broadcast. Match them.") from error


def _in_words(values: Floats) -> str:
    return f"{values.item():g}" if values.size == 1 else f"[{values.size} values]"
