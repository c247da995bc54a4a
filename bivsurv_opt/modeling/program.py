"""The one convex program that every problem compiles to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.point import Point as Point
from bivsurv_opt.modeling.regulariser import Regulariser
from bivsurv_opt.modeling.terms import CellEntropy, LinearTerm, Term
from bivsurv_opt.support.matrix import Matrix

Kind = TypeVar("Kind", bound=Term)


@dataclass(frozen=True, eq=False)
class Linear:
    """Rows B p compared with `rhs`, each told by the range that its dual may take.

    An equality's dual is free, that of ≤ lies in [0, ∞) and that of ≥ in (−∞, 0]. A soft row's
    dual stops at ± its weight, which is then the price of each unit of violation.
    """

    matrix: Matrix
    rhs: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def equalities(cls, matrix: Matrix, rhs: Floats) -> Linear:
        return cls(matrix, rhs, np.full(len(rhs), -np.inf), np.full(len(rhs), np.inf))

    @classmethod
    def sensed(cls, matrix: Matrix, rhs: Floats, sense: Ints, weight: Floats | float) -> Linear:
        """Rows that are = (sense 0), ≤ (1) or ≥ (−1), and hard where the weight is infinite."""
        return cls(matrix, rhs, np.where(sense > 0, 0.0, -weight), np.where(sense < 0, 0.0, weight))

    @classmethod
    def stacked(cls, *parts: Linear) -> Linear:
        if len(parts) == 1:
            return parts[0]
        return cls(
            parts[0].matrix.above(*(part.matrix for part in parts[1:])),
            np.concatenate([part.rhs for part in parts]),
            np.concatenate([part.lowest for part in parts]),
            np.concatenate([part.highest for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.rhs)

    @property
    def is_equality(self) -> Bools:
        """Which rows are hard equalities."""
        return (self.lowest == -np.inf) & (self.highest == np.inf)

    def rows(self, chosen: Ints) -> Linear:
        ranges = self.lowest[chosen], self.highest[chosen]
        return Linear(self.matrix.rows(chosen), self.rhs[chosen], *ranges)

    def columns(self, chosen: Ints) -> Linear:
        return Linear(self.matrix.columns(chosen), self.rhs, self.lowest, self.highest)

    def hard_only(self, price: float = np.inf) -> Linear:
        """The rows with the soft ones free, and the hard ones at this price for a violation."""
        ends = (
            np.where(np.isinf(end), np.copysign(price, end), 0)
            for end in (self.lowest, self.highest)
        )
        return Linear(self.matrix, self.rhs, *ends)

    def signed(self, duals: Floats) -> Floats:
        """The nearest duals that lie within the rows' ranges."""
        return np.minimum(np.maximum(duals, self.lowest), self.highest)

    def misses(self, mass: Floats) -> tuple[Floats, float]:
        """How far each hard row is violated, and the price of the soft rows' violations."""
        excess = self.matrix.forward(mass) - self.rhs
        rate = np.abs(np.where(excess > 0, self.highest, self.lowest))
        hard: Bools = rate == np.inf
        excess = np.abs(excess)
        return excess * hard, float(excess[~hard] @ rate[~hard])


@dataclass(frozen=True, eq=False)
class Program:
    """maximise Σ w log(A p) + the terms − the price of soft rows, over p ≥ 0 within the hard rows.

    Attributes:
        observed: A, with a row for each distinct box.
        weights: w.
        linear: The rows. The first is always Σ p = 1.
        terms: The rest of the objective, with at most one term of each nonlinear kind.
        constant: The part of the log-likelihood that no mass changes.
    """

    observed: Matrix
    weights: Floats
    linear: Linear
    terms: tuple[Term, ...] = ()
    constant: float = 0.0

    def plus(self, *terms: Term | None) -> Program:
        """The program with further terms in its objective. None adds nothing."""
        every = sorted(filter(None, (*self.terms, *terms)), key=lambda term: term.order)
        return replace(self, terms=tuple(every))

    def without(self, kind: type[Term]) -> Program:
        """The program with no term of this kind."""
        return replace(self, terms=tuple(t for t in self.terms if not isinstance(t, kind)))

    def _term(self, kind: type[Kind]) -> Kind | None:
        return next((term for term in self.terms if isinstance(term, kind)), None)

    @cached_property
    def gain(self) -> Floats | None:
        """c, if the objective has linear terms that add up to c · p."""
        gains = [term.gain for term in self.terms if isinstance(term, LinearTerm)]
        return sum(gains[1:], gains[0]) if gains else None

    @cached_property
    def entropy(self) -> float:
        """The weight of the cells' own entropy."""
        return sum(term.weight for term in self.terms if isinstance(term, CellEntropy))

    @cached_property
    def regulariser(self) -> Regulariser | None:
        """The other built-in penalties."""
        return self._term(Regulariser)

    @cached_property
    def nonlinear(self) -> Nonlinear | None:
        """The constraints and penalties in CVXPY that are not linear."""
        return self._term(Nonlinear)

    @property
    def count(self) -> int:
        """The number of cells."""
        return self.observed.count

    @cached_property
    def total(self) -> float:
        """W = Σ w, the scale of the objective; 1 for a program with no observations."""
        return float(self.weights.sum()) or 1.0

    @cached_property
    def matrix(self) -> Matrix:
        """A above B."""
        return self.observed.above(self.linear.matrix)

    @property
    def is_plain(self) -> bool:
        """Whether it has no constraint but Σ p = 1, and no term that is not linear."""
        return len(self.linear) == 1 and all(isinstance(term, LinearTerm) for term in self.terms)

    @property
    def needs_all_cells(self) -> bool:
        """Whether something nonlinear acts on single cells, so that any of them may have mass."""
        return bool(
            self.entropy or self.regulariser or (self.nonlinear and self.nonlinear.sees_cells)
        )

    def columns(self, chosen: Ints) -> Program:
        """The program on some of its cells."""
        return replace(
            self,
            observed=self.observed.columns(chosen),
            linear=self.linear.columns(chosen),
            terms=tuple(term.columns(chosen) for term in self.terms),
        )

    def row_prices(self, multipliers: Floats, duals: Floats) -> Floats:
        """Aᵀy − Bᵀλ for every cell."""
        return self.matrix.adjoint(np.concatenate((multipliers, -duals)))

    def prices(self, multipliers: Floats, duals: Floats) -> Floats:
        """Aᵀy − Bᵀλ + c. If no term is nonlinear, these are the cells' reduced costs."""
        prices = self.row_prices(multipliers, duals)
        return prices if self.gain is None else prices + self.gain

    def reduced_costs(self, point: Point) -> Floats:
        """What a unit of mass on each cell would gain, the cells' own entropy apart.

        As λ includes the dual of Σ p = 1, these are at most 0 at an optimum.
        """
        prices = self.row_prices(point.multipliers, self.linear.signed(point.duals))
        for term in self.terms:
            if not isinstance(term, CellEntropy):
                prices += term.tangent(point, prices).slope
        return prices
