"""Probabilities of boxes on cells that are products of one distribution for each of three axes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix, extremes

BATCH = 2**18  # numbers in a temporary array, which then stays in cache
LEAST_ALIKE, MOST_ALIKE = 20, 512  # boxes in a batch: on average, and in any


@dataclass(frozen=True, eq=False)
class ProductRows(Matrix):
    """Box t has probability ``factors[0, t, k] * factors[1, t, l] * factors[2, t, m]`` on the cell
    (k, l, m).

    Attributes:
        cells: The columns, as positions in the flattened table of masses.
        mixing: A sparse matrix that makes the rows out of the boxes; None if each box is a row.
    """

    factors: Floats
    cells: Ints
    mixing: Any = None

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.factors.shape[1] if self.mixing is None else self.mixing.shape[0]

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def _side(self) -> int:
        return self.factors.shape[2]

    def _batches(self, width: int) -> Iterator[slice]:
        step = max(BATCH // width, 256)
        return (slice(first, first + step) for first in range(0, self.factors.shape[1], step))

    def forward(self, mass: Floats) -> Floats:
        side, sums = self._side, np.empty(self.factors.shape[1])
        table = sum_at(self.cells, mass, side**3).reshape(side, -1)
        for boxes in self._batches(side**2):
            first, second, third = self.factors[:, boxes]
            planes = (first @ table).reshape(-1, side, side)
            sums[boxes] = np.einsum("tm,tm->t", np.einsum("tl,tlm->tm", second, planes), third)
        return sums if self.mixing is None else self.mixing @ sums

    def adjoint(self, values: Floats) -> Floats:
        values = values if self.mixing is None else values @ self.mixing
        table = np.zeros((self._side, self._side**2))
        for boxes in self._batches(self._side**2):
            first, second, third = self.factors[:, boxes]
            table += (first.T * values[boxes]) @ _outer(second, third)
        return table.take(self.cells)

    def columns(self, chosen: Ints) -> ProductRows:
        return replace(self, cells=self.cells[chosen])

    def rows(self, chosen: Ints) -> ProductRows:
        if len(chosen) == self.size:
            return self
        if self.mixing is None:
            return replace(self, factors=self.factors[:, chosen])
        mixing = self.mixing[chosen]
        used = np.unique(mixing.indices)
        return ProductRows(self.factors[:, used], self.cells, mixing[:, used])

    def combined(self, weights: Any) -> ProductRows:
        weights = sparse.csr_array(weights)
        return replace(self, mixing=weights if self.mixing is None else weights @ self.mixing)

    def squared(self) -> ProductRows:
        return self if self.mixing is None else replace(self, mixing=self.mixing.power(2))

    def coefficient_range(self) -> tuple[Floats, Floats]:
        if self.mixing is None:
            return np.zeros(self.size), np.ones(self.size)
        entries = self.mixing.tocoo()
        return extremes(entries.row, entries.data, self.size)

    def to_dense(self) -> Floats:
        rows = self.size + self.factors.shape[1]
        require_memory(16 * rows * self.count, "Writing out every row", "Give a smaller size.")
        first, second, third = self.factors
        k, j, m = np.unravel_index(self.cells, (self._side,) * 3)
        dense = first[:, k] * second[:, j] * third[:, m]
        return dense if self.mixing is None else self.mixing @ dense

    @cached_property
    def _alike(self) -> list[Ints]:
        """Batches of boxes, which if they are many touch the same splines of the last two axes."""
        touched, count = self.factors[1:] > 0, self.factors.shape[1]
        key = (touched @ 2 ** np.arange(self._side)).T @ [2**self._side, 1]
        order = key.argsort(kind="stable")
        changes = np.flatnonzero(np.diff(key[order])) + 1
        kinds = np.split(order, changes if count > LEAST_ALIKE * len(changes) else [])
        return [own[k : k + MOST_ALIKE] for own in kinds for k in range(0, len(own), MOST_ALIKE)]

    def gram(self, curvature: Floats) -> Floats:
        """A box's outer product with itself is a product of three symmetric ones, so only their
        triangles are multiplied: an eighth of the whole, and less where they hold zeros."""
        if self.mixing is not None:
            return super().gram(curvature)
        one, other = np.tril_indices(self._side)
        sums = np.zeros((len(one), len(one) ** 2))
        for boxes in self._alike:
            first, *rest = (at[:, one] * at[:, other] for at in self.factors[:, boxes])
            used = [np.flatnonzero(each.any(axis=0)) for each in rest]
            pairs = _outer(rest[0][:, used[0]], rest[1][:, used[1]])
            sums[:, np.add.outer(used[0] * len(one), used[1]).ravel()] += (
                first.T * curvature[boxes]
            ) @ pairs
        place = np.empty((self._side, self._side), np.int32)
        place[one, other] = place[other, one] = np.arange(len(one))
        splines = np.unravel_index(self.cells, (self._side,) * 3)
        return sums.reshape((len(one),) * 3)[tuple(place[np.ix_(at, at)] for at in splines)]


def _outer(first: Floats, second: Floats) -> Floats:
    return np.einsum("tk,tl->tkl", first, second).reshape(len(first), -1)
