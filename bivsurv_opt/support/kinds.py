"""The interface to a kind of cell.

A cell is any fixed distribution, such as a point or a product of splines. Its column of the
likelihood matrix A holds the probability that it gives each observed box. Its coefficient in a
functional is the value of that functional on the cell.

A `CellKind` is a rule for choosing cells. Given a sample it returns a `Support`, which is the set
of cells together with their matrices.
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
        lines: For each axis, any fixed margins. Mass may lie only at their times.
        is_mirrored: Whether each cell must have the mass of its mirror image.
        groups: The demands on each group's cells, if they differ between groups.
    """

    cuts: Times = NO_CUTS
    lines: tuple[tuple[Margin, ...], ...] = NO_LINES
    is_mirrored: bool = False
    groups: Mapping[str, Demands] = field(default_factory=dict)


class CellKind(ABC):
    """A way to choose cells.

    Attributes:
        is_adaptable: Whether it can refine its cells to meet `Demands`. If not, the cells are
            fixed, and constraints act only through their rows.
        is_ordered: Whether its cells take the second lifetime to end the first, as death does.
        is_smooth: Whether each cell spreads over many times, so that neighbours share their data.
    """

    is_adaptable: ClassVar[bool] = False
    is_ordered: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = False

    @abstractmethod
    def lay(self, sample: Sample, demands: Demands) -> Support:
        """Choose the cells for this sample's boxes."""

    @cached_property
    def chosen(self) -> dict[str, Any]:
        """Settings that were chosen from the data by solving, such as a number of splines.

        They are plain values that a saved fit keeps, so that opening the fit runs no solver.
        Resamples reuse the settings of the whole sample.
        """
        return {}

    def adopt(self, chosen: Mapping[str, Any]) -> None:
        """Use these settings instead of choosing them again."""
        self.chosen.update(chosen)

    def is_same(self, other: CellKind) -> bool:
        """Whether another kind gives exactly the same cells."""
        return other is self

    def plain_count(self, sample: Sample) -> int:
        """The number of cells, without any that are there only so that a constraint can be met."""
        return len(self.lay(sample, Demands()))

    def steps(self) -> Times:
        """The times, other than observed ones, at which a margin of fixed cells may step."""
        return NO_CUTS

    def as_early_as(self, others: Sequence[CellKind], axis: int) -> CellKind:
        """This kind, extended so that its survival curve on this axis can start to fall as early
        as those of the other kinds. An order between groups may be infeasible otherwise.
        """
        return self

    def for_range(self, terms: Terms) -> CellKind:
        """This kind, extended by any cells needed to bound these terms over all maximisers."""
        return self

    def facts(self) -> dict[str, str]:
        """Lines about the cells for a fit's summary, as text by heading."""
        return {}

    def finished(self, maximiser: Distribution, is_constrained: bool) -> Distribution:
        """The estimate to report, which is the maximiser unless the estimator adjusts it."""
        return maximiser


class Support(ABC):
    """The cells chosen for a sample, with the matrices that a program needs.

    Attributes:
        observed: A, with a row for each distinct box.
        weights: The number of observations in each of those.
        box_of: Each observation's box.
        shares: Each observation's probability divided by that of its box. It is the same for all
            masses.
        mirrors: The cells that must have equal masses.
        units: For each cell, the factor from its mass here to its mass within its own group.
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
        """A matrix with one row for each group, which sums the masses of that group's cells."""
        return self.total()

    def total(self) -> Matrix:
        """A matrix with one row, which sums the masses of all cells."""
        return self.sums(WHOLE_PLANE.on(self.axes), 1)

    def truncation_rows(self, lower: Floats, upper: Floats) -> Matrix:
        """A row for the probability of each truncation set (lower, upper], given as axes × k."""
        count = lower.shape[1]
        return self.sums(Terms(np.arange(count), np.ones(count), lower, upper), count)

    def groups_of(self, chosen: Ints) -> dict[str, Any]:
        """A column ``group`` for a table of these cells, if there are groups."""
        return {}

    def means_within(self, label: str, g: Integrand) -> Floats:
        """The coefficients of E g(T1, T2) within one group, for every cell."""
        raise unknown_group(label, ())

    def held_corners(self, mass: Floats) -> Floats:
        """The upper corners of the cells that have mass, in order. The cells must be points."""
        return self.distribution(mass).atoms.right

    def first_masses(self) -> Floats:
        """Positive masses from which a solve may begin."""
        return np.full(len(self), 1 / max(len(self), 1))

    def masses_near(self, distribution: Distribution) -> Floats:
        """Masses on these cells that approximate a distribution, for a warm start.

        They are all zero if these cells cannot represent it.
        """
        return np.zeros(len(self))

    def extents(self) -> tuple[Floats, Floats]:
        """The lower and upper ends that a user's CVXPY function sees in `m.cells`."""
        return self.regions()

    def differences(self) -> Any:
        """The sparse matrix of the differences between neighbouring cells' masses."""
        return differences_by_rank(self.extents()[1])

    def names(self, chosen: Ints) -> Floats:
        """Identifiers of these cells for a saved fit: a column of numbers for each cell."""
        return chosen[None].astype(float)

    def masses_named(self, names: Floats, mass: Floats) -> Floats:
        """The masses of all cells, given the identifiers and masses of those that have mass."""
        known = (names[0] >= 0) & (names[0] < len(self)) & (mass > 0)
        return sum_at(names[0, known].astype(int), mass[known], len(self))
