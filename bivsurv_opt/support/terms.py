"""Weighted boxes of the plane, in times: what a functional asks of any kind of cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints

# A function of one array of times for each axis, whose values are finite.
Integrand = Callable[..., Floats]

POOLED = ""  # in place of a group's label: the whole population


@dataclass(frozen=True, eq=False)
class Terms:
    """Multiples of the probabilities of boxes (lower, upper], each added to one entry.

    Attributes:
        group: The label of the group in which each probability is taken, or `POOLED`. None if all
            are pooled.
    """

    entry: Ints
    scale: Floats
    lower: Floats
    upper: Floats
    group: NDArray[np.str_] | None = None

    @staticmethod
    def joined(*parts: Terms) -> Terms:
        arrays = zip(*((p.entry, p.scale, p.lower, p.upper) for p in parts), strict=True)
        entry, scale, lower, upper = map(np.hstack, arrays)
        if all(part.group is None for part in parts):
            return Terms(entry, scale, lower, upper)
        groups = [np.full(len(p.entry), POOLED) if p.group is None else p.group for p in parts]
        return Terms(entry, scale, lower, upper, np.concatenate(groups))

    def taken(self, chosen: Ints, entry: Ints, scale: Floats) -> Terms:
        """The boxes at these positions, under other entries and scales."""
        group = None if self.group is None else self.group[chosen]
        return Terms(entry, scale, self.lower[:, chosen], self.upper[:, chosen], group)

    def by_group(self) -> dict[str, Ints]:
        """The positions of the terms of each label that occurs."""
        if self.group is None:
            return {POOLED: np.arange(len(self.entry))} if len(self.entry) else {}
        order = np.argsort(self.group, kind="stable")
        labels, starts = np.unique(self.group[order], return_index=True)
        return dict(zip(labels.tolist(), np.split(order, starts[1:]), strict=False))

    def part_of(self, label: str, share: float, positions: dict[str, Ints]) -> Terms:
        """What one group adds: its own terms, and this share of the pooled ones.

        `positions` are those of `by_group`.
        """
        own, pooled = (positions.get(each, np.empty(0, np.int64)) for each in (label, POOLED))
        chosen = np.concatenate((own, pooled))
        scale = np.concatenate((self.scale[own], share * self.scale[pooled]))
        return Terms(self.entry[chosen], scale, self.lower[:, chosen], self.upper[:, chosen])

    def combined(self, weights: object) -> Terms:
        """The terms of `weights` @ the entries."""
        entry, scale, term = combination(weights, self.entry, self.scale)
        return self.taken(term, entry, scale)


NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0), np.empty((2, 0)), np.empty((2, 0)))
WHOLE_PLANE = Terms(
    np.zeros(1, np.int64), np.ones(1), np.full((2, 1), -np.inf), np.full((2, 1), np.inf)
)


def combination(weights: object, entry: Ints, scale: Floats) -> tuple[Ints, Floats, Ints]:
    """For `weights` @ entries that are sums of terms: each new term's entry, scale and source."""
    left, terms = sparse.csr_array(weights), np.arange(len(entry))
    product = (
        left @ sparse.csr_array((scale, (entry, terms)), (left.shape[1], len(terms)))
    ).tocoo()
    return product.row.astype(np.int64), product.data, product.col
