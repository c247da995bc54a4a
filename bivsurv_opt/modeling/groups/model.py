"""A problem on a grouped sample, and the blocks into which it falls apart."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.modeling import comparisons, margins
from bivsurv_opt.modeling.groups.each import InEachGroup, RawInEachGroup
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Entropy, Penalty
from bivsurv_opt.modeling.ranks import RhoRows
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import (
    Comparison,
    Constraint,
    Rows,
    Soft,
    Spanning,
    WithRhs,
    bare,
    rows_of,
)
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union
from bivsurv_opt.support.groups.cells import GroupCells
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.terms import POOLED

FAMILIES = (
    comparisons.EqualMargins,
    comparisons.Exchangeable,
    comparisons.Ordered,
    comparisons.PositiveQuadrantDependence,
    comparisons.StochasticOrder,
    margins.KaplanMeierMargins,
    margins.KnownMargin,
    InEachGroup,
)

Labels = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class GroupedModel(Model):
    """The estimator's design for each group, with what the user has added to them all.

    Its `own` constraints are those of the first group that has each, and stand for every group's.

    Attributes:
        designs: Each group's model, with nothing added.
    """

    cells: GroupCells
    designs: Mapping[str, Model] = field(kw_only=True)

    def __post_init__(self) -> None:
        is_even = any(isinstance(each, Entropy) for each in self.penalties.values())
        kinds = _for_orders(self.cells.kinds, self.added.values(), self.sample.lifetimes)
        if (kinds, is_even) != (self.cells.kinds, self.cells.is_even):
            object.__setattr__(self, "cells", GroupCells(kinds, is_even))

    @property
    def has_estimated_margins(self) -> bool:
        return any(each.margins.known for each in (self, *self.designs.values()))

    @cached_property
    def joining(self) -> dict[str, set[str]]:
        """The constraints and penalties that do not hold in each group alone, and their groups."""
        added = {n: self._groups_in(c) for n, c in self.added.items() if n not in self.own}
        raw = [name for name, each in self.penalties.items() if not isinstance(each, Penalty)]
        return {n: g for n, g in added.items() if g} | {name: set(self.designs) for name in raw}

    def _groups_in(self, constraint: Any) -> set[str]:
        plain = bare(constraint)
        if type(plain) in FAMILIES:
            return set()
        if not isinstance(plain, Constraint):
            mentioned = {POOLED}
        elif isinstance(plain, Spanning):
            mentioned = set(plain.groups)
        elif isinstance(plain, RhoRows):
            mentioned = {plain.group}
        else:
            rows = plain if isinstance(plain, Comparison) else rows_of(plain, self.grid())
            mentioned = rows.form.groups or {POOLED}
            if mentioned == {POOLED} and not isinstance(plain, Rows):  # a user's own family
                return set()
        named = {known_label(label, self.designs) for label in sorted(mentioned - {POOLED})}
        return set(self.designs) if POOLED in mentioned else named

    def part(self, label: str, joining: Collection[str] | None = None) -> Model:
        """One group's model, with all that holds in each group."""
        design, apart = self.designs[label], self.joining if joining is None else joining
        added = {
            name: self._version(name, each, label)
            for name, each in self.added.items()
            if name not in apart and (name in design.own or name not in self.own)
        }
        penalties = {name: each for name, each in self.penalties.items() if name not in apart}
        return replace(design, added=added, penalties=penalties) if added or penalties else design

    def _version(self, name: str, constraint: Any, label: str) -> Any:
        if constraint is self.own.get(name):
            return self.designs[label].own[name]
        if isinstance(constraint, Soft | WithRhs):
            return replace(constraint, constraint=self._version(name, constraint.constraint, label))
        return constraint.parts[label] if isinstance(constraint, InEachGroup) else constraint

    def blocks(self) -> list[Labels]:
        """The sets of groups that constraints tie together, directly or through other groups."""
        block = {label: {label} for label in self.designs}
        for labels in self.joining.values():
            merged = set().union(*{id(block[g]): block[g] for g in labels}.values())
            block |= dict.fromkeys(merged, merged)
        found: dict[int, list[str]] = {}
        for label in self.designs:
            found.setdefault(id(block[label]), []).append(label)
        return [tuple(labels) for labels in found.values()]

    def block(self, labels: Labels) -> Model:
        """The model of one of the `blocks`: a plain one for a group that nothing mentions."""
        elsewhere = {name for name, own in self.joining.items() if own.isdisjoint(labels)}
        if len(elsewhere) == len(self.joining):
            return self.part(labels[0])
        designs = {label: self.designs[label] for label in labels}
        own = own_constraints(designs)
        return replace(
            self,
            sample=_only(self.sample, labels),
            data=_only(self.data, labels),
            boxes=_only(self.boxes, labels),
            cells=GroupCells({label: self.cells.kinds[label] for label in labels}),
            own={n: c if isinstance(c, RawInEachGroup) else self.own[n] for n, c in own.items()},
            warnings=(),
            added={name: each for name, each in self.added.items() if name not in elsewhere},
            designs=designs,
        )

    def grid(self, cuts: Times = NO_CUTS) -> Grid:
        """The grid of all groups together. A pooled margin is fixed where every group's is."""
        grids = self._grids
        fixed: dict[int, Any] = {}
        for axis in range(1, self.sample.lifetimes + 1):
            own = {label: grid.fixed_margin(axis) for label, grid in grids.items()}
            known = {label: margin for label, margin in own.items() if margin is not None}
            if len(known) == len(grids):
                times = finite_union(*(at for at, _ in known.values()))
                fixed[axis - 1] = (
                    times,
                    sum(
                        self.sample.shares[label] * np.append(1, values)[count_up_to(at, times)]
                        for label, (at, values) in known.items()
                    ),
                )
        return Grid(self.data, cuts, self.margins, fixed, grids)

    @cached_property
    def _grids(self) -> dict[str, Grid]:
        others = [n for n, each in self.added.items() if type(bare(each)) not in FAMILIES]
        apart = {*others, *self.penalties} - self.own.keys()
        return {label: refine(self.part(label, apart), ()).grid for label in self.designs}


def own_constraints(designs: Mapping[str, Model]) -> dict[str, Any]:
    """What stands for the groups' own constraints of each name."""
    named: dict[str, dict[str, Any]] = {}
    for label, design in designs.items():
        for name, constraint in design.own.items():
            named.setdefault(name, {})[label] = constraint
    return {
        name: first
        if isinstance(first := next(iter(each.values())), Constraint)
        else RawInEachGroup(each)
        for name, each in named.items()
    }


def _for_orders(
    kinds: Mapping[str, CellKind], constraints: Iterable[Any], lifetimes: int
) -> dict[str, CellKind]:
    """The groups' cells, so that an earlier group can have an event as soon as a later one."""
    orders = [each for each in map(bare, constraints) if isinstance(each, comparisons.GroupOrder)]
    named, kinds = {g for each in orders for g in each.groups if g in kinds}, dict(kinds)
    for axis in range(lifetimes):
        others = [kinds[label] for label in named]
        for label in named & {each.earlier for each in orders if each.axis in (None, axis + 1)}:
            kinds[label] = kinds[label].as_early_as(others, axis)
    return kinds


def _only(sample: Sample, labels: Labels) -> Sample:
    if labels == sample.groups:
        return sample
    rows = np.sort(np.concatenate([sample.members[label] for label in labels]))
    return sample.taken(rows, sample.weights[rows])
