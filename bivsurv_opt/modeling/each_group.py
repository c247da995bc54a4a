"""Constraints and penalties that hold in each group on its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bivsurv_opt.modeling.forms import CellSums
from bivsurv_opt.modeling.functionals import require_functional
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, rows_of, together
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.terms import NO_TERMS


@dataclass(frozen=True, eq=False, repr=False)
class InEachGroup(Constraint, declarable=False):
    """A constraint of its own for each group, as a saved fit keeps a user's class."""

    parts: Mapping[str, Constraint]

    traits = Traits(groups=(), compares_lifetimes=False)

    def rows(self, grid: Grid) -> Rows:
        return stacked({g: rows_of(part, grid.within(g)) for g, part in self.parts.items()})

    def __repr__(self) -> str:
        return repr(next(iter(self.parts.values())))


@dataclass(frozen=True, eq=False)
class RawInEachGroup:
    """Raw constraints, each of which is shown its own group as if it were alone."""

    parts: Mapping[str, Any]

    def __call__(self, m: Any) -> Any:
        given = [part(_GroupView(m, label)) for label, part in self.parts.items()]
        given = [list(each.values()) if isinstance(each, Mapping) else each for each in given]
        return [c for each in given for c in (each if isinstance(each, list | tuple) else [each])]


@dataclass(frozen=True, eq=False)
class _GroupView:
    whole: Any
    label: str

    @cached_property
    def _span(self) -> slice:
        own = np.flatnonzero(self.whole.cells["group"] == self.label)
        return slice(own[0], own[-1] + 1)

    @property
    def mass(self) -> Any:
        return self.whole.mass[self._span]

    @cached_property
    def cells(self) -> pd.DataFrame:
        return self.whole.cells.iloc[self._span].drop(columns="group").reset_index(drop=True)

    def labelled(self, constraint: Any, **coordinates: Any) -> Any:
        return self.whole.labelled(constraint, group=self.label, **coordinates)

    def __getitem__(self, functional: Any) -> Any:
        return self.whole[require_functional(functional).within(self.label)]


def stacked(parts: Mapping[str, Comparison]) -> Comparison:
    """The groups' own rows, end to end, each within its group and labelled with it."""
    rows = together(*(_within(each, label) for label, each in parts.items()))
    first, forms = next(iter(parts.values())), [each.form for each in parts.values()]
    if weights := [form.weights for form in forms if isinstance(form, CellSums)]:
        blocks = sparse.csr_array(sparse.block_diag(list(map(sparse.csr_array, weights))))
        rows = replace(rows, form=CellSums(NO_TERMS, rows.form.constant, weights=blocks))
    return replace(rows, weight=first.weight, text=first.text)


def _within(rows: Comparison, label: str) -> Comparison:
    labels = {"group": np.full(len(rows), label, object)} | rows.coordinates
    return replace(rows.within(label), labels=labels)
