"""Masses on regions of the plane."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats, Ints, frozen, kernel
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.samples.times import just_after


@dataclass(frozen=True, eq=False)
class Atoms:
    """k regions with their masses. Each mass is counted at its region's upper corner.

    Attributes:
        left: Lower ends, 2 × k; equal to `right` where the mass lies at an exact time.
        right: Upper ends, 2 × k; infinite in a tail.
        mass: The masses, which a closed form may make negative.
    """

    left: Floats
    right: Floats
    mass: Floats

    def __post_init__(self) -> None:
        for array in (self.left, self.right, self.mass):
            frozen(array)

    def beyond(self, s: Floats, t: Floats) -> Floats:
        """The mass with T1 > s and T2 > t, for flat arrays of times."""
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
        """The columns left1, right1, left2, right2 and mass."""
        columns = {}
        for axis in AXES:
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
