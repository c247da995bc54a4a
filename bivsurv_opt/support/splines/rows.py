"""Probabilities of boxes on spline cells, at a cost for each box that no number of cells raises."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, kernel, sum_at
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix, extremes
from bivsurv_opt.support.splines.basis import WINDOW, Basis, extension_of
from bivsurv_opt.support.splines.dense import only_masses
from bivsurv_opt.support.terms import combination, selection

SLAB = 2**13  # boxes at a time, which keeps the temporary arrays in cache
CURE = "Give Sieve a smaller size, or use the default solver with linear constraints of fewer rows."
TRIANGLE = WINDOW * (WINDOW + 1) // 2


@dataclass(frozen=True, eq=False)
class SplineRows(Matrix):
    """Rows that are sums of terms, each the product of one window of each axis (see `Basis`).

    Attributes:
        extension: That of both axes.
        cells: The columns, as positions in the flattened table of masses.
        entry: The row of each term, ascending.
        starts: Where its windows begin, terms × 2.
        values: Their values, terms × 2 × 4.
        are_boxes: Whether each row is a positive multiple of the probability of one box.
    """

    size: int
    extension: Floats
    cells: Ints
    entry: Ints
    scale: Floats
    starts: Ints
    values: Floats
    are_boxes: bool = True
    has_cheap_gram = True

    @classmethod
    def of_boxes(cls, bases: tuple[Basis, ...], lower: Ints, upper: Ints) -> SplineRows:
        """A row for each box between these 2 × k positions."""
        count = lower.shape[1]
        slabs = (
            _terms_of(bases, lower[:, first : first + SLAB], upper[:, first : first + SLAB], first)
            for first in range(0, max(count, 1), SLAB)
        )
        box, starts, values = map(np.concatenate, zip(*slabs, strict=True))
        cells = np.arange(bases[0].size ** 2)
        return cls(count, bases[0].extension, cells, box, np.ones(len(box)), starts, values)

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def _terms(self) -> tuple[Ints, Floats, Ints, Floats]:
        return self.entry, self.scale, self.starts, self.values

    def forward(self, mass: Floats) -> Floats:
        side = self.extension.shape[1]
        table = sum_at(self.cells, mass, side**2).reshape(side, side)
        return _forward(*self._terms, self.extension @ table @ self.extension.T, self.size)

    def adjoint(self, values: Floats) -> Floats:
        table = _adjoint(*self._terms, np.require(values, float, ["C", "W"]), len(self.extension))
        return (self.extension.T @ table @ self.extension).take(self.cells)

    def columns(self, chosen: Ints) -> SplineRows:
        return replace(self, cells=self.cells[chosen])

    def rows(self, chosen: Ints) -> SplineRows:
        if len(chosen) == self.size:
            return self
        entry, kept = selection(chosen, self.size, self.entry)
        return self._with_terms(len(chosen), entry, self.scale[kept], kept)

    def combined(self, weights: Any) -> SplineRows:
        terms = combination(weights, self.entry, self.scale)
        return replace(self._with_terms(weights.shape[0], *terms), are_boxes=False)

    def _with_terms(self, size: int, entry: Ints, scale: Floats, source: Ints) -> SplineRows:
        windows = {"starts": self.starts[source], "values": self.values[source]}
        return replace(self, size=size, entry=entry, scale=scale, **windows)  # type: ignore[arg-type]

    def squared(self) -> SplineRows:
        return self if self.are_boxes else replace(self, scale=self.scale**2)

    def coefficient_range(self) -> tuple[Floats, Floats]:
        return extremes(self.entry, self.scale, self.size)

    def to_dense(self) -> Floats:
        side = self.extension.shape[1]
        require_memory(32 * (self.size + len(self.entry)) * side**2, "Writing out every row", CURE)
        windows = self.extension[self.starts[..., None] + np.arange(WINDOW)]
        first, second = np.einsum("taw,tawk->atk", self.values, windows)
        products = first[:, self.cells // side] * second[:, self.cells % side]
        terms = np.arange(len(self.entry))
        dense = (
            sparse.csr_array((self.scale, (self.entry, terms)), (self.size, len(terms))) @ products
        )
        # What is left where two windows cancel would only fill a sparse matrix.
        return dense * (np.abs(dense) > 1e-14 * np.abs(dense).max(axis=1, keepdims=True, initial=0))

    def gram(self, curvature: Floats) -> Floats:
        if not self.are_boxes:
            return super().gram(curvature)
        side = self.extension.shape[1]
        squares = _squares(*self._terms, curvature, len(self.extension))
        if len(self.entry) == self.size and (self.entry[1:] > self.entry[:-1]).all():
            products = _window_products(side)
            flat = squares.transpose(0, 2, 1, 3).reshape(products.shape[1], -1)
            table = (products @ flat @ products.T).reshape(side, WINDOW + 1, side, WINDOW + 1)
            return _from_near_diagonals(table, self.cells // side, self.cells % side)
        parts = _half_gram(*self._terms, curvature, squares)
        # Horner's rule undoes the extension: of the second axis, and then of the first.
        for kind in range(2):
            _add_summed(parts[kind, 0], parts[kind, 1], 2)
        _add_summed(parts[0, 0], parts[1, 0], 0)
        return _lower_triangle(parts[0, 0], self.cells // side, self.cells % side)

    def masses_giving(self, values: Floats) -> Floats | None:
        return only_masses(self, values) if self.are_boxes else None


@cache
def _window_products(size: int) -> Floats:
    """From the lower triangles of windows' squares, by their starts, to the products a[i] a[i + d].

    Here a is an interval's probability under each spline, and d runs up to `WINDOW`. If a is one
    window, it is constant past that window's end, so a larger d gives the same product.
    """
    extension = np.pad(extension_of(size), [(0, WINDOW - 1), (0, 0)])
    starts, (late, soon) = np.arange(len(extension) - WINDOW + 1)[:, None], np.tril_indices(WINDOW)
    near = np.arange(size)[:, None]
    far = np.minimum(near + np.arange(WINDOW + 1), size - 1)
    one, other = extension[starts + late], extension[starts + soon]
    products = one[..., near] * other[..., far]
    products += other[..., near] * one[..., far] * (late > soon)[:, None, None]
    return np.ascontiguousarray(products.reshape(-1, far.size).T)


@kernel
def _from_near_diagonals(table: Floats, row: Ints, column: Ints) -> Floats:
    """The Gram matrix's lower triangle, from its entries for splines that are near each other."""
    gram = np.zeros((len(row), len(row)))
    for one in range(len(row)):
        i, j = row[one], column[one]
        for two in range(one + 1):
            k, m = row[two], column[two]
            apart, across = min(abs(i - k), WINDOW), min(abs(j - m), WINDOW)
            gram[one, two] = table[min(i, k), apart, min(j, m), across]
    return gram


def _terms_of(
    bases: tuple[Basis, ...], lower: Ints, upper: Ints, first: int
) -> tuple[Ints, Any, Floats]:
    """Each term's box, counted from `first`, and the starts and values of its windows."""
    axes = [basis.windows(*ends) for basis, *ends in zip(bases, lower, upper, strict=True)]
    box, *slots = (axes[0][0][:, :, None] & axes[1][0][:, None, :]).nonzero()
    starts, values = np.empty((len(box), 2), np.uint32), np.empty((len(box), 2, WINDOW))
    for axis, (_, own_starts, own_values) in enumerate(axes):
        window = 2 * box + slots[axis]
        starts[:, axis] = own_starts.take(window)
        values[:, axis] = own_values.reshape(-1, WINDOW).take(window, axis=0)
    return box + first, starts, values


@kernel
def _forward(
    entry: Ints, scale: Floats, starts: Ints, values: Floats, table: Floats, size: int
) -> Floats:
    sums = np.zeros(size)
    for term in range(len(entry)):
        row, column, total = starts[term, 0], starts[term, 1], 0.0
        for i in range(WINDOW):
            along = 0.0
            for j in range(WINDOW):
                along += values[term, 1, j] * table[row + i, column + j]
            total += values[term, 0, i] * along
        sums[entry[term]] += scale[term] * total
    return sums


@kernel
def _adjoint(
    entry: Ints, scale: Floats, starts: Ints, values: Floats, amounts: Floats, side: int
) -> Floats:
    table = np.zeros((side, side))
    for term in range(len(entry)):
        row, column, amount = starts[term, 0], starts[term, 1], scale[term] * amounts[entry[term]]
        second = _window(values, term, 1)
        for i in range(WINDOW):
            along = amount * values[term, 0, i]
            for j in range(WINDOW):
                table[row + i, column + j] += along * second[j]
    return table


@kernel
def _squares(
    entry: Ints, scale: Floats, starts: Ints, values: Floats, curvature: Floats, side: int
) -> Floats:
    """Each term's product with itself, summed by where its windows start.

    A window's square is symmetric, so only its lower triangle is kept, row by row.
    """
    squares = np.zeros((side, side, TRIANGLE, TRIANGLE))
    for term in range(len(entry)):
        row, column = starts[term, 0], starts[term, 1]
        weight = curvature[entry[term]] * scale[term] ** 2
        first = _triangle(_window(values, term, 0))
        second = _triangle(_window(values, term, 1))
        for i in range(TRIANGLE):
            amount = weight * first[i]
            if amount != 0:  # an exact time has four zeros
                for j in range(TRIANGLE):
                    squares[row, column, i, j] += amount * second[j]
    return squares


@kernel
def _window(values: Floats, term: int, axis: int) -> tuple[float, float, float, float]:
    """As a tuple, which stays in registers."""
    return (
        values[term, axis, 0],
        values[term, axis, 1],
        values[term, axis, 2],
        values[term, axis, 3],
    )


@kernel
def _triangle(window: tuple[float, float, float, float]) -> tuple[float, ...]:
    a, b, c, d = window
    return a * a, b * a, b * b, c * a, c * b, c * c, d * a, d * b, d * c, d * d


@kernel
def _half_gram(
    entry: Ints, scale: Floats, starts: Ints, values: Floats, curvature: Floats, squares: Floats
) -> Floats:
    """H such that H + Hᵀ is the Gram matrix on the extended masses.

    It is indexed by each axis's kind of window, which all terms of one box share; then twice by
    the first axis, and twice by the second.
    """
    side = len(squares) // 2
    half = np.zeros((2, 2, side, side, side, side))
    flat = half.reshape(-1)
    for row, column in np.ndindex(squares.shape[:2]):
        if not squares[row, column].any():
            continue
        corner = _corner(row, column, row, column, side)
        for i in range(WINDOW):
            for k in range(WINDOW):
                for j in range(WINDOW):
                    at = corner + ((i * side + k) * side + j) * side
                    for m in range(WINDOW):
                        flat[at + m] += squares[row, column, _place(i, k), _place(j, m)] / 2
    for one in range(1, len(entry)):
        two = one - 1
        while two >= 0 and entry[two] == entry[one]:  # the earlier terms of the same box
            corner = _corner(starts[one, 0], starts[one, 1], starts[two, 0], starts[two, 1], side)
            near, far = _window(values, one, 1), _window(values, two, 1)
            weight = curvature[entry[one]] * scale[one] * scale[two]
            for i in range(WINDOW):
                for k in range(WINDOW):
                    amount = weight * values[one, 0, i] * values[two, 0, k]
                    for j in range(WINDOW):
                        at, along = corner + ((i * side + k) * side + j) * side, amount * near[j]
                        for m in range(WINDOW):
                            flat[np.uint64(at + m)] += along * far[m]
            two -= 1
    return half


@kernel
def _corner(row: int, column: int, far_row: int, far_column: int, side: int) -> int:
    """Where the product of two terms with these starts begins in the flattened H."""
    row_kind, column_kind = int(row >= side), int(column >= side)
    corner = (2 * row_kind + column_kind) * side + row - side * row_kind
    corner = (corner * side + far_row - side * row_kind) * side + column - side * column_kind
    return corner * side + far_column - side * column_kind


@kernel
def _place(i: int, k: int) -> int:
    """Where entry (i, k) of a symmetric matrix is in its lower triangle."""
    return max(i, k) * (max(i, k) + 1) // 2 + min(i, k)


def _add_summed(total: Floats, part: Floats, axis: int) -> None:
    """Add the running sums of `part` along this axis and the next, which overwrite it."""
    side = len(part)
    for each in (axis, axis + 1):
        _accumulate(part.reshape(side**each, side, -1))
    total += part


@kernel
def _accumulate(array: Floats) -> None:
    for block in range(array.shape[0]):
        for line in range(1, array.shape[1]):
            for k in range(array.shape[2]):
                array[block, line, k] += array[block, line - 1, k]


@kernel
def _lower_triangle(half: Floats, row: Ints, column: Ints) -> Floats:
    gram = np.zeros((len(row), len(row)))
    for one in range(len(row)):
        i, j = row[one], column[one]
        for two in range(one + 1):
            gram[one, two] = half[i, row[two], j, column[two]] + half[row[two], i, column[two], j]
    return gram
