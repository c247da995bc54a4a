"""A likelihood problem as it is stated, before any grid or solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bivsurv_opt.modeling.comparisons import Exchangeable
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.raw.traced import Traced
from bivsurv_opt.modeling.raw.view import Raw
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.kinds import CellKind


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
class Model:
    """An estimator's design for one sample, with what the user has added to it.

    Attributes:
        sample: The data as they were given.
        data: The data as margins and constraints see them.
        boxes: The observations whose probabilities make the likelihood.
        margins: Shared by all the models that are made from one another.
        own: The estimator's constraints.
        added: The user's.
        cuts_at_upper_ends: Whether expectations range over upper ends alone, and penalties over
            the cells as constraints have cut them. Proofs saved in format 1 are on such cells.
    """

    sample: Sample
    data: Sample
    boxes: Sample
    cells: CellKind
    margins: Margins
    own: Mapping[str, Constraint | Raw | Traced] = field(default_factory=dict)
    start: Callable[[], Distribution] | None = None
    warnings: Sequence[str] = ()
    remarks: Callable[[], Sequence[str]] = tuple
    added: Mapping[str, Constraint | Raw | Traced] = field(default_factory=dict)
    penalties: Mapping[str, Penalty | Raw | Traced] = field(default_factory=dict)
    cuts_at_upper_ends: bool = False

    @property
    def constraints(self) -> dict[str, Any]:
        return {**self.own, **self.added}

    @property
    def has_estimated_margins(self) -> bool:
        """Whether anything has asked for a margin's estimate so far."""
        return bool(self.margins.known)

    def traced_parts(self, names: Iterable[str]) -> list[Traced]:
        """The raw ones among these constraints and all penalties, once they have been called."""
        stated = self.constraints
        parts = (*(stated[name] for name in names), *self.penalties.values())
        return [each for each in parts if isinstance(each, Traced)]

    def replacing(self, name: str, constraint: Constraint | Raw) -> Model:
        """The same, with another constraint under this name."""
        return replace(self, added={**self.added, name: constraint})

    @property
    def ties(self) -> list[str]:
        """The constraints that are met by tying cells, and so have no rows."""
        stated = self.constraints.items() if self.cells.is_adaptable else ()
        return [name for name, each in stated if isinstance(each, Exchangeable)]
