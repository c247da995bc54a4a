"""Cells that a constraint fixes at zero, which leave an interior method no interior."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.modeling.terms import CellEntropy


@dataclass(frozen=True, eq=False)
class Presolved:
    """A program without its rows "this probability is 0", and without the cells under them."""

    original: Program
    program: Program
    zero_rows: Bools
    open_cells: Ints

    @classmethod
    def of(cls, original: Program) -> Presolved:
        linear, matrix = original.linear, original.linear.matrix
        zero = (linear.rhs == 0) & (linear.highest == np.inf)
        if zero.any():
            zero &= matrix.coefficient_range()[0] == 0
        if not zero.any():
            return cls(original, original, zero, np.empty(0, np.int64))
        open_cells = (matrix.adjoint(1.0 * zero) <= 1e-12).nonzero()[0]
        smaller = replace(original, linear=linear.rows((~zero).nonzero()[0])).columns(open_cells)
        return cls(original, smaller, zero, open_cells)

    def reduced(self, values: Floats) -> Floats:
        """A value for each of the original cells, on the cells that remain."""
        return values if self.program is self.original else values[self.open_cells]

    def restored(self, point: Point) -> Point:
        """The point on all cells. Each zero row gets the least dual that prices its cells out."""
        linear = self.original.linear
        mass, duals = np.zeros(self.original.count), np.zeros(len(linear))
        mass[self.open_cells], duals[~self.zero_rows] = point.mass, point.duals
        prices = self.original.row_prices(point.multipliers, duals)
        for term in self.original.without(CellEntropy).terms:
            prices += term.gradient(replace(point, mass=mass))
        if self.original.entropy:  # an empty cell has infinite pull, so price it well out
            prices += 50 * self.original.entropy - prices[self.open_cells].max()
        for row in self.zero_rows.nonzero()[0]:
            coefficient = linear.matrix.row(int(row))
            if (under := coefficient > 1e-12).any():
                duals[row] = max((prices[under] / coefficient[under]).max(), 0)
                prices -= duals[row] * coefficient
        return replace(point, mass=mass, duals=duals)
