"""The interface to a kind of cell.

A cell is any fixed distribution: a point, a spline, a stratum. Its column of A is the probability
that it gives each observed box, and its coefficient in a functional is the functional's value on
it. A `CellKind` lays cells under a sample, and the `Support` that results answers for them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.groups import unknown_group
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import NO_CUTS, Margin, Times
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.mirrors import Mirrors
from bivsurv_opt.support.neighbours import differences_by_rank
from bivsurv_opt.support.terms import WHOLE_PLANE, Integrand, Terms

NO_LINES: tuple[tuple[Margin, ...], ...] = ((),) * MOST_LIFETIMES


@dataclass(frozen=True, eq=False)
class Demands:
    """What constraints ask of the cells.

    Attributes:
        cuts: For each axis, the times at which some coefficient changes.
        lines: For each axis, the margins to whose times the mass is confined.
        is_mirrored: Whether each cell must have the mass of its mirror image.
        groups: What they ask of each group's cells, where those differ.
    """

    cuts: Times = NO_CUTS
    lines: tuple[tuple[Margin, ...], ...] = NO_LINES
    is_mirrored: bool = False
    groups: Mapping[str, Demands] = field(default_factory=dict)


class CellKind(ABC):
    """A way to choose cells.

    Attributes:
        is_adaptable: Whether it meets `Demands`. A kind whose cells are fixed is asked for none:
            constraints then act through their rows alone.
        is_ordered: Whether its cells take the second lifetime to end the first, as death does.
    """

    is_adaptable: ClassVar[bool] = False
    is_ordered: ClassVar[bool] = False

    @abstractmethod
    def lay(self, sample: Sample, demands: Demands) -> Support:
        """The cells under these observed boxes."""

    @cached_property
    def chosen(self) -> dict[str, Any]:
        """Plain values that it has chosen from the data by solving, such as a number of splines.

        They are saved with a fit and put back here when it is opened, so no solver runs again.
        Resamples are given those of the whole sample.
        """
        return {}

    def adopt(self, chosen: Mapping[str, Any]) -> None:
        """Take these choices as made."""
        self.chosen.update(chosen)

    def is_same(self, other: CellKind) -> bool:
        """Whether another kind lays the very same cells."""
        return other is self

    def steps(self) -> Times:
        """The times, other than observed ones, at which a margin of fixed cells may step."""
        return NO_CUTS

    def as_early_as(self, others: Sequence[CellKind], axis: int) -> CellKind:
        """Fixed cells, with any more that let this axis's curve fall as soon as the others' may."""
        return self

    def for_range(self, terms: Terms) -> CellKind:
        """Fixed cells, with any more that the range of these terms over the maximisers needs."""
        return self

    def facts(self) -> dict[str, str]:
        """What a summary should say of the cells, under headings."""
        return {}

    def finished(self, maximiser: Distribution, is_constrained: bool) -> Distribution:
        """The estimate that a maximiser stands for."""
        return maximiser


class Support(ABC):
    """Cells under a sample.

    Attributes:
        observed: A, with a row for each distinct box.
        weights: The number of observations in each of those.
        box_of: Each observation's box.
        shares: The share of its box's probability that each observation has, on any masses.
        mirrors: The cells that must have equal masses.
        units: For each cell, its mass within its own group for each unit of its mass here.
    """

    observed: Matrix
    weights: Floats
    box_of: Ints
    shares: Floats | float = 1.0
    mirrors: Mirrors = Mirrors()
    units: Floats | float = 1.0

    def __len__(self) -> int:
        return self.observed.count

    @property
    def axes(self) -> int:
        """The number of axes."""
        return 2

    @abstractmethod
    def sums(self, terms: Terms, size: int) -> Matrix:
        """The matrix of `size` rows, each a sum of multiples of the probabilities of boxes."""

    @abstractmethod
    def means(self, g: Integrand) -> Floats:
        """E g(T1, T2) on each cell."""

    @abstractmethod
    def regions(self) -> tuple[Floats, Floats]:
        """The lower and upper ends, each axes × k, within which each cell lies."""

    @abstractmethod
    def distribution(self, mass: Floats) -> Distribution:
        """The mixture of the cells with these masses."""

    @property
    def starts(self) -> Ints:
        """The first cell of each group, and then the number of cells."""
        return np.array([0, len(self)])

    @property
    def portions(self) -> Floats:
        """The total mass of each group's cells."""
        return np.ones(1)

    def totals(self) -> Matrix:
        """The rows that give those totals."""
        return self.total()

    def total(self) -> Matrix:
        """The row of the mass of all cells."""
        return self.sums(WHOLE_PLANE.on(self.axes), 1)

    def groups_of(self, chosen: Ints) -> dict[str, Any]:
        """A column ``group`` for a table of these cells, if there are groups."""
        return {}

    def means_within(self, label: str, g: Integrand) -> Floats:
        """`means`, for the expectation in one group."""
        raise unknown_group(label, ())

    def held_corners(self, mass: Floats) -> Floats:
        """For cells that are points, the upper corners of those with mass, in order."""
        return self.distribution(mass).atoms.right

    def first_masses(self) -> Floats:
        """Positive masses from which a solve may begin."""
        return np.full(len(self), 1 / max(len(self), 1))

    def masses_near(self, distribution: Distribution) -> Floats:
        """As much of a distribution as these cells can carry, for a warm start; maybe nothing."""
        return np.zeros(len(self))

    def extents(self) -> tuple[Floats, Floats]:
        """The ends that a raw part is shown as `m.cells`."""
        return self.regions()

    def differences(self) -> Any:
        """The sparse matrix of the differences between neighbouring cells' masses."""
        return differences_by_rank(self.extents()[1])

    def names(self, chosen: Ints) -> Floats:
        """What a saved fit calls these cells: a column of numbers for each."""
        return chosen[None].astype(float)

    def masses_named(self, names: Floats, mass: Floats) -> Floats:
        """The masses of all cells, from the positive ones of the cells with these names."""
        known = (names[0] >= 0) & (names[0] < len(self)) & (mass > 0)
        return sum_at(names[0, known].astype(int), mass[known], len(self))
