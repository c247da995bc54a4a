"""Fixed cells that constraints have cut into finer ones.

A penalty, or `m.mass`, must be one function of the distribution whatever else is asked. So it acts
on the total mass that lies in each of a fixed set of cells, the aggregates.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.kinds import Support


def aggregation_of(base: Support, fine: Support, has_gaps: bool = False) -> Any:
    """The sparse matrix from a program's masses to those of the aggregates, group by group.

    With `has_gaps` the aggregates are maximal intersections and not whole cells of a grid. A finer
    cell then lies in one only if it lies in the same observations, and it may lie in none.
    """
    aggregate = np.arange(len(fine))
    if not _are_same(base, fine):
        signs = (
            _signatures(base, fine) if has_gaps else (np.empty((0, len(s))) for s in (base, fine))
        )
        of_base, of_fine = signs
        (lower, upper), points = base.extents(), fine.extents()[1]
        for group in range(len(base.starts) - 1):
            own, finer = (slice(*each.starts[group : group + 2]) for each in (base, fine))
            found = _places(
                lower[:, own], upper[:, own], points[:, finer], of_base[:, own], of_fine[:, finer]
            )
            aggregate[finer] = np.where(found < 0, -1, found + own.start)
    inside = (aggregate >= 0).nonzero()[0]
    units = np.broadcast_to(fine.units, len(fine))[inside]
    return sparse.csr_array((units, (aggregate[inside], inside)), (len(base), len(fine)))


def _are_same(base: Support, fine: Support) -> bool:
    every = np.arange(len(base))
    return base is fine or (
        len(base) == len(fine) and np.array_equal(base.names(every), fine.names(every))
    )


def _signatures(*supports: Support) -> list[Floats]:
    """Numbers that two cells share only if they lie in the same observations, but for a chance
    of 2⁻⁸⁴. They are sums of integers, and so exact."""
    count = min(len(each.box_of) for each in supports)
    drawn = np.random.default_rng(0).integers(2**28, size=(3, count)).astype(float)
    return [
        np.array(
            [s.observed.adjoint(sum_at(s.box_of[:count], row, len(s.weights))) for row in drawn]
        )
        for s in supports
    ]


def _places(lower: Floats, upper: Floats, points: Floats, own: Floats, finer: Floats) -> Ints:
    """For each point, the aggregate with its signature and on its stretch of each axis, or −1."""
    both, signs, count = np.hstack([upper, points]), np.hstack([own, finer]), upper.shape[1]
    if len(signs):  # a maximal intersection is the only one of its signature between two cuts
        starts = np.where(lower < upper, just_after(just_after(lower)), lower)
        keys = _numbered(
            signs,
            [
                np.unique(e).searchsorted(just_after(at), "right")
                for e, at in zip(starts, both, strict=True)
            ],
        )
    if not len(signs) or len(np.unique(keys[:count])) < count:
        keys = _numbered(
            signs,
            [just_after(np.unique(e)).searchsorted(at) for e, at in zip(upper, both, strict=True)],
        )
    aggregate = np.full(keys.max() + 1, -1)
    aggregate[keys[:count]] = np.arange(count)
    return aggregate[keys[count:]]


def _numbered(signs: Floats, places: list[Ints]) -> Ints:
    """Equal columns get equal numbers."""
    keys = np.zeros(len(places[0]), np.int64)
    for row in (*signs, *places):
        levels, ranks = np.unique(row, return_inverse=True)
        keys = np.unique(keys * len(levels) + ranks, return_inverse=True)[1]
    return keys
