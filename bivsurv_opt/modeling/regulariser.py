"""The built-in penalties, as a term of a program."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.terms import LEAST_MASS, Tangent, Term


@dataclass(frozen=True, eq=False)
class Regulariser(Term):
    """The regulariser: −entropy · (Σ q log q + outside mass) − roughness · |steps q|².

    Here q are the masses of fixed cells, each of which aggregates some of the program's cells. The
    slope of q log q is at most 1. So mass gains nothing by leaving the aggregated cells, and with
    no constraint the optimum over all distributions is the optimum over them.

    Attributes:
        aggregation: The sparse matrix from the program's masses to q.
        outside: Each cell's coefficient in the mass that lies in no aggregated cell.
        steps: The differences between neighbouring aggregated cells.
    """

    order = 2
    aggregation: Any
    outside: Floats
    steps: Any
    entropy: float
    roughness: float

    def columns(self, chosen: Ints) -> Self:
        return replace(self, aggregation=self.aggregation[:, chosen], outside=self.outside[chosen])

    @property
    def is_of_cells(self) -> bool:
        """Whether each cell is an aggregated cell by itself."""
        count, cells = self.aggregation.shape
        return (
            count == cells == self.aggregation.nnz == np.count_nonzero(self.aggregation.diagonal())
        )

    def unit_values(self, mass: Floats) -> tuple[float, float]:
        """The two penalties at weights of 1."""
        q = np.maximum(self.aggregation @ mass, 0)
        return float(xlogy(q, q).sum() + self.outside @ mass), float(np.sum((self.steps @ q) ** 2))

    def value(self, point: Point) -> float:
        return -float(np.dot((self.entropy, self.roughness), self.unit_values(point.mass)))

    def gradient(self, point: Point) -> Floats:
        return -self.penalty_slope(point.mass, point.roughness_duals)

    def penalty_slope(self, mass: Floats, roughness_duals: Floats | None = None) -> Floats:
        """The slope of the penalties in each cell."""
        roughness_duals = self.roughness_duals(mass) if roughness_duals is None else roughness_duals
        return self._on_cells(roughness_duals @ self.steps + self._entropy_slope(mass))

    def roughness_duals(self, mass: Floats) -> Floats:
        """The slope of the roughness in each difference."""
        return 2 * self.roughness * (self.steps @ (self.aggregation @ mass))

    def curvature(self, mass: Floats) -> Any:
        """The Hessian of the penalties in q."""
        diagonal = self.entropy / np.maximum(self.aggregation @ mass, LEAST_MASS)
        return sparse.diags_array(diagonal) + self._roughness_hessian

    @cached_property
    def _roughness_hessian(self) -> Any:
        return 2 * self.roughness * (self.steps.T @ self.steps)

    def tangent(self, point: Point, prices: Floats) -> Tangent:
        """By Fenchel's inequality, any slope has a height at which it is a tangent."""
        roughness_duals = (
            self.roughness_duals(point.mass)
            if point.roughness_duals is None
            else point.roughness_duals
        )
        slope = roughness_duals @ self.steps
        height = (
            float(roughness_duals @ roughness_duals) / (4 * self.roughness)
            if self.roughness
            else 0.0
        )
        if self.entropy:
            own = self._levelled(point.mass, prices - self._on_cells(slope))
            slope, height = slope + own, height + self._conjugate(own)
        return Tangent(-self._on_cells(slope), height)

    def _entropy_slope(self, mass: Floats) -> Floats:
        if not self.entropy:
            return np.zeros(self.aggregation.shape[0])
        return self.entropy * (1 + np.log(np.maximum(self.aggregation @ mass, LEAST_MASS)))

    def _on_cells(self, slope: Floats) -> Floats:
        """The slope in each cell, from that in q."""
        return slope @ self.aggregation + self.entropy * self.outside

    def _conjugate(self, slope: Floats) -> float:
        """The most that slope · q − entropy · Σ q log q can be."""
        return self.entropy * float(np.exp(np.minimum(slope / self.entropy - 1, 600)).sum())

    def _levelled(self, mass: Floats, prices: Floats) -> Floats:
        """Slopes in q that bring each aggregate's best cell to one price, at the best such price.

        The slope at the masses themselves would be useless where a solver left q nearly zero.
        A mirrored cell lies in two aggregates, and then the lighter one answers for it.
        """
        from scipy.optimize import minimize_scalar

        slope, entries, weight = self._entropy_slope(mass), self.aggregation.tocoo(), self.entropy
        prices = prices - slope @ self.aggregation
        order = np.lexsort((slope[entries.row], entries.col))
        aggregate, cell, share = entries.row[order], entries.col[order], entries.data[order]
        is_lighter, floor = np.diff(cell, prepend=-1) > 0, np.full(len(slope), -np.inf)
        floor[aggregate[~is_lighter]] = 0
        aggregate, cell, share = aggregate[is_lighter], cell[is_lighter], share[is_lighter]

        def at(level: float) -> Floats:
            change = floor.copy()
            np.maximum.at(change, aggregate, (prices[cell] - level) / share)
            return slope + np.maximum(change, -700 * weight)

        least = max(np.delete(prices, cell).max(initial=-np.inf), float(prices @ mass) - weight)
        reach = max(prices[mass > 1e-3 * mass.mean()].max() - least, 0) + 2 * weight
        if not np.isfinite(least + reach):
            return slope
        best = minimize_scalar(
            lambda rise: rise + self._conjugate(at(least + rise)),
            bounds=(0, reach),
            options={"xatol": 1e-10 * weight},
        )
        return at(least + best.x)
