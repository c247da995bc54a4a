"""A likelihood problem as it is stated, before any cell is laid: blocks, and what is added."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bivsurv_opt.modeling.blocks import Block, Margins, own_constraints
from bivsurv_opt.modeling.each_group import InEachGroup
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.forms import Form, parts_of
from bivsurv_opt.modeling.penalties import Entropy, Penalty
from bivsurv_opt.modeling.rows import Constraint, Rows, Soft, WithRhs, bare, rows_of
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import NO_CUTS, Grid, pooled_margins
from bivsurv_opt.support.groups.cells import GroupCells
from bivsurv_opt.support.kinds import CellKind, Demands, Support
from bivsurv_opt.support.terms import POOLED, in_block, pooled

Labels = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """An estimator's block for each group, with what the user has added to them all.

    Attributes:
        blocks: By the group's label. Ungrouped data are one block, labelled `POOLED`.
        whole: All the blocks as one, which for ungrouped data is that block.
        added: The user's constraints.
        expansion: The distribution at which non-convex parts are replaced by their tangents.
    """

    blocks: Mapping[str, Block]
    whole: Block
    added: Mapping[str, Any] = field(default_factory=dict)
    penalties: Mapping[str, Any] = field(default_factory=dict)
    expansion: Distribution | None = None

    @classmethod
    def of(cls, block: Block, **stated: Any) -> Model:
        """The model of a single block."""
        return cls({POOLED: block}, block, **stated)

    @property
    def sample(self) -> Sample:
        return self.whole.sample

    @property
    def boxes(self) -> Sample:
        return self.whole.boxes

    @property
    def margins(self) -> Margins:
        return self.whole.margins

    @property
    def own(self) -> Mapping[str, Any]:
        return self.whole.own

    @cached_property
    def constraints(self) -> dict[str, Any]:
        return {**self.own, **self.added}

    def remarks(self) -> list[str]:
        """What a summary should say of the estimator's fitness for these data."""
        return list(self.whole.remarks())

    @property
    def has_estimated_margins(self) -> bool:
        """Whether anything has asked for a margin's estimate so far."""
        return any(block.margins.known for block in (self.whole, *self.blocks.values()))

    def traced_parts(self, names: Iterable[str]) -> list[Traced]:
        """The CVXPY parts among these constraints and all penalties, once they have been called."""
        parts = (*(self.constraints[name] for name in names), *self.penalties.values())
        return [each for each in parts if isinstance(each, Traced)]

    def replacing(self, name: str, constraint: Any) -> Model:
        """The same, with another constraint under this name."""
        return replace(self, added={**self.added, name: constraint})

    @cached_property
    def mirroring(self) -> list[str]:
        """The constraints that are met by mirroring cells, and so have no rows."""
        stated = self.constraints.items() if self.cells.is_adaptable else ()
        return [name for name, each in stated if traits_of(each).mirrors_cells]

    @cached_property
    def cells(self) -> CellKind:
        """The blocks' kinds of cell, as one."""
        kinds = {label: block.cells for label, block in self.blocks.items()}
        return pooled(kinds, self._joined_cells)

    def _joined_cells(self, kinds: Mapping[str, CellKind]) -> GroupCells:
        """In a group that is ordered before others, events may come as soon as theirs do."""
        orders = [each for each in map(traits_of, self.added.values()) if each.orders_groups]
        named, kinds = {g for each in orders for g in each.groups or () if g in kinds}, dict(kinds)
        for axis in range(self.sample.lifetimes):
            others = [kinds[label] for label in named]
            for label, ordered in {each.orders_groups for each in orders if each.orders_groups}:
                if label in named and ordered in (None, axis + 1):
                    kinds[label] = kinds[label].as_early_as(others, axis)
        return GroupCells(kinds, any(isinstance(p, Entropy) for p in self.penalties.values()))

    def on_cells(self, cells: CellKind) -> Model:
        """The same model with other kinds of cell, given as `cells` gives them."""
        blocks = {g: replace(each, cells=in_block(cells, g)) for g, each in self.blocks.items()}
        return replace(self, blocks=blocks, whole=blocks.get(POOLED, self.whole))

    def lay(self, demands: Demands) -> Support:
        """The cells of all blocks, end to end."""
        return self.cells.lay(self.boxes, demands)

    @cached_property
    def grid(self) -> Grid:
        """The grid with no cuts, and the margins that any of the constraints fix."""
        return pooled({label: self._grid_of(label) for label in self.blocks}, self._joined_grid)

    def _grid_of(self, label: str) -> Grid:
        block, expansion = self.blocks[label], self.expansion and self.expansion.near(label)
        grid = Grid(block.sample, NO_CUTS, block.margins, expansion=expansion)
        stated = map(traits_of, {**block.own, **self._added_to(label)}.values())
        fixed = {axis: curve for each in stated for axis, curve in each.fixes(grid).items()}
        return replace(grid, _fixed=fixed) if fixed else grid

    def _joined_grid(self, grids: Mapping[str, Grid]) -> Grid:
        fixed = pooled_margins(grids, self.sample.shares)
        return Grid(self.sample, NO_CUTS, self.margins, fixed, dict(grids), self.expansion)

    def split(self, form: Form) -> dict[str, Form]:
        """What each block adds to a form."""
        return parts_of(form, self.sample.shares) if self.sample.groups else {POOLED: form}

    @cached_property
    def joining(self) -> dict[str, set[str]]:
        """The constraints and penalties that do not hold in each block alone, and their blocks."""
        if not self.sample.groups:
            return {}
        added = {n: self._groups_in(c) for n, c in self.added.items() if n not in self.own}
        code = [name for name, each in self.penalties.items() if not isinstance(each, Penalty)]
        return {n: g for n, g in added.items() if g} | {name: set(self.blocks) for name in code}

    def _groups_in(self, constraint: Any) -> set[str]:
        mentioned: Iterable[str] | None = traits_of(constraint).groups
        if mentioned is None:
            mentioned = rows_of(plain := bare(constraint), self.grid).form.groups or {POOLED}
            if mentioned == {POOLED} and not isinstance(plain, Rows):  # a family that names none
                return set()
        named = {known_label(label, self.blocks) for label in sorted(set(mentioned) - {POOLED})}
        return set(self.blocks) if POOLED in mentioned else named

    def part(self, label: str) -> Model:
        """One block's model, with all that holds in each block alone."""
        if label == POOLED:
            return self
        return Model.of(
            self.blocks[label],
            added={n: c for n, c in self._added_to(label).items() if n not in self.joining},
            penalties={n: p for n, p in self.penalties.items() if n not in self.joining},
            expansion=self.expansion and self.expansion.near(label),
        )

    def _added_to(self, label: str) -> dict[str, Any]:
        """The added constraints, each in the version that is for one block."""
        own = self.blocks[label].own
        version = partial(self._version, label)
        return {n: version(n, c) for n, c in self.added.items() if n in own or n not in self.own}

    def _version(self, label: str, name: str, constraint: Any) -> Any:
        if constraint is self.own.get(name):
            return self.blocks[label].own[name]
        if isinstance(constraint, Soft | WithRhs):
            return replace(constraint, constraint=self._version(label, name, constraint.constraint))
        return constraint.parts[label] if isinstance(constraint, InEachGroup) else constraint

    def components(self) -> list[Labels]:
        """The sets of blocks that constraints join, directly or through other blocks."""
        joined = {label: {label} for label in self.blocks}
        for labels in self.joining.values():
            merged = set().union(*{id(joined[g]): joined[g] for g in labels}.values())
            joined |= dict.fromkeys(merged, merged)
        found: dict[int, list[str]] = {}
        for label in self.blocks:
            found.setdefault(id(joined[label]), []).append(label)
        return [tuple(labels) for labels in found.values()]

    def component(self, labels: Labels) -> Model:
        """The model of one of the `components`. It has no groups unless a constraint names one."""
        elsewhere = {name for name, own in self.joining.items() if own.isdisjoint(labels)}
        if len(elsewhere) == len(self.joining):
            return self.part(labels[0])
        blocks = {label: self.blocks[label] for label in labels}
        own = own_constraints(blocks)
        own |= {name: self.own[name] for name, each in own.items() if isinstance(each, Constraint)}
        sample, boxes = (_only(each, labels) for each in (self.sample, self.boxes))
        return replace(
            self,
            blocks=blocks,
            whole=replace(self.whole, sample=sample, boxes=boxes, own=own, warnings=()),
            added={name: each for name, each in self.added.items() if name not in elsewhere},
        )


def _only(sample: Sample, labels: Labels) -> Sample:
    if labels == sample.groups:
        return sample
    rows = np.sort(np.concatenate([sample.members[label] for label in labels]))
    return sample.taken(rows, sample.weights[rows])
