"""The blocks' optima as that of the whole problem, whose objective is the sum of theirs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.bounds import bounds, is_unique
from bivsurv_opt.estimates.groups.block import Block
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.modeling.forms import parts_of
from bivsurv_opt.modeling.functionals import Combination, Functional
from bivsurv_opt.modeling.groups.each import stacked
from bivsurv_opt.modeling.groups.model import GroupedModel
from bivsurv_opt.modeling.rows import Comparison, shared_labels
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import WHOLE, Certificate
from bivsurv_opt.support.groups.pooled import Pooled


@dataclass(frozen=True)
class SummedCertificate(Certificate):
    """The sum of the blocks' bounds beside the sum of their objectives.

    Attributes:
        worst: The largest error of any block, so that a small group is held to `tol` too.
    """

    worst: float = 0.0

    @property
    def error(self) -> float:
        return max(super().error, self.worst)


class Blocks(Optimum):
    """An optimum with no program of its own."""

    model: GroupedModel

    def __init__(
        self,
        model: GroupedModel,
        blocks: Sequence[Block],
        warnings: tuple[str, ...] = (),
        steps: tuple[Step, ...] = (),
    ) -> None:
        self.model, self.blocks, self.warnings, self.steps = model, tuple(blocks), warnings, steps
        self.solver = max((block.optimum.solver for block in blocks), key="auto".__ne__)
        self.certificate = _summed([block.optimum.certificate for block in blocks])

    def _refuse(self) -> NoReturn:
        raise DataError("Each group has cells of its own. Ask this of one, as in fit[label].")

    compiled = point = property(_refuse)

    def __repr__(self) -> str:
        return f"<Blocks: {[block.labels for block in self.blocks]}>"

    @cached_property
    def _by_label(self) -> dict[str, Block]:
        return {label: block for block in self.blocks for label in block.labels}

    def block_of(self, label: Any) -> Block:
        """The block that a group is in."""
        return self._by_label[known_label(label, self.model.designs)]

    def _pooled(self, parts: list[dict[str, Any]]) -> Pooled:
        every = {label: each for part in parts for label, each in part.items()}
        return Pooled({g: every[g] for g in self.model.designs}, self.model.sample.shares)

    @cached_property
    def maximiser(self) -> Pooled:
        return self._pooled([block.split(block.optimum.maximiser) for block in self.blocks])

    @cached_property
    def estimate(self) -> Pooled:
        return self._pooled([block.split(block.optimum.estimate) for block in self.blocks])

    @cached_property
    def relaxed(self) -> Blocks | None:  # type: ignore[override]
        if not any(block.optimum.relaxed for block in self.blocks):
            return None
        first = [Block(each.labels, each.optimum.relaxed or each.optimum) for each in self.blocks]
        return Blocks(self.model, first)

    @cached_property
    def log_likelihood(self) -> float:
        return sum(block.log_likelihood for block in self.blocks)

    @property
    def held(self) -> int:
        return sum(block.figures.held for block in self.blocks)

    @property
    def versions(self) -> dict[str, str]:
        return self.blocks[0].optimum.versions

    def _with(self, name: str) -> list[Block]:
        return [block for block in self.blocks if name in block.optimum.model.constraints]

    def rows(self, name: str) -> Comparison | None:
        if name in self.model.joining:
            return self._with(name)[0].optimum.rows(name)
        return stacked(parts) if (parts := self.rows_by_group(name)) else None

    def rows_by_group(self, name: str) -> dict[str, Comparison]:
        """The rows of a linear constraint that holds in each group."""
        return {label: rows for block in self.blocks for label, rows in block.rows(name).items()}

    @cached_property
    def readings(self) -> dict[str, Reading]:
        return {name: self.reading(name) for name in self.model.constraints}

    def reading(self, name: str) -> Reading:
        if name in self.model.joining:
            return self._with(name)[0].optimum.readings[name]
        parts = [block.labelled(name) for block in self._with(name)]
        labels = shared_labels([part.labels for part in parts])
        order = np.argsort(
            pd.Index(self.model.sample.groups).get_indexer(labels["group"]), kind="stable"
        )
        fields = ("value", "rhs", "sense", "dual", "unit")
        arrays = {k: np.concatenate([getattr(part, k) for part in parts])[order] for k in fields}
        return replace(parts[0], **arrays, labels={k: at[order] for k, at in labels.items()})  # type: ignore[arg-type]

    def figure(self, name: str) -> pd.Series:
        """One of the `Figures`, by group."""
        values = np.concatenate([getattr(block.figures, name) for block in self.blocks])
        series = pd.Series(values, pd.Index(list(self._by_label), name="group"), name=name)
        return series.loc[list(self.model.designs)]

    def dual(self, name: str) -> Any:
        if name == "total_mass":
            return self.figure(name)
        if name == "observations":
            sample, values = self.model.sample, np.empty(len(self.model.sample))
            for block in self.blocks:
                rows = np.sort(np.concatenate([sample.members[g] for g in block.labels]))
                values[rows] = block.optimum.dual(name)
            return pd.Series(values, pd.Index(sample.rows, name="row"), name="multiplier")
        if name == "reduced_cost":
            table = pd.concat([block.reduced_costs() for block in self.blocks])
            return table.set_index(list(table.columns[:-1]))[name]
        return super().dual(name)


def _summed(parts: list[Certificate]) -> SummedCertificate:
    return SummedCertificate(
        sum(part.objective for part in parts),
        sum(part.bound for part in parts),
        max(part.violation for part in parts),
        max(part.tol for part in parts),
        sum(part.n for part in parts),
        sum(part.cells for part in parts),
        max((part.covers for part in parts), key=WHOLE.__ne__),
        max(part.error for part in parts),
    )


@bounds.register
def _bounds(optimum: Blocks, functional: Functional) -> tuple[Floats, Floats]:
    """The blocks' maximisers combine freely, so their ranges add."""
    forms, ends = (
        parts_of(functional, optimum.model.sample.shares),
        np.zeros((2, *functional.shape)),
    )
    for block in optimum.blocks:
        own = {
            g: Combination(f.terms, f.constant, f.integrals)
            for g in block.labels
            if (f := forms.get(g))
        }
        parts = [each.within(label) if block.is_joined else each for label, each in own.items()]
        if parts:
            ends += bounds(block.optimum, sum(parts[1:], parts[0]))
    return ends[0] + functional.constant, ends[1] + functional.constant


@is_unique.register
def _is_unique(optimum: Blocks) -> bool:
    return all(is_unique(block.optimum) for block in optimum.blocks)
