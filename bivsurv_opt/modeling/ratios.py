"""Ratios of functionals, such as conditional probabilities and hazards."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.forms import quotient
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
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.support.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class Ratio(Quantity):
    """N / D, which dividing two functionals gives. It is NaN where both are 0.

    Comparing it with r gives the linear row N − r D ~ 0, so an inequality is over the
    distributions on which D is positive. The dual is the slope in r. A ratio can be scaled and
    shifted, and added to one with the same denominator.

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

    def under(self, distribution: Distribution) -> Floats:
        return quotient(self.numerator.under(distribution), self.denominator.under(distribution))

    def take(self, source: Ints) -> Ratio:
        return Ratio(self.numerator.take(source), self.denominator.take(source), self.text)

    def within(self, label: Any) -> Ratio:
        text = in_group(self.text, label_of(label))
        return Ratio(self.numerator.within(label), self.denominator.within(label), text)

    def compared(self, sense: int, other: Any) -> Rows:
        if isinstance(other, Quantity):
            smaller, larger = (other, self) if sense < 0 else (self, other)
            return (smaller - larger).compared(abs(sense), 0)
        level = finite(other)
        whole = self.broadcast(shared_shape(self.shape, level.shape))
        # Adding r to both sides keeps the stated number as the right-hand side.
        rows = (whole.numerator - level * (whole.denominator - 1)).compared(sense, level)
        text = f"{self.text} {SIGNS[sense]} {in_words(level)}"
        return replace(rows, text=text, denominator=whole.denominator)

    def tangent(self, distribution: Distribution) -> Any:
        """The functional that agrees with it to first order around a distribution."""
        value = self.under(distribution)
        change = self.numerator - value * self.denominator
        return value + change / self.denominator.under(distribution)

    def oriented(self, sign: Floats) -> Ratio:
        """The same ratio, with both parts multiplied by ±1."""
        return Ratio(self.numerator * sign, self.denominator * sign, self.text)

    def _with(self, numerator: Any, text: str) -> Ratio:
        return Ratio(numerator, self.denominator.broadcast(numerator.shape), text)

    def __add__(self, other: Any) -> Ratio:
        if not isinstance(other, Quantity):
            shift = operand(other, self.shape)
            text = f"{self.text} + {in_words(shift)}"
            return self._with(self.numerator + shift * self.denominator, text)
        if not isinstance(other, Ratio) or other.denominator.key != self.denominator.key:
            self.refuse("A sum or a comparison without a common denominator", "")
        return self._with(self.numerator + other.numerator, f"{self.text} + {other.text}")

    def __mul__(self, other: Any) -> Ratio:
        factor = finite(operand(other, self.shape))
        return self._with(self.numerator * factor, f"{in_words(factor)} × ({self.text})")

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Ratio:
        return self._with(-self.numerator, f"−({self.text})")

    def __sub__(self, other: Any) -> Ratio:
        return self + -operand(other, self.shape)

    def __rsub__(self, other: Any) -> Ratio:
        return -self + other

    def __truediv__(self, other: Any) -> Ratio:
        if isinstance(other, Ratio) and other.denominator.key == self.denominator.key:
            return self.numerator / other.numerator
        return self._with(
            self.numerator / finite(operand(other, self.shape)), f"({self.text}) / {other}"
        )

    def __rtruediv__(self, other: Any) -> Ratio:
        return finite(operand(other, self.shape)) * self.denominator / self.numerator
