"""Weighted boxes of the plane, in times: what a functional asks of any kind of cell."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.lifetimes import require_one_each

# A function of one array of times for each axis, whose values are finite.
Integrand = Callable[..., Floats]

POOLED = ""  # in place of a group's label: the whole population

Part = TypeVar("Part")


def pooled(parts: Mapping[str, Part], join: Callable[[Mapping[str, Part]], Part]) -> Part:
    """The whole of which each block has a part. Ungrouped data are one block, labelled `POOLED`,
    whose part is the whole."""
    return parts[POOLED] if POOLED in parts else join(parts)


def in_block(whole: Any, label: str) -> Any:
    """One block's part of a sample, a grid, a distribution or a functional."""
    return whole if label == POOLED else whole.within(label)


@dataclass(frozen=True, eq=False)
class Terms:
    """Multiples of the probabilities of boxes (lower, upper], each added to one entry.

    Attributes:
        group: The label of the group in which each probability is taken, or `POOLED`. None if all
            are pooled.
        lifetimes: How many the user gave times for, if that must be all. With 0, any axes past
            those of `lower` are unrestricted.
    """

    entry: Ints
    scale: Floats
    lower: Floats
    upper: Floats
    group: NDArray[np.str_] | None = None
    lifetimes: int = 0

    @staticmethod
    def joined(*parts: Terms) -> Terms:
        if len(counts := sorted({part.lifetimes for part in parts} - {0})) > 1:
            raise DataError(
                f"One functional has {counts[0]} times, and another {counts[-1]}. "
                "Give each a time for every lifetime."
            )
        axes = max(len(part.lower) for part in parts)
        each = ((p.entry, p.scale, *p.ends(axes)) for p in parts)
        entry, scale, lower, upper = map(np.hstack, zip(*each, strict=True))
        group = None
        if any(part.group is not None for part in parts):
            groups = [np.full(len(p.entry), POOLED) if p.group is None else p.group for p in parts]
            group = np.concatenate(groups)
        return Terms(entry, scale, lower, upper, group, sum(counts))

    def ends(self, axes: int) -> tuple[Floats, Floats]:
        """`lower` and `upper`, with unrestricted axes added up to this many."""
        if axes == len(self.lower):
            return self.lower, self.upper
        whole = np.full((axes - len(self.lower), len(self.entry)), np.inf)
        return np.vstack([self.lower, -whole]), np.vstack([self.upper, whole])

    def on(self, axes: int) -> Terms:
        """The same terms for a sample of this many lifetimes, if they suit it."""
        if self.lifetimes:
            require_one_each("A functional", self.lifetimes, axes)
        if len(self.lower) > axes:
            raise DataError(
                f"A functional or constraint is about lifetime {len(self.lower)}, and there are "
                f"only {axes}. Use an axis from 1 to {axes}, or read more with lifetimes=."
            )
        lower, upper = self.ends(axes)
        return self if lower is self.lower else replace(self, lower=lower, upper=upper)

    def taken(self, chosen: Ints, entry: Ints, scale: Floats) -> Terms:
        """The boxes at these positions, under other entries and scales."""
        group = None if self.group is None else self.group[chosen]
        ends = self.lower[:, chosen], self.upper[:, chosen]
        return Terms(entry, scale, *ends, group, self.lifetimes)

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
        return replace(self.taken(chosen, self.entry[chosen], scale), group=None)

    def combined(self, weights: object) -> Terms:
        """The terms of `weights` @ the entries."""
        entry, scale, term = combination(weights, self.entry, self.scale)
        return self.taken(term, entry, scale)


NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0), np.empty((2, 0)), np.empty((2, 0)))
WHOLE_PLANE = Terms(
    np.zeros(1, np.int64), np.ones(1), np.full((2, 1), -np.inf), np.full((2, 1), np.inf)
)


def box_probabilities(lower: Floats, upper: Floats, survival: Callable[..., Floats]) -> Floats:
    """Those of axes × k boxes (lower, upper], from S at their corners."""
    is_upper = np.arange(2 ** len(lower)) >> np.arange(len(lower))[:, None] & 1
    corners = np.where(is_upper[..., None], upper[:, None], lower[:, None])
    values, inside = np.zeros(corners.shape[1:]), (corners < np.inf).all(axis=0)
    if inside.any():
        values[inside] = survival(*(times[inside] for times in corners))
    return (-1) ** is_upper.sum(axis=0) @ values


def combination(weights: object, entry: Ints, scale: Floats) -> tuple[Ints, Floats, Ints]:
    """For `weights` @ entries that are sums of terms: each new term's entry, scale and source."""
    left, terms = sparse.csr_array(weights), np.arange(len(entry))
    product = (
        left @ sparse.csr_array((scale, (entry, terms)), (left.shape[1], len(terms)))
    ).tocoo()
    return product.row.astype(np.int64), product.data, product.col


def selection(chosen: Ints, size: int, entry: Ints) -> tuple[Ints, Ints]:
    """For some of `size` entries that are sums of terms: each kept term's new entry, and source."""
    number = np.full(size, -1)
    number[chosen] = np.arange(len(chosen))
    renumbered = number[entry]
    kept = (renumbered >= 0).nonzero()[0]
    return renumbered[kept], kept
