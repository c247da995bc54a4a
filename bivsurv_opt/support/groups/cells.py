"""The cells of all groups together, for a program whose constraints join the groups.

The program's masses sum to 1 over all groups. The masses of one group are its own distribution
times a fixed fraction, its *portion*. So a functional's coefficients on a group's cells are the
group's own coefficients divided by that portion.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Times, finite_union
from bivsurv_opt.support.groups.beside import Beside
from bivsurv_opt.support.groups.matrices import Chain, Diagonal
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.kinds import CellKind, Demands, Support
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.mirrors import Mirrors
from bivsurv_opt.support.terms import POOLED, Integrand, Terms


@dataclass(frozen=True, eq=False)
class GroupCells(CellKind):
    """A kind of cell for each group.

    Attributes:
        is_even: Whether the groups have equal portions, and not those of their sizes. One entropy
            term is the sum of the groups' entropies only then.
    """

    kinds: Mapping[str, CellKind]
    is_even: bool = False

    @property
    def is_adaptable(self) -> bool:  # type: ignore[override]
        return any(kind.is_adaptable for kind in self.kinds.values())

    @property
    def is_ordered(self) -> bool:  # type: ignore[override]
        return any(kind.is_ordered for kind in self.kinds.values())

    @property
    def side(self) -> int:
        """For spline cells, the most splines that any group has."""
        return max(cast(Any, kind).side for kind in self.kinds.values())

    def within(self, label: str) -> CellKind:
        """One group's kind."""
        return self.kinds[label]

    def lay(self, sample: Sample, demands: Demands) -> Joined:
        parts = {
            label: kind.lay(sample.within(label), demands.groups.get(label, demands))
            for label, kind in self.kinds.items()
        }
        return Joined(parts, sample, self.is_even)

    @property
    def chosen(self) -> dict[str, Any]:
        made = [[label, kind.chosen] for label, kind in self.kinds.items() if kind.chosen]
        return {"groups": made} if made else {}

    def adopt(self, chosen: Mapping[str, Any]) -> None:
        for label, own in chosen.get("groups", ()):
            if label in self.kinds:
                self.kinds[label].adopt(own)

    def is_same(self, other: CellKind) -> bool:
        return isinstance(other, GroupCells) and other.kinds == self.kinds

    def steps(self) -> Times:
        axes = zip(*(kind.steps() for kind in self.kinds.values()), strict=False)
        return tuple(finite_union(*each) for each in axes)

    def for_range(self, terms: Terms) -> GroupCells:
        kinds = {label: kind.for_range(terms) for label, kind in self.kinds.items()}
        return self if kinds == self.kinds else replace(self, kinds=kinds)

    def facts(self) -> dict[str, str]:
        each: dict[str, dict[str, str]] = {}
        for label, kind in self.kinds.items():
            for heading, text in kind.facts().items():
                each.setdefault(heading, {})[label] = text
        return {heading: self._together(texts) for heading, texts in each.items()}

    def _together(self, texts: dict[str, str], shown: int = 6) -> str:
        if len(texts) == len(self.kinds) and len(same := set(texts.values())) == 1:
            return f"{same.pop()}, in each group"
        listed = [f"{label}: {text}" for label, text in texts.items()]
        return "; ".join([*listed[:shown], *["…"] * (len(listed) > shown)])

    def finished(self, maximiser: Distribution, is_constrained: bool) -> Pooled:
        parts = {
            label: kind.finished(maximiser.within(label), is_constrained)
            for label, kind in self.kinds.items()
        }
        return replace(cast(Pooled, maximiser), parts=parts)


@dataclass(frozen=True, eq=False)
class Joined(Support):
    """The cells of each group of a sample, end to end."""

    parts: Mapping[str, Support]
    sample: Sample
    is_even: bool = False

    @cached_property
    def factors(self) -> dict[str, float]:
        """One over each group's portion."""
        shares = self.sample.shares
        return {g: _invertible(len(shares) if self.is_even else 1 / shares[g]) for g in self.parts}

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum([0, *map(len, self.parts.values())])

    @cached_property
    def portions(self) -> Floats:
        return 1 / np.array(list(self.factors.values()))

    @cached_property
    def units(self) -> Floats:  # type: ignore[override]
        return np.repeat(list(self.factors.values()), np.diff(self.starts))

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def axes(self) -> int:
        return self.sample.lifetimes

    def within(self, label: str) -> Support:
        """One group's cells."""
        return self.parts[label]

    def split(self, mass: Floats) -> dict[str, Floats]:
        """Each group's own masses, which sum to 1."""
        return dict(zip(self.parts, np.split(mass * self.units, self.starts[1:-1]), strict=True))

    def groups_of(self, chosen: Ints) -> dict[str, Any]:
        labels = np.array(list(self.parts), object)
        return {"group": labels[self.starts.searchsorted(chosen, "right") - 1]}

    @cached_property
    def _chain(self) -> Chain | None:
        """The groups' grids as one grid, or None if that is impossible.

        Every group needs a grid. If some groups have mirrored cells, all of them must, because
        mirroring needs every grid to be square.
        """
        rows = [part.observed for part in self.parts.values()]
        grids = [each.cells for each in rows if isinstance(each, Incidence)]
        mirrored = {part.mirrors.reference is None for part in self.parts.values()}
        return Chain.of(grids) if len(grids) == len(rows) and len(mirrored) == 1 else None

    @cached_property
    def observed(self) -> Matrix:  # type: ignore[override]
        rows: list[Any] = [part.observed for part in self.parts.values()]
        return Diagonal(tuple(rows)) if self._chain is None else self._chain.diagonal(rows)

    @cached_property
    def weights(self) -> Floats:  # type: ignore[override]
        return np.concatenate([part.weights for part in self.parts.values()])

    @cached_property
    def box_of(self) -> Ints:  # type: ignore[override]
        """The box of each of the sample's rows, followed by those of any mirror images."""
        boxes, start = [np.empty(len(self.sample), np.int64)], 0
        for label, part in self.parts.items():
            rows = self.sample.members[label]
            boxes[0][rows] = part.box_of[: len(rows)] + start
            boxes.append(part.box_of[len(rows) :] + start)
            start += len(part.weights)
        return np.concatenate(boxes)

    @cached_property
    def shares(self) -> Floats:  # type: ignore[override]
        shares = np.empty(len(self.sample))
        for label, part in self.parts.items():
            shares[self.sample.members[label]] = part.shares * self.factors[label]
        return shares

    @cached_property
    def mirrors(self) -> Mirrors:  # type: ignore[override]
        parts = self.parts.values()
        if all(part.mirrors.reference is None for part in parts):
            return Mirrors()
        own = [
            np.arange(len(p)) if p.mirrors.reference is None else p.mirrors.reference for p in parts
        ]
        return Mirrors(np.concatenate(list(map(np.add, own, self.starts))))

    def sums(self, terms: Terms, size: int) -> Matrix:
        own, rows = terms.by_group(), []
        for label in own.keys() - {POOLED}:
            known_label(label, self.parts)
        for label, part in self.parts.items():
            mine = terms.part_of(label, self.sample.shares[label], own)
            rows.append(part.sums(replace(mine, scale=mine.scale * self.factors[label]), size))
        if any(each.is_implicit for each in rows):
            return Beside(tuple(rows))
        if self._chain is None:
            return SparseMatrix(sparse.hstack([each.to_sparse() for each in rows]))
        on_grids = [each for each in rows if isinstance(each, Incidence)]
        if len(on_grids) == len(rows):
            return self._chain.beside(on_grids)
        written = SparseMatrix(sparse.hstack([each.to_sparse() for each in rows]))
        return self.observed.rows(np.empty(0, np.int64)).above(written)

    def totals(self) -> Matrix:
        whole = np.full((self.axes, len(self.parts)), np.inf)
        labels = np.array(list(self.parts))
        return self.sums(
            Terms(np.arange(len(labels)), self.portions, -whole, whole, labels), len(labels)
        )

    def total(self) -> Matrix:
        return self.totals().combined(np.ones((1, len(self.parts))))

    def means(self, g: Integrand) -> Floats:
        shares = self.sample.shares
        return self.units * np.concatenate([shares[k] * p.means(g) for k, p in self.parts.items()])

    def means_within(self, label: str, g: Integrand) -> Floats:
        known_label(label, self.parts)
        means = [p.means(g) if k == label else np.zeros(len(p)) for k, p in self.parts.items()]
        return self.units * np.concatenate(means)

    def regions(self) -> tuple[Floats, Floats]:
        lower, upper = np.concatenate([part.regions() for part in self.parts.values()], axis=2)
        return lower, upper

    def extents(self) -> tuple[Floats, Floats]:
        lower, upper = np.concatenate([part.extents() for part in self.parts.values()], axis=2)
        return lower, upper

    def differences(self) -> Any:
        return sparse.csr_array(
            sparse.block_diag([part.differences() for part in self.parts.values()])
        )

    def distribution(self, mass: Floats) -> Pooled:
        parts = {g: self.parts[g].distribution(own) for g, own in self.split(mass).items()}
        return Pooled(parts, self.sample.shares)

    def held_corners(self, mass: Floats) -> Floats:
        return np.hstack([self.parts[g].held_corners(own) for g, own in self.split(mass).items()])

    def first_masses(self) -> Floats:
        return np.concatenate([part.first_masses() for part in self.parts.values()]) / self.units

    def masses_near(self, distribution: Distribution) -> Floats:
        near = [part.masses_near(distribution.near(label)) for label, part in self.parts.items()]
        return np.concatenate(near) / self.units * all(mass.any() for mass in near)

    def names(self, chosen: Ints) -> Floats:
        """Each cell's identifier within its group, with the group's position as a first row."""
        shares = np.split(chosen, chosen.searchsorted(self.starts[1:-1]))
        own = zip(self.parts.values(), shares, self.starts, strict=False)
        names = np.hstack([part.names(cells - start) for part, cells, start in own])
        return np.vstack([self.starts.searchsorted(chosen, "right") - 1, names])

    def masses_named(self, names: Floats, mass: Floats) -> Floats:
        own = ((part, names[0] == k) for k, part in enumerate(self.parts.values()))
        return np.concatenate([part.masses_named(names[1:, at], mass[at]) for part, at in own])


def _invertible(factor: float) -> float:
    """The first float x ≥ factor with x · (1 / x) exactly 1, so that rows of 0 and 1 stay so."""
    while factor * (1 / factor) != 1:
        factor = np.nextafter(factor, np.inf)
    return float(factor)
