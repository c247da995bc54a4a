"""Masses on regions of the plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints, frozen, kernel
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.orthants import mass_beyond

# Probabilities are at most 1, so a difference of a few of them that is this small is rounding.
ROUNDING = 64 * float(np.finfo(float).eps)

# Up to this many queries, a pass over the atoms for each is quicker than sorting them.
_FEW_QUERIES = 16


@dataclass(frozen=True, eq=False)
class Atoms:
    """k regions with their masses. Each mass is counted at its region's upper corner.

    Attributes:
        left: Lower ends, axes × k; equal to `right` where the mass lies at an exact time.
        right: Upper ends, axes × k; infinite in a tail.
        mass: The masses, which a closed form may make negative.
    """

    left: Floats
    right: Floats
    mass: Floats

    def __post_init__(self) -> None:
        for array in (self.left, self.right, self.mass):
            frozen(array)

    @staticmethod
    def from_grid(cuts: tuple[Floats, ...], mass: Floats) -> Atoms:
        """The nonzero entries of a table with a line of each axis for each cut, and a tail."""
        cells = np.nonzero(mass)
        left, right = np.empty((2, len(cuts), len(cells[0])))
        for axis, times in enumerate(cuts):
            left[axis] = np.append(times, times.max(initial=-np.inf))[cells[axis]]
            right[axis] = np.append(times, np.inf)[cells[axis]]
        return Atoms(left, right, mass[cells])

    @staticmethod
    def merged(parts: Sequence[Atoms]) -> Atoms:
        """The sum of several sets of atoms, in order, with each region listed once."""
        ends = np.hstack([np.vstack([part.right, part.left]) for part in parts])
        order = np.lexsort(ends[::-1])
        ends, mass = ends[:, order], np.concatenate([part.mass for part in parts])[order]
        first = np.flatnonzero(np.append(True, (ends[:, 1:] != ends[:, :-1]).any(axis=0)))
        right, left = np.split(ends[:, first], 2)
        return Atoms(left, right, np.add.reduceat(mass, first))

    def where(self, chosen: Bools) -> Atoms:
        """Only the chosen atoms."""
        return Atoms(self.left[:, chosen], self.right[:, chosen], self.mass[chosen])

    def beyond(self, s: Floats, t: Floats, *further: Floats) -> Floats:
        """The mass with T1 > s, T2 > t and so on, for flat arrays of times."""
        if further:
            return mass_beyond(self.right, self.mass, just_after([s, t, *further]))
        if len(s) <= _FEW_QUERIES:
            first, second = self.right
            corners = zip(just_after(s), just_after(t), strict=True)
            return np.array([(self.mass * ((first > a) & (second > b))).sum() for a, b in corners])
        order, asked = np.argsort(-self.right[0]), np.argsort(-s)
        levels, rank = np.unique(-self.right[1], return_inverse=True)
        sums = np.empty(len(s))
        sums[asked] = _running_sums(
            rank[order],
            self.mass[order],
            np.searchsorted(-self.right[0, order], -just_after(s[asked])),
            np.searchsorted(levels, -just_after(t[asked])),
            len(levels),
        )
        return sums

    def to_frame(self) -> pd.DataFrame:
        """The columns left1, right1, left2, right2 and so on, and mass."""
        columns = {}
        for axis in range(len(self.left)):
            columns[f"left{axis + 1}"] = self.left[axis]
            columns[f"right{axis + 1}"] = self.right[axis]
        return pd.DataFrame(columns | {"mass": self.mass})


@kernel
def _running_sums(rank: Ints, mass: Floats, taken: Ints, below: Ints, size: int) -> Floats:
    """For each query, the sum of the first `taken` masses whose rank is under `below`."""
    tree, sums, entered = np.zeros(size + 1), np.zeros(len(taken)), 0
    for query in range(len(taken)):
        while entered < taken[query]:
            node = rank[entered] + 1
            while node <= size:
                tree[node] += mass[entered]
                node += node & -node
            entered += 1
        node = below[query]
        while node > 0:
            sums[query] += tree[node]
            node -= node & -node
    return sums
