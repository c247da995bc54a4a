"""Ratios of functionals, such as conditional probabilities and hazards."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.forms import Form, quotient
from bivsurv_opt.modeling.quantities import (
    SIGNS,
    Quantity,
    finite,
    in_group,
    in_words,
    operand,
    shared_shape,
)
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.modeling.smooth import Differentiable, applied
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.support.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class Ratio(Differentiable):
    """The ratio N / D of two functionals, such as a conditional probability or a hazard.

    Make one by dividing two functionals. Its value is NaN where both are 0. Comparing it with a
    number r gives the linear row N − r D ~ 0, so the fit keeps its full certificate, and an
    inequality is over the distributions on which D is positive. The dual is the slope in r.

    A ratio stays a ratio when it is scaled, shifted, indexed, or combined with a ratio of the same
    denominator. Any other arithmetic gives a smooth function, as it does for a `Functional`.

    Attributes
    ----------
    numerator : Functional
        N.
    denominator : Functional
        D, in the same shape.
    text : str
        The formula that is shown for it.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> later = bs.Survival(2, 2) / bs.Survival(2, 0)
    >>> print(bs.dabrowska(pairs).value(later))
    0.5
    """

    numerator: Any
    denominator: Any
    text: str

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numerator.shape

    @property
    def key(self) -> Hashable:
        return self.numerator.key, self.denominator.key

    @property
    def labels(self) -> dict[str, Any]:  # type: ignore[override]
        """The times of the entries, by which a constraint's duals are indexed."""
        return self.denominator.labels | self.numerator.labels

    @property
    def groups(self) -> set[str]:
        return self.numerator.groups | self.denominator.groups

    def as_argument(self) -> Differentiable:
        return replace(applied("divide", self.numerator, self.denominator), text=self.text)

    def under(self, distribution: Distribution) -> Floats:
        return quotient(self.numerator.under(distribution), self.denominator.under(distribution))

    def take(self, source: Ints) -> Ratio:
        return Ratio(self.numerator.take(source), self.denominator.take(source), self.text)

    def stacked(self, parts: Iterable[Any], arrange: Callable[[list[Ints]], Ints]) -> Any:
        given = [operand(part, ()) for part in parts]
        linear = Ratio | Form | np.ndarray
        if not all(isinstance(part, linear) for part in given):
            return super().stacked(given, arrange)
        pairs = [
            (p.numerator, p.denominator) if isinstance(p, Ratio) else (p, np.ones(p.shape))
            for p in given
        ]
        above, below = (self.numerator.stacked(each, arrange) for each in zip(*pairs, strict=True))
        return Ratio(above, below, f"{above.text} / {below.text}")

    def within(self, label: Any) -> Ratio:
        text = in_group(self.text, label_of(label))
        return Ratio(self.numerator.within(label), self.denominator.within(label), text)

    def compared(self, sense: int, other: Any) -> Rows:
        if isinstance(other, Quantity):
            return super().compared(sense, other)
        level = finite(other)
        whole = self.broadcast(shared_shape(self.shape, level.shape))
        # Adding r to both sides keeps the stated number as the right-hand side.
        rows = (whole.numerator - level * (whole.denominator - 1)).compared(sense, level)
        text = f"{self.text} {SIGNS[sense]} {in_words(level)}"
        return replace(rows, text=text, denominator=whole.denominator)

    def tangent(self, distribution: Distribution) -> Form:
        if not np.isfinite(self.under(distribution)).all():
            return Quantity.tangent(self, distribution)
        return super().tangent(distribution)

    def oriented(self, sign: Floats) -> Ratio:
        """The same ratio, with both parts multiplied by ±1."""
        return Ratio(self.numerator * sign, self.denominator * sign, self.text)

    def _with(self, numerator: Any, text: str) -> Ratio:
        return Ratio(numerator, self.denominator.broadcast(numerator.shape), text)

    def _shares_denominator(self, other: Any) -> TypeGuard[Ratio]:
        return isinstance(other, Ratio) and other.denominator.key == self.denominator.key

    def __add__(self, other: Any) -> Any:
        if not isinstance(other := operand(other, self.shape), Quantity):
            text = f"{self.text} + {in_words(other)}"
            return self._with(self.numerator + other * self.denominator, text)
        if not self._shares_denominator(other):
            return super().__add__(other)
        return self._with(self.numerator + other.numerator, f"{self.text} + {other.text}")

    def __mul__(self, other: Any) -> Any:
        if isinstance(factor := operand(other, self.shape), Quantity):
            return super().__mul__(factor)
        return self._with(self.numerator * factor, f"{in_words(factor)} × ({self.text})")

    def __neg__(self) -> Ratio:
        return self._with(-self.numerator, f"−({self.text})")

    def __sub__(self, other: Any) -> Any:
        other = operand(other, self.shape)
        if isinstance(other, Quantity) and not self._shares_denominator(other):
            return super().__sub__(other)
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if self._shares_denominator(other := self._divisor(other)):
            return self.numerator / other.numerator
        if isinstance(other, Quantity):
            return super().__truediv__(other)
        return self._with(self.numerator / other, f"({self.text}) / {in_words(other)}")

    def __rtruediv__(self, other: Any) -> Any:
        if isinstance(other := operand(other, self.shape), Quantity):
            return super().__rtruediv__(other)
        return other * self.denominator / self.numerator
