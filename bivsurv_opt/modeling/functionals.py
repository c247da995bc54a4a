"""Linear functions of a distribution, which know no grid."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import array_functions, forms
from bivsurv_opt.modeling.capturing import captured
from bivsurv_opt.modeling.fixed_values import fixed_value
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
from bivsurv_opt.modeling.smooth import Differentiable
from bivsurv_opt.samples.groups import known_label, label_of
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, ORDINALS, time_names
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.terms import NO_TERMS, POOLED, Terms

Integrand = Callable[..., ArrayLike]
Ends = tuple[ArrayLike, ArrayLike]
Fields = tuple[Terms, Floats, tuple[()], dict[str, Any], str]

WHOLE, ENDS = (-np.inf, np.inf), ("left", "right")


@dataclass(frozen=True, eq=False, repr=False)
class Functional(Form, Differentiable):
    """One linear function of the joint distribution, or an array of them.

    Make one with `Survival`, `Cdf`, `Probability`, `Expectation` or `RestrictedMean`. Functionals
    add, subtract and scale, and they index and broadcast like NumPy arrays. ``w @ f`` and NumPy's
    linear functions, such as ``np.diff``, give functionals again. Comparing one with a number, an
    array or another functional by ``==``, ``<=`` or ``>=`` gives a linear constraint.

    Dividing one functional by another gives a `Ratio`. Products, powers, ``np.log``, ``np.exp``
    and ``np.sqrt`` give a smooth function, which takes the same arithmetic and comparisons. A
    constraint on a smooth function need not be convex, so its fit may be only ``"stationary"``.

    Attributes
    ----------
    shape : tuple of int
        The shape of the array, which is ``()`` for one functional.
    labels : dict
        The times of the entries, by which a constraint's duals are indexed.
    text : str
        The formula that is shown for it.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> first, second = bs.Survival(30, -np.inf), bs.Survival(-np.inf, 30)
    >>> first - second <= 0.1
    S(30, -inf) − S(-inf, 30) ≤ 0.1
    >>> np.log(first) / np.log(second)
    log(S(30, -inf)) / log(S(-inf, 30))
    """

    labels: dict[str, Any] = field(default_factory=dict)
    text: str = "functional"

    def under(self, distribution: Distribution) -> Floats:
        return forms.value_of(self, distribution)

    def expanded(self, distribution: Distribution | None) -> tuple[Form, Bools]:
        return self, np.ones(self.shape, bool)

    def known(self, grid: Grid) -> Floats | None:
        return fixed_value(self, grid)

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
        form = forms.combined(weights, self).reshaped(shape)
        return Combination(form.terms, form.constant, form.integrals, labels, text)

    def stacked(self, parts: Iterable[Any], arrange: Callable[[list[Ints]], Ints]) -> Any:
        given = [operand(part, ()) for part in parts]
        if others := [part for part in given if not _is_linear(part)]:
            return getattr(others[0], "stacked", super().stacked)(given, arrange)
        each = [as_functional(part) for part in given]
        form, labels = forms.joined(*each), shared_labels([part.labels for part in each])
        text = f"[{abridged([part.text for part in each], ', ')}]"
        whole = Combination(form.terms, form.constant, form.integrals, labels, text)
        return whole.take(array_functions.arranged(each, arrange))

    def __add__(self, other: Any) -> Any:
        if not _is_linear(other := operand(other, self.shape)):
            return super().__add__(other)
        other = as_functional(other)
        shape = shared_shape(self.shape, other.shape)
        first, second = self.broadcast(shape), other.broadcast(shape)
        return Combination(
            Terms.joined(first.terms, second.terms),
            np.asarray(first.constant + second.constant),
            first.integrals + second.integrals,
            second.labels | first.labels,
            f"{self.text} + {other.text}",
        )

    def __mul__(self, other: Any) -> Any:
        if isinstance(factor := operand(other, self.shape), Quantity):
            return super().__mul__(factor)
        whole = self.broadcast(shared_shape(self.shape, factor.shape))
        each = np.broadcast_to(factor, whole.shape)
        return Combination(
            replace(whole.terms, scale=whole.terms.scale * each.ravel()[whole.terms.entry]),
            np.asarray(whole.constant * each),
            tuple(replace(part, scale=part.scale * each) for part in whole.integrals),
            whole.labels,
            f"{in_words(factor)} × ({self.text})",
        )

    def __neg__(self) -> Functional:
        return replace_text(self * -1, f"−({self.text})")

    def __sub__(self, other: Any) -> Any:
        if not _is_linear(other := operand(other, self.shape)):
            return super().__sub__(other)
        other = as_functional(other)
        return replace_text(self + other * -1, f"{self.text} − {other.text}")

    def __rsub__(self, other: Any) -> Any:
        return _as_quantity(operand(other, self.shape)) - self

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other := self._divisor(other), Functional):
            shape, text = shared_shape(self.shape, other.shape), f"({self.text}) / ({other.text})"
            return Ratio(self.broadcast(shape), other.broadcast(shape), text)
        return super().__truediv__(other) if isinstance(other, Quantity) else self * (1 / other)

    def __rtruediv__(self, other: Any) -> Any:
        return _as_quantity(operand(other, self.shape)) / self

    def compared(self, sense: int, other: Any) -> Any:
        if not _is_linear(other := operand(other, self.shape)):
            return super().compared(sense, other)
        return compare(self, sense, as_functional(other))

    def refuse(self, operation: str, in_cvxpy: str) -> NoReturn:
        raise DataError(
            f"{operation} is not linear or smooth, so it does not apply to a bare functional. "
            "Write a convex constraint in CVXPY, where m[f] is a functional's value, as in "
            f"lambda m: {in_cvxpy}."
        )

    __repr__ = Quantity.__repr__


class Combination(Functional):
    """What arithmetic gives. Python turns a comparison round when its right side is of a subclass
    of its left, which would flip the sign of a dual, so no value is a bare `Functional`."""


class Probability(Functional):
    """The probability of a box: P(a < T1 ≤ b, c < T2 ≤ d).

    An axis that is left out is unrestricted. The ends may be infinite, and they may be arrays
    that broadcast.

    Parameters
    ----------
    first : pair of array_like, optional
        The ends (a, b) for the first lifetime.
    second : pair of array_like, optional
        The ends (c, d) for the second lifetime, or for the covariate.
    *further : pair of array_like
        The ends for any further lifetimes, in order.
    **named : pair of array_like
        The same, by the names `third`, `fourth` and so on.

    Examples
    --------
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
    """The joint survival function, S(s, t) = P(T1 > s, T2 > t).

    A margin is ``Survival(s, -inf)`` or ``Survival(-inf, t)``. The times broadcast, so
    ``Survival(s[:, None], t)`` is a grid.

    Parameters
    ----------
    s : array_like
        The time that the first lifetime outlasts.
    t : array_like
        The time that the second lifetime outlasts.
    *further : array_like
        One time for each further lifetime.

    Examples
    --------
    >>> Survival(30, 30) - Survival(60, 60)
    S(30, 30) − S(60, 60)
    """

    def __init__(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> None:
        times = s, t, *further
        super().__init__(*_orthants("S", times, [(each, np.inf) for each in times]))


class Cdf(Functional):
    """The joint distribution function, F(s, t) = P(T1 ≤ s, T2 ≤ t).

    It is not 1 − S(s, t). A margin is ``Cdf(s, inf)`` or ``Cdf(inf, t)``. The times broadcast.

    Parameters
    ----------
    s : array_like
        The time by which the first lifetime has ended.
    t : array_like
        The time by which the second lifetime has ended.
    *further : array_like
        One time for each further lifetime.

    Examples
    --------
    >>> Cdf(12, 24) / Cdf(12, np.inf)
    (F(12, 24)) / (F(12, inf))
    """

    def __init__(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> None:
        times = s, t, *further
        super().__init__(*_orthants("F", times, [(-np.inf, each) for each in times]))


class Expectation(Functional):
    """The expectation E g(T1, T2) of any function of the lifetimes.

    Parameters
    ----------
    g : callable
        A function of one array of times for each lifetime. Censoring leaves mass at infinity, so
        the function must be finite there too. Any outer variables that it reads keep the values
        that they have now, so functions that are made in a loop stay different.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> first_is_earlier = Expectation(lambda s, t: s < t)
    >>> print(bs.dabrowska(pairs).value(first_is_earlier))
    0.25
    """

    def __init__(self, g: Integrand) -> None:
        if not callable(g):
            raise DataError("Expectation needs a function of two arrays, as in lambda s, t: s < t.")
        text = f"E[{getattr(g, '__name__', 'g').replace('<lambda>', 'g')}]"
        super().__init__(NO_TERMS, np.zeros(()), (Integral(captured(g), np.ones(())),), text=text)


class RestrictedMean(Functional):
    """The restricted mean survival time, E min(T, horizon).

    Parameters
    ----------
    horizon : float
        The finite time up to which life is counted.
    axis : int, optional
        Which lifetime T is, counted from 1. By default T is the earliest of them.

    Examples
    --------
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
    if isinstance(value := operand(value, ()), Quantity):
        return require_functional(value)
    return Combination(NO_TERMS, finite(value), text=in_words(finite(value)))


def _as_quantity(value: Any) -> Any:
    return value if isinstance(value, Quantity) else as_functional(value)


def _is_linear(value: Any) -> bool:
    return isinstance(value, Functional) or not isinstance(value, Quantity)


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
