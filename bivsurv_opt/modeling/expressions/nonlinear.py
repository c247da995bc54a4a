"""Raw parts with their variables joined to a program's cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.aggregation import aggregation_of
from bivsurv_opt.modeling.expressions.adopting import require_same
from bivsurv_opt.modeling.expressions.sides import Sides
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.expressions.trees import Values, dense, substituted
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.terms import Tangent, Term
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.mirrors import Mirrors


@dataclass(frozen=True, eq=False)
class Nonlinear(Term):
    """The nonlinear term: minus the penalties where the constraints hold, and −∞ elsewhere.

    The inputs of the parts, end to end, are `unit` × sums + `constant`, with sums = `matrix` · p.
    """

    order = 1
    parts: tuple[Traced, ...]
    matrix: Matrix
    unit: Floats
    constant: Floats

    @classmethod
    def of(cls, parts: Sequence[Traced], support: Support) -> Nonlinear:
        """Each row of the matrix has 1 as its largest coefficient. It is not yet mirrored."""
        blocks: list[Matrix] = []
        constants: list[Floats] = [np.empty(0)]
        for part in parts:
            for _, form in part.functionals:
                blocks.append(coefficients(form, support))
                constants.append(form.constant.ravel())
            if part.cells is not None:
                blocks.append(SparseMatrix(aggregation_of(part.cells, support)))
                constants.append(np.zeros(len(part.cells)))
        matrix = blocks[0].above(*blocks[1:]) if blocks else SparseMatrix((0, len(support)))
        unit = matrix.row_units()
        matrix = matrix if (unit == 1).all() else matrix.scaled(1 / unit)
        return cls(tuple(parts), matrix, unit, np.concatenate(constants))

    def mirrored(self, mirrors: Mirrors) -> Nonlinear:
        return replace(self, matrix=mirrors.rows(self.matrix))

    def columns(self, chosen: Ints) -> Self:
        return replace(self, matrix=self.matrix.columns(chosen))

    def value(self, point: Point) -> float:
        minorant = point.minorant
        return (
            0.0 if minorant is None else -self.cost(self.matrix.forward(point.mass), minorant.own)
        )

    def violation(self, point: Point) -> float:
        minorant = point.minorant
        return (
            np.inf
            if minorant is None
            else self.distance(self.matrix.forward(point.mass), minorant.own)
        )

    def gradient(self, point: Point) -> Floats:
        minorant = point.minorant
        return (
            np.zeros(self.matrix.count)
            if minorant is None
            else -self.matrix.adjoint(minorant.slope)
        )

    def tangent(self, point: Point, prices: Floats) -> Tangent:
        return Tangent(
            self.gradient(point), np.inf if point.minorant is None else point.minorant.height
        )

    @property
    def sees_cells(self) -> bool:
        return any(part.mass is not None for part in self.parts)

    @property
    def own(self) -> list[Any]:
        """The user's variables, which parts may share."""
        return list({each.id: each for part in self.parts for each in part.own}.values())

    def _spans(self) -> Iterator[tuple[Any, slice]]:
        start = 0
        for variable in (each for part in self.parts for each in part.inputs):
            yield variable, slice(start, start := start + variable.size)

    def leaves(self, sums: Any) -> Values:
        """CVXPY expressions for the inputs, from one for the rows' sums."""
        import cvxpy as cp

        return {
            each.id: cp.reshape(
                cp.multiply(self.unit[at], sums[at]) + self.constant[at], each.shape, order="C"
            )
            for each, at in self._spans()
        }

    def values(self, sums: Floats, own: Values) -> Values:
        """The value of every variable."""
        inputs = self.unit * sums + self.constant
        return {each.id: inputs[at].reshape(each.shape) for each, at in self._spans()} | dict(own)

    def units(self, own: Values) -> Values:
        """What counts as a change of 1 in each variable. The cells share theirs."""
        cells = {part.mass.id for part in self.parts if part.mass is not None}
        units = {
            each.id: self.unit[at].reshape(each.shape) / (each.size**0.5 if each.id in cells else 1)
            for each, at in self._spans()
        }
        return units | {number: np.maximum(np.abs(value), 1) for number, value in own.items()}

    def cost(self, sums: Floats, own: Values) -> float:
        """The penalties."""
        values = self.values(sums, own)
        return sum(part.cost(values) for part in self.parts)

    def distance(self, sums: Floats, own: Values) -> float:
        """About how far the sums must move for all constraints and domains to hold."""
        values, units = self.values(sums, own), self.units(own)
        return max(part.violation(values, units) for part in self.parts)

    def as_rows(self) -> tuple[Matrix, Floats]:
        """The matrix and the constant of parts that are linear."""
        anywhere = self.values(np.random.default_rng(0).random(self.matrix.size), {})
        for part in self.parts:  # affine functions that agree at a random point are the same
            require_same(part.name, part.checks, anywhere)
        sides = [side for part in self.parts for side in part.sides]
        weights, constant = self._jacobian(sides, np.zeros(self.matrix.size))
        return self.matrix.combined(weights), constant

    def rows_at(self, point: Point) -> tuple[Matrix, Floats, Ints] | None:
        """The matrix, right-hand sides and senses of the arrays of rows, linearised at a point.

        It is None if none of those rows is violated. Rows with a variable of the user's are left
        out, and so are rows that have no gradient at the point.
        """
        sums, own = self.matrix.forward(point.mass), {each.id for each in self.own}
        sides = [
            side
            for part in self.parts
            for side in part.sides
            if len(side.rhs) > 2 and own.isdisjoint(e.id for e in side.expression.variables())
        ]
        values = self.values(sums, {})
        if not any((side.excess(values) > 0).any() for side in sides):
            return None
        try:
            with np.errstate(all="ignore"):
                weights, value = self._jacobian(sides, sums)
        except (NotImplementedError, TypeError, ValueError):  # how CVXPY says that it has none
            return None
        rhs = np.concatenate([side.rhs for side in sides]) - value + weights @ sums
        sense = np.concatenate([np.full(len(side.rhs), side.sense) for side in sides])
        unit = abs(weights).max(axis=1).toarray().ravel()
        kept = (np.isfinite(rhs) & (unit > 0)).nonzero()[0]
        weights = sparse.diags_array(1 / unit[kept]) @ weights[kept]
        return self.matrix.combined(weights), rhs[kept] / unit[kept], sense[kept]

    def _jacobian(self, sides: Sequence[Sides], at: Floats) -> tuple[Any, Floats]:
        """The sparse Jacobian of these rows in the sums, and their values."""
        import cvxpy as cp

        sums = cp.Variable(self.matrix.size)
        sums.value, leaves = at, self.leaves(sums)
        rows = cp.hstack([substituted(side.expression, leaves) for side in sides])
        slope = rows.grad.get(sums, sparse.csr_array((sums.size, rows.size)))
        slope = slope if sparse.issparse(slope) else np.reshape(1.0 * slope, (sums.size, -1))
        return sparse.csr_array(slope.T), dense(rows.value)
