"""All that solvers and the certificate know of cells: matrices with a column for each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.support.limits import require_memory

DENSE = 0.1  # the share of nonzero entries above which dense products are faster


class Matrix(ABC):
    """A linear map from the masses of `count` cells to `size` rows.

    A kind of cell must give the two products and `columns`. The rest follow from those by writing
    the matrix out, so a kind with many rows or cells overrides the ones that it can do faster.
    """

    size: int
    has_cheap_gram: ClassVar[bool] = False  # whether `gram` costs little more than `forward`

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of cells."""

    @abstractmethod
    def forward(self, mass: Floats) -> Floats:
        """The product with a vector of masses."""

    @abstractmethod
    def adjoint(self, values: Floats) -> Floats:
        """The transpose's product with a vector of row values."""

    @abstractmethod
    def columns(self, chosen: Ints) -> Matrix:
        """The matrix on these cells alone, whose positions must ascend."""

    def row(self, number: int) -> Floats:
        """One row, written out."""
        return self.adjoint(1.0 * (np.arange(self.size) == number))

    def to_dense(self) -> Floats:
        """The whole matrix, written out."""
        require_memory(32 * self.size * self.count, "Writing out a row for each cell")
        if self.size <= self.count:
            return np.reshape([self.row(k) for k in range(self.size)], (self.size, self.count))
        columns = [self.forward(1.0 * (np.arange(self.count) == k)) for k in range(self.count)]
        return np.reshape(columns, (self.count, self.size)).T

    def to_sparse(self) -> Any:
        """The matrix as a SciPy CSR array, for solvers that need to see it."""
        return sparse.csr_array(self.to_dense())

    def rows(self, chosen: Ints) -> Matrix:
        """The matrix of these distinct rows alone, whose positions must ascend."""
        return self if len(chosen) == self.size else SparseMatrix(self.to_sparse()[chosen])

    def combined(self, weights: Any) -> Matrix:
        """`weights` @ the matrix, for a dense or sparse array of weights."""
        return SparseMatrix(sparse.csr_array(weights) @ self.to_sparse())

    def scaled(self, factors: Floats) -> Matrix:
        """Each row times its factor."""
        return self.combined(sparse.diags_array(factors))

    def squared(self) -> Matrix:
        """A matrix that is positive wherever this one is not zero, and about its square."""
        return SparseMatrix(self.to_sparse().power(2))

    def coefficient_range(self) -> tuple[Floats, Floats]:
        """The least and the greatest of zero and the coefficients that each row is built from."""
        entries = self.to_sparse().tocoo()
        return extremes(entries.row, entries.data, self.size)

    def row_units(self) -> Floats:
        """The size of each row's largest coefficient, or 1 for a row of zeros."""
        unit = np.abs(self.coefficient_range()).max(axis=0)
        return np.where(unit > 0, unit, 1.0)

    def gram(self, curvature: Floats) -> Floats:
        """Mᵀ diag(curvature) M, of which only the lower triangle is read."""
        product = (self._for_products.T * curvature) @ self._for_products
        return product.toarray(order="C") if sparse.issparse(product) else product

    def row_gram(self, theta: Floats) -> Floats:
        """M diag(theta) Mᵀ, of which only the lower triangle is read."""
        product = (self._for_products * theta) @ self._for_products.T
        return product.toarray(order="C") if sparse.issparse(product) else product

    def row_gram_cost(self) -> float:
        """Nanoseconds for one `row_gram`, roughly."""
        return self.size**2 * (2 + self.count / 50)

    @cached_property
    def _for_products(self) -> Any:
        """The entries, dense or sparse as multiplies faster."""
        entries = self.to_sparse()
        return entries.toarray() if entries.nnz > DENSE * self.size * self.count else entries

    @property
    def on_grid(self) -> Any:
        """The matrix as an `Incidence`, if its rows are boxes on two axes, and otherwise None.

        Solvers have shortcuts for such rows.
        """
        return None

    @property
    def is_implicit(self) -> bool:
        """Whether its products cost far less than writing it out, so that it should stay apart."""
        return False

    def wide_rows(self) -> int:
        """How many rows are known to be boxes that span several lines of every axis."""
        return 0

    def masses_giving(self, values: Floats) -> Floats | None:
        """The masses whose product this is, if they are known to be the only ones."""
        return None

    def is_indicator(self) -> Bools:
        """Which rows are known to be the plain total of some cells."""
        return np.zeros(self.size, bool)

    def lone_cells(self, among: Bools) -> tuple[Bools, Ints]:
        """Which of these indicator rows lie over a single cell, and that cell for each."""
        if not among.any():
            return among, np.empty(0, np.int64)
        lone = among & (self.forward(np.ones(self.count)) == 1)
        return lone, self.forward(np.arange(self.count, dtype=float))[lone].astype(np.int64)

    def above(self, *others: Matrix) -> Matrix:
        """This matrix with the others below it."""
        return Stack((self, *others)) if others else self


class SparseMatrix(Matrix):
    """A matrix whose entries are stored, as a SciPy sparse array."""

    def __init__(self, entries: Any) -> None:
        self.entries = sparse.csr_array(entries)
        self.size = self.entries.shape[0]

    @property
    def count(self) -> int:
        return self.entries.shape[1]

    def forward(self, mass: Floats) -> Floats:
        return self.entries @ mass

    def adjoint(self, values: Floats) -> Floats:
        return self._transpose @ values

    @cached_property
    def _transpose(self) -> Any:
        """A view, whose making costs more than a small product does."""
        return self.entries.T

    def columns(self, chosen: Ints) -> SparseMatrix:
        return SparseMatrix(self.entries[:, chosen])

    def to_sparse(self) -> Any:
        return self.entries

    def is_indicator(self) -> Bools:
        rows = np.repeat(np.arange(self.size), np.diff(self.entries.indptr))
        return np.bincount(rows[self.entries.data != 1], minlength=self.size) == 0


@dataclass(frozen=True, eq=False)
class Stack(Matrix):
    """Matrices of any kinds on the same cells, one above the next."""

    parts: tuple[Matrix, ...]

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum([0, *(part.size for part in self.parts)])

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return int(self.starts[-1])

    @property
    def count(self) -> int:
        return self.parts[0].count

    def _with(self, values: Floats) -> zip[tuple[Matrix, Floats]]:
        return zip(self.parts, np.split(values, self.starts[1:-1]), strict=True)

    def forward(self, mass: Floats) -> Floats:
        return np.concatenate([part.forward(mass) for part in self.parts])

    def adjoint(self, values: Floats) -> Floats:
        return sum((part.adjoint(own) for part, own in self._with(values)), np.zeros(self.count))

    def columns(self, chosen: Ints) -> Stack:
        return Stack(tuple(part.columns(chosen) for part in self.parts))

    def rows(self, chosen: Ints) -> Matrix:
        shares = np.split(chosen, chosen.searchsorted(self.starts[1:-1]))
        kept = [
            part.rows(own - start)
            for part, own, start in zip(self.parts, shares, self.starts, strict=False)
            if len(own)
        ]
        return kept[0].above(*kept[1:]) if kept else SparseMatrix((0, self.count))

    def to_sparse(self) -> Any:
        return sparse.csr_array(sparse.vstack([part.to_sparse() for part in self.parts]))

    @property
    def is_implicit(self) -> bool:
        return any(part.is_implicit for part in self.parts)

    def coefficient_range(self) -> tuple[Floats, Floats]:
        least, greatest = zip(*(part.coefficient_range() for part in self.parts), strict=True)
        return np.concatenate(least), np.concatenate(greatest)

    def squared(self) -> Stack:
        return Stack(tuple(part.squared() for part in self.parts))

    def gram(self, curvature: Floats) -> Floats:
        return np.sum([part.gram(own) for part, own in self._with(curvature)], axis=0)

    def is_indicator(self) -> Bools:
        return np.concatenate([part.is_indicator() for part in self.parts])


def extremes(rows: Ints, values: Floats, size: int) -> tuple[Floats, Floats]:
    """The least and the greatest of zero and each row's values."""
    least, greatest = np.zeros(size), np.zeros(size)
    np.minimum.at(least, rows, values)
    np.maximum.at(greatest, rows, values)
    return least, greatest
