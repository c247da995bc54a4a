"""A likelihood problem as it is stated, before any grid or solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from typing import ClassVar, Self

from bivsurv_opt.arrays import Ints
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.raw import Raw
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.intersections import maximal_intersections
from bivsurv_opt.support.layout import Layout


@dataclass(frozen=True)
class Statement:
    """What has been added to an estimator, by name."""

    constraints: dict[str, Constraint | Raw]
    penalties: dict[str, Penalty | Raw]


class Model(ABC):
    """A sample, a choice of cells, and constraints. By default the cells are the whole plane."""

    method: ClassVar[str]
    sample: Sample
    _added: Statement

    @property
    def constraints(self) -> dict[str, Constraint | Raw]:
        """The constraints by name: the estimator's own, then those that were added."""
        return self._own_constraints() | self._added.constraints

    @property
    def penalties(self) -> dict[str, Penalty | Raw]:
        """The penalties by name."""
        return dict(self._added.penalties)

    def _stating(self, added: Statement) -> Self:
        """The same estimator and sample with these additions instead."""
        other = copy(self)
        other.__dict__["_added"] = added
        return other

    def _replacing(self, name: str, constraint: Constraint) -> Self:
        """The same, with another constraint under this name."""
        return self._stating(
            Statement(self._added.constraints | {name: constraint}, self._added.penalties)
        )

    @property
    def _data(self) -> Sample:
        """The sample as constraints see it."""
        return self.sample

    @property
    def _observed(self) -> Sample:
        """The sample whose boxes make the likelihood."""
        return self._data

    def _own_constraints(self) -> dict[str, Constraint | Raw]:
        return {}

    def _lines(self, axis: int) -> Margin | None:
        """The only times of this axis that may have mass, if the estimator confines them."""
        return None

    def _cells(self, layout: Layout, own_boxes: Ints) -> Cells:
        """The cells. The layout may hold the mirror images of `own_boxes` too."""
        return maximal_intersections(layout.shape, layout.obstacles())

    @abstractmethod
    def _margin(self, axis: int) -> Margin:
        """The nonparametric estimate of one margin."""
