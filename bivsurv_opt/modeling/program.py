"""The one convex program that every problem compiles to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling.raw.joined import Curved, Plane
from bivsurv_opt.modeling.spread import Spread
from bivsurv_opt.support.matrix import Matrix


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
    """maximise Σ w log(A p) − entropy · Σ p log p − penalties, over p ≥ 0 within the rows.

    Attributes:
        observed: A, with a row for each distinct box.
        weights: w.
        linear: The rows. The first is always Σ p = 1.
        entropy: The weight of the entropy term.
        constant: The part of the log-likelihood that no mass changes.
        spread: The built-in penalties that are not just that.
        curved: The raw constraints and penalties that are not linear.
    """

    observed: Matrix
    weights: Floats
    linear: Linear
    entropy: float = 0.0
    constant: float = field(default=0.0, kw_only=True)
    spread: Spread | None = None
    curved: Curved | None = None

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
        """Whether it is the likelihood alone, with no constraint but Σ p = 1."""
        return len(self.linear) == 1 and not (self.entropy or self.spread or self.curved)

    @property
    def is_spread(self) -> bool:
        """Whether something nonlinear acts on single cells, so that any of them may have mass."""
        return bool(self.entropy or self.spread or (self.curved and self.curved.sees_cells))

    def columns(self, chosen: Ints) -> Program:
        """The program on some of its cells."""
        return replace(
            self,
            observed=self.observed.columns(chosen),
            linear=self.linear.columns(chosen),
            spread=self.spread and self.spread.columns(chosen),
            curved=self.curved and self.curved.columns(chosen),
        )

    def prices(self, multipliers: Floats, duals: Floats) -> Floats:
        """Aᵀy − Bᵀλ for every cell. As λ has the dual of Σ p = 1, it is at most 0 at an optimum."""
        return self.matrix.adjoint(np.concatenate((multipliers, -duals)))


@dataclass(frozen=True, eq=False)
class Point:
    """A solver's answer: the masses of all cells, a y for each box and a λ for each row.

    Attributes:
        plane: For a program with curved parts, what is proved of them.
        tension: The duals of the steps of a roughness, if they are more exact than those that the
            masses imply.
        subgradient: In a file of format 1, the solver's own slope of a roughness.
    """

    mass: Floats
    multipliers: Floats
    duals: Floats
    plane: Plane | None = None
    tension: Floats | None = None
    subgradient: Floats | None = None
