"""Rows on spline cells that are few enough to store in full."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.support.matrix import Matrix

MOST_STORED = 2**16  # entries, past which the structure of the rows is quicker to multiply by
WELL_POSED = 1e-9  # the least eigenvalue of a Gram matrix with unit diagonal that counts as rank


@dataclass(frozen=True, eq=False)
class DenseMatrix(Matrix):
    """A matrix held as a NumPy array. A small sparse one costs far more to make and to use."""

    entries: Floats
    has_cheap_gram = True

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.entries)

    @property
    def count(self) -> int:
        return self.entries.shape[1]

    def forward(self, mass: Floats) -> Floats:
        return self.entries @ mass

    def adjoint(self, values: Floats) -> Floats:
        return values @ self.entries

    def columns(self, chosen: Ints) -> DenseMatrix:
        return DenseMatrix(self.entries.take(chosen, axis=1))

    def rows(self, chosen: Ints) -> DenseMatrix:
        return self if len(chosen) == self.size else DenseMatrix(self.entries[chosen])

    def to_dense(self) -> Floats:
        return self.entries.copy()

    def combined(self, weights: Any) -> Matrix:
        if weights.shape[0] * self.count > MOST_STORED:
            return super().combined(weights)
        return DenseMatrix(np.asarray(weights @ self.entries))

    def scaled(self, factors: Floats) -> DenseMatrix:
        return DenseMatrix(self.entries * factors[:, None])

    def squared(self) -> DenseMatrix:
        return DenseMatrix(self.entries**2)

    def coefficient_range(self) -> tuple[Floats, Floats]:
        return self.entries.min(axis=1, initial=0), self.entries.max(axis=1, initial=0)

    def gram(self, curvature: Floats) -> Floats:
        return (self.entries.T * curvature) @ self.entries

    def masses_giving(self, values: Floats) -> Floats | None:
        return only_masses(self, values)

    def above(self, *others: Matrix) -> Matrix:
        if (self.size + sum(each.size for each in others)) * self.count > 2 * MOST_STORED:
            return super().above(*others)
        return DenseMatrix(np.concatenate([self.entries, *map(_written_out, others)]))


def _written_out(matrix: Matrix) -> Floats:
    entries = matrix.entries if isinstance(matrix, DenseMatrix) else matrix.to_sparse()
    return entries.toarray() if sparse.issparse(entries) else entries  # type: ignore[union-attr]


def only_masses(matrix: Matrix, values: Floats) -> Floats | None:
    """The masses with these positive box probabilities, if the columns have full rank."""
    if matrix.size < matrix.count or values.min() <= 0:
        return None
    gram = matrix.gram(values**-2)
    if (diagonal := gram.diagonal()).min() <= 0:
        return None
    unit = diagonal**-0.5
    gram = gram * unit * unit[:, None]
    if dpotrf(gram - WELL_POSED * np.eye(matrix.count), lower=True)[1]:
        return None
    factor = dpotrf(gram, lower=True)[0]
    return unit * dpotrs(factor, unit * matrix.adjoint(1 / values), lower=True)[0]
