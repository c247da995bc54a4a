"""The unit of fitting: a table of rows, with an estimator's cells and constraints for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bivsurv_opt.modeling.each_group import RawInEachGroup
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.truncation import Truncation


@dataclass(frozen=True, eq=False)
class Margins:
    """The nonparametric estimate of each margin, worked out when it is first asked for."""

    estimate: Callable[[int], Margin]
    known: dict[int, Margin] = field(default_factory=dict)

    def __call__(self, axis: int) -> Margin:
        if axis not in self.known:
            self.known[axis] = self.estimate(axis)
        return self.known[axis]


@dataclass(frozen=True, eq=False)
class Block:
    """An estimator's design for one group, or for a sample without groups.

    Attributes:
        sample: The data as margins and constraints see them.
        boxes: The same rows as the likelihood sees them.
        margins: Shared by all the models that are made from one another.
        own: The estimator's constraints.
    """

    sample: Sample
    boxes: Sample
    cells: CellKind
    margins: Margins
    own: Mapping[str, Any] = field(default_factory=dict)
    start: Callable[[], Distribution] | None = None
    warnings: Sequence[str] = ()
    remarks: Callable[[], Sequence[str]] = tuple

    @cached_property
    def truncation(self) -> Truncation | None:
        """The truncation sets, if the rows have entry times."""
        return Truncation.of(self.sample)


def own_constraints(blocks: Mapping[str, Block]) -> dict[str, Any]:
    """For each name, one constraint that stands for the groups' own constraints of that name."""
    named: dict[str, dict[str, Any]] = {}
    for label, block in blocks.items():
        for name, constraint in block.own.items():
            named.setdefault(name, {})[label] = constraint
    firsts = {name: next(iter(each.values())) for name, each in named.items()}
    return {
        name: first if isinstance(first, Constraint) else RawInEachGroup(named[name])
        for name, first in firsts.items()
    }
