"""The concave terms that a program adds to its log-likelihood."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.point import Point

LEAST_MASS = 1e-22  # in place of no mass, under a logarithm


class Tangent(NamedTuple):
    """The affine function `slope` · p + `height`, which is nowhere below a term."""

    slope: Floats | float
    height: float


class Term(ABC):
    """A concave function of the masses.

    Putting a tangent in a term's place can only raise the optimum, so the certificate needs to know
    nothing else about a term.

    Attributes:
        order: Terms take their tangents in this order, each knowing the slopes of those before it.
    """

    order: ClassVar[int]

    @abstractmethod
    def value(self, point: Point) -> float:
        """What the term adds to the objective."""

    @abstractmethod
    def gradient(self, point: Point) -> Floats:
        """Its slope in each cell's mass."""

    @abstractmethod
    def tangent(self, point: Point, prices: Floats) -> Tangent:
        """A tangent near the point, which suits these prices of the rest of the program."""

    @abstractmethod
    def columns(self, chosen: Ints) -> Self:
        """The term on some of the cells."""

    def violation(self, point: Point) -> float:
        """How far the point is from where the term is finite."""
        return 0.0


@dataclass(frozen=True, eq=False)
class LinearTerm(Term):
    """`gain` · p + `constant`, with one gain for each cell."""

    order = 0
    gain: Floats
    constant: float = 0.0

    def value(self, point: Point) -> float:
        return float(self.gain @ point.mass) + self.constant

    def gradient(self, point: Point) -> Floats:
        return self.gain

    def tangent(self, point: Point, prices: Floats) -> Tangent:
        return Tangent(self.gain, self.constant)

    def columns(self, chosen: Ints) -> Self:
        return replace(self, gain=self.gain[chosen])


@dataclass(frozen=True, eq=False)
class CellEntropy(Term):
    """−`weight` · Σ p log p over the program's own cells."""

    order = 3
    weight: float

    def value(self, point: Point) -> float:
        positive = point.mass[point.mass > 0]
        return self.weight * float(-positive @ np.log(positive))

    def gradient(self, point: Point) -> Floats:
        return -self.weight * (1 + np.log(np.maximum(point.mass, LEAST_MASS)))

    def tangent(self, point: Point, prices: Floats) -> Tangent:
        """The tangent at the best masses for these prices, which levels them all."""
        highest = prices.max()
        total = np.exp((prices - highest) / self.weight).sum()
        return Tangent(-prices, highest + self.weight * np.log(total))

    def columns(self, chosen: Ints) -> Self:
        return self
