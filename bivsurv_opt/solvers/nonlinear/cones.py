"""CVXPY expressions in conic form, scaled so that no way of writing them is harder than another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints

SLACK = 1e-9  # of a cone's size: a dual this far outside it is inside, to rounding


@dataclass(frozen=True, eq=False)
class Cones:
    """minimise ½ zᵀ P z + c·z + offset, subject to b − A z in a product of cones.

    The first `fixed` entries of z are the inputs, and are never rescaled.

    Attributes:
        dims: The cones, in CVXPY's terms and Clarabel's order.
        shifts: A's columns for a shift of each of the user's right-hand sides.
        scale: The entry of the unscaled z for each unit of each entry here.
    """

    P: Any
    c: Floats
    offset: float
    A: Any
    b: Floats
    dims: Any
    shifts: Any
    fixed: int
    scale: Floats

    def kinds(self) -> Iterator[tuple[str, slice, Any]]:
        """Each run of cones of one kind and size: the kind, its rows, and what tells its shape."""
        dims, start = self.dims, 0
        runs: list[tuple[str, int, Any]] = [("zero", dims.zero, 1), ("nonneg", dims.nonneg, 1)]
        sizes = np.array(dims.soc, int)
        for same in np.split(sizes, np.flatnonzero(np.diff(sizes)) + 1):
            runs += [("soc", int(same.sum()), int(same[0]))] if len(same) else []
        runs += [("psd", side * (side + 1) // 2, side) for side in dims.psd]
        runs += [("exp", 3 * dims.exp, 3), ("p3d", 3 * len(dims.p3d), np.array(dims.p3d))]
        runs += [("pnd", len(powers) + 1, np.array(powers)) for powers in dims.pnd]
        for kind, rows, shape in runs:
            if rows:
                yield kind, slice(start, start := start + rows), shape

    @cached_property
    def cone_of(self) -> Ints:
        """Each row's cone."""
        is_first = np.zeros(len(self.b), bool)
        for kind, rows, shape in self.kinds():
            width = {"psd": rows.stop - rows.start, "pnd": rows.stop - rows.start, "p3d": 3}
            is_first[rows][:: width.get(kind, shape)] = True
        return is_first.cumsum() - 1

    def mixed(self, rows: Any, columns: Floats) -> Cones:
        """With the rows mixed by a map that keeps each cone, and the variables in other units."""
        units = sparse.diags_array(columns)
        return replace(
            self,
            P=sparse.csc_array(units @ self.P @ units),
            c=self.c * columns,
            A=sparse.csr_array(rows @ self.A @ units),
            b=rows @ self.b,
            shifts=rows @ self.shifts,
            scale=self.scale * columns,
        )

    def magnified(self, factor: float) -> Cones:
        """With the variables and the objective this many times as large, and the same duals."""
        return replace(self, P=self.P / factor, offset=self.offset * factor, b=self.b * factor)

    def levelled(self, rounds: int = 1) -> Cones:
        """With 1 as the largest number of each cone, and after more rounds of each variable."""
        cones = self
        for turn in range(rounds if len(self.b) else 0):
            columns = np.ones(len(self.c))
            if turn:
                largest = np.ravel(abs(cones.A).max(axis=0).toarray())[self.fixed :]
                columns[self.fixed :] = 1 / np.where(largest > 0, largest, 1)
            entries = (cones.A @ sparse.diags_array(columns)).tocoo()
            size = np.zeros(self.cone_of[-1] + 1)
            np.maximum.at(size, self.cone_of[entries.row], np.abs(entries.data))
            np.maximum.at(size, self.cone_of, np.abs(cones.b))
            rows = sparse.diags_array(1 / np.where(size > 0, size, 1)[self.cone_of])
            cones = cones.mixed(rows, columns)
        return cones

    def in_counts(self) -> Cones:
        """With the last two rows of each exponential cone of one size, as suits single cells.

        y exp(x / y) ≤ z is the same cone when z is multiplied by eᵃ and a y is added to x.
        """
        runs = [np.arange(at.start, at.stop, 3) for kind, at, _ in self.kinds() if kind == "exp"]
        if not runs:
            return self
        sizes = np.maximum(np.ravel(abs(self.A).max(axis=1).toarray()), np.abs(self.b))
        x, y, z = (runs[0] + k for k in range(3))
        ratio = np.divide(sizes[y], sizes[z], np.ones(len(x)), where=sizes[y] * sizes[z] > 0)
        changes = np.r_[np.log(ratio), ratio - 1], (np.r_[x, z], np.r_[y, z])
        rows = sparse.eye_array(len(self.b)) + sparse.csr_array(changes, (len(self.b),) * 2)
        return self.mixed(rows, np.ones(len(self.c)))

    def centred(self, sizes: Floats) -> Cones:
        """Rescaled so that variables of these sizes are near 1.

        CVXPY writes y² ≤ t as |(1 − t, 2 y)| ≤ 1 + t, which loses a small t. But the sum and the
        difference of those two rows can be scaled inversely, and the cone stays as it is.
        """
        columns = np.where(np.arange(len(sizes)) < self.fixed, 1, np.maximum(sizes, 1e-12))
        runs = [
            np.arange(at.start, at.stop, n)
            for kind, at, n in self.kinds()
            if kind == "soc" and n > 2
        ]
        first, same = (
            np.concatenate([np.empty(0, int), *runs]),
            sparse.eye_array(len(self.b), format="csr"),
        )
        top, next_ = same[first], same[first + 1]
        halves = [(top + sign * next_) / 2 for sign in (1, -1)]
        ends = [np.abs(half @ self.b) + abs(half @ self.A) @ columns for half in halves]
        ratio = np.sqrt(np.maximum(ends[1], 1e-24) / np.maximum(ends[0], 1e-24))
        # In two stages, so that the constant cancels before anything is scaled.
        others = same - top.T @ top - next_.T @ next_
        apart = self.mixed(others + top.T @ halves[0] + next_.T @ halves[1], columns)
        up, down = sparse.diags_array(ratio) @ top, sparse.diags_array(1 / ratio) @ next_
        return apart.mixed(
            others + top.T @ (up + down) + next_.T @ (up - down), np.ones(len(sizes))
        ).levelled()

    def minorant(self, z: Floats, y: Floats) -> tuple[Floats, float]:
        """A slope and a height with objective ≥ slope · inputs − height, by weak duality.

        Any z will do, and any y in the dual cones. What y leaves unbalanced on another variable is
        charged at twice that variable's size.
        """
        pull = self.P @ z
        slope = self.c + pull + y @ self.A
        unbalanced = np.abs(slope[self.fixed :]) @ (2 * np.abs(z[self.fixed :]))
        height = y @ self.b + z @ pull / 2 - self.offset + unbalanced
        is_dual = all(_in_dual(kind, y[rows], shape) for kind, rows, shape in self.kinds())
        return slope[: self.fixed], float(height) if is_dual else np.inf


def triangle(side: int) -> Any:
    """The sparse map from a symmetric matrix's packed rows to all of its entries."""
    i, j = np.tril_indices(side)
    share, packed = np.where(i == j, 0.5, 0.5**0.5), np.arange(len(i))
    places = np.r_[i * side + j, j * side + i], np.r_[packed, packed]
    return sparse.csr_array((np.r_[share, share], places), (side**2, len(i)))


def _in_dual(kind: str, y: Floats, shape: Any) -> bool:
    room = SLACK * np.abs(y).max()
    with np.errstate(all="ignore"):
        if kind == "zero":
            return bool(np.isfinite(room))
        if kind in ("nonneg", "soc"):
            each = y.reshape(-1, shape)
            return bool((np.linalg.norm(each[:, 1:], axis=1) <= each[:, 0] + room).all())
        if kind == "psd":
            return bool(np.linalg.eigvalsh((triangle(shape) @ y).reshape(shape, shape))[0] >= -room)
        if kind == "exp":
            u, v, w = y.reshape(-1, 3).T
            return bool(((u < 0) & (u * (1 + np.log((w + room) / -u)) <= v + room)).all())
        powers = np.array([shape, 1 - shape]).T if kind == "p3d" else shape[None]
        each = y.reshape(len(powers), -1)
        return bool(
            (np.abs(each[:, -1]) <= (((each[:, :-1] + room) / powers) ** powers).prod(axis=1)).all()
        )
