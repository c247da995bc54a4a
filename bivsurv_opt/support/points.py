"""Cells that are points of a grid: the kind that Campbell, Hutson, Ren and Repaired use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import prod
from typing import ClassVar, Literal

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.entry_layout import EntryLayout
from bivsurv_opt.support.grid import NO_CUTS, Margin, Times, finite_union
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.intersections import maximal_intersections
from bivsurv_opt.support.kinds import NO_LINES, CellKind, Demands, Support
from bivsurv_opt.support.layout import Layout
from bivsurv_opt.support.many_axes.layout import ManyLayout
from bivsurv_opt.support.many_axes.rows import BoxRows
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.mirrors import Mirrors, orders_of, with_mirror_images
from bivsurv_opt.support.search import count_at_most
from bivsurv_opt.support.terms import Integrand, Terms

Choice = Literal["plane", "covered", "all"]


@dataclass(frozen=True, eq=False)
class Points(CellKind):
    """Points of the grid that the observations and the cuts span.

    Attributes:
        choice: The whole plane, reduced to maximal intersections; the points that some
            observation covers; or all of them.
        lines: For each axis, the margins to whose times the estimator confines the mass.
    """

    is_adaptable: ClassVar[bool] = True

    choice: Choice = "plane"
    lines: tuple[tuple[Margin, ...], ...] = NO_LINES

    def layout(self, sample: Sample, demands: Demands) -> Layout:
        """The lines of each axis and the boxes on them, with no cell chosen yet."""
        lines = [self.lines[axis] + demands.lines[axis] for axis in range(sample.lifetimes)]
        if not demands.is_mirrored:
            return _layout(sample, demands.cuts, [_shared(each) for each in lines])
        cuts, shared = finite_union(*demands.cuts), _shared(sum(lines, ()))
        return _layout(with_mirror_images(sample), (cuts,) * len(lines), [shared] * len(lines))

    def lay(self, sample: Sample, demands: Demands) -> PointSupport:
        layout = self.layout(sample, demands)
        own: Ints | slice = slice(None)
        if demands.is_mirrored and self.choice == "covered":  # by the boxes, not their images
            own = np.unique(layout.box_of[: len(sample)])
        if isinstance(layout, ManyLayout):
            cells = replace(layout, boxes=layout.boxes[own]).cells(self.choice)
        elif self.choice == "plane":
            cells = maximal_intersections(layout.shape, layout.obstacles())
        elif self.choice == "all":
            cells = Cells.all(layout.shape)
        else:
            cells = Cells.covered(layout.shape, layout.boxes[own])
        if isinstance(layout, EntryLayout):
            cells = layout.observable(cells)
        return PointSupport(layout, *(Mirrors.among(cells) if demands.is_mirrored else (cells,)))


@dataclass(frozen=True, eq=False)
class PointSupport(Support):
    """Some points of a layout. Each stands for a region, at whose upper corner it lies."""

    layout: Layout
    cells: Cells
    mirrors: Mirrors = field(default_factory=Mirrors)

    @classmethod
    def at(cls, sample: Sample, corners: Floats, is_mirrored: bool = False) -> PointSupport:
        """The distinct points among these corners, with their mirror images if asked."""
        if is_mirrored:
            corners = np.hstack([corners[order] for order in orders_of(len(corners))])
        times, ranks = zip(*(np.unique(row, return_inverse=True) for row in corners), strict=True)
        layout = _layout(sample, NO_CUTS, [Margin.on(each) for each in times])
        index = np.ascontiguousarray(np.unique(np.array(ranks, np.int32), axis=1))
        cells = Cells(layout.shape, index)
        return cls(layout, *(Mirrors.among(cells) if is_mirrored else (cells,)))

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def axes(self) -> int:
        return len(self.layout.axes)

    @cached_property
    def observed(self) -> Matrix:  # type: ignore[override]
        boxes = self.layout.boxes
        return self._rows(len(boxes), boxes, np.arange(len(boxes)), np.ones(len(boxes)))

    def _rows(self, size: int, boxes: Ints, entry: Ints, scale: Floats) -> Matrix:
        if self.axes == 2:
            return Incidence.of(self.cells, size, boxes, entry, scale)
        return BoxRows(self.cells.shape, self.cells.index, size, boxes, entry, scale)

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        return self.layout.weights

    @property
    def box_of(self) -> Ints:  # type: ignore[override]
        return self.layout.box_of

    def sums(self, terms: Terms, size: int) -> Matrix:
        boxes = self.layout.locate(terms.lower, terms.upper)
        return self._rows(size, boxes, terms.entry, terms.scale)

    def means(self, g: Integrand) -> Floats:
        return g(*self.layout.points(self.cells))

    def regions(self) -> tuple[Floats, Floats]:
        return self.layout.regions(self.cells)

    def extents(self) -> tuple[Floats, Floats]:
        """The ends of the cells on a grid that is cut at every line."""
        axes = zip(self.layout.axes, self.cells.index, strict=True)
        lower = np.array([axis.extents(lines)[0] for axis, lines in axes])
        return lower, self.layout.points(self.cells)

    def distribution(self, mass: Floats) -> DiscreteDistribution:
        held = (mass > 0).nonzero()[0]
        return DiscreteDistribution(Atoms(*self.layout.regions(self.cells.take(held)), mass[held]))

    def first_masses(self) -> Floats:
        """(1/n) Σ_i (KM1 ⊗ KM2 given box i), which meets Hutson's margins exactly."""
        layout, weights = self.layout, self.weights
        first, *others = (
            _margin(layout.boxes, weights, axis, lines).take(self.cells.index[axis])
            for axis, lines in enumerate(layout.shape)
        )
        product = prod(others, start=first)
        pull = self.observed.adjoint(weights / np.maximum(self.observed.forward(product), 1e-30))
        mass = product * np.maximum(pull, 1e-6 * weights.sum())
        return mass / mass.sum()

    def masses_near(self, distribution: Distribution) -> Floats:
        return self.masses_named(distribution.atoms.right, distribution.atoms.mass)

    def names(self, chosen: Ints) -> Floats:
        """Cells are named by their times, never by their place in a program."""
        return self.layout.points(self.cells.take(chosen))

    def masses_named(self, names: Floats, mass: Floats) -> Floats:
        position, found = self.cells.find(self.lines_of(names))
        return sum_at(position, np.maximum(mass, 0) * found, len(self))

    def lines_of(self, times: Floats) -> Ints:
        """The last line of each axis at or before these axes × k times, or else the first."""
        axes = zip(self.layout.axes, just_after(times), strict=True)
        return np.maximum([count_at_most(axis.points, each) - 1 for axis, each in axes], 0)


def _layout(sample: Sample, cuts: Times, prescribed: Sequence[Margin | None]) -> Layout:
    lay = partial(
        (Layout if sample.lifetimes == 2 else ManyLayout).of, cuts=cuts, prescribed=prescribed
    )
    return lay(sample) if sample.entry is None else EntryLayout.around(sample, lay)


def _shared(confinements: tuple[Margin, ...]) -> Margin | None:
    """The lines that all of them allow."""
    shared = None
    for lines in confinements:
        if shared is not None and shared is not lines:
            both = np.isin(lines.times, shared.times)
            lines = Margin(lines.left[both], lines.times[both], lines.mass[both])
        shared = lines
    return shared


@kernel
def _margin(boxes: Ints, weights: Floats, axis: int, lines: int) -> Floats:
    """Kaplan–Meier's masses on the lines, with an interval's event put at its middle line."""
    deaths, leaving = np.zeros(lines + 1), np.zeros(lines + 1)
    for box in range(len(boxes)):
        first, stop = boxes[box, 2 * axis], boxes[box, 2 * axis + 1]
        if stop == lines or stop <= first:
            leaving[first] += weights[box]
        else:
            deaths[(first + stop - 1) // 2] += weights[box]
    mass, survival, at_risk = np.empty(lines), 1.0, weights.sum()
    for line in range(lines):
        at_risk -= leaving[line]
        hazard = 1.0 if line == lines - 1 else deaths[line] / max(at_risk, deaths[line], 1e-300)
        mass[line] = max(survival * hazard, 0.01 / lines)
        survival, at_risk = survival * (1 - hazard), at_risk - deaths[line]
    return mass
