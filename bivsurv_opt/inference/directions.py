"""The ways in which mass can move among some points while a problem's equalities still hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.limits import require_memory

NEGLIGIBLE = 1e-9  # a singular value that is rounding, among rows whose entries are about 1


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct points of the plane, as the cells of the grid that they span."""

    times: list[Floats]
    cells: Cells

    @classmethod
    def of(cls, corners: Floats) -> Points:
        """The distinct points among these 2 × k corners."""
        times = [np.unique(row) for row in corners]
        ranks = np.array([times[axis].searchsorted(corners[axis]) for axis in AXES], np.int32)
        index = np.ascontiguousarray(np.unique(ranks, axis=1))
        return cls(times, Cells((len(times[0]), len(times[1])), index))

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def corners(self) -> Floats:
        return np.array([self.times[axis][self.cells.index[axis]] for axis in AXES])

    def observed(self, sample: Sample) -> Incidence:
        """A, with a row for each row of the sample."""
        boxes = self._boxes(sample.left, sample.right)
        for axis in AXES:
            closed = sample.exact[axis] | (sample.closed == "both")
            starts = just_after(self.times[axis]).searchsorted(sample.left[axis, closed])
            boxes[closed, 2 * axis] = starts
        return Incidence.of_boxes(self.cells, boxes)

    def coefficients(self, functional: Functional) -> Floats:
        """What each entry gains from a unit of mass at each point: entries × points."""
        terms = functional.terms
        boxes = self._boxes(terms.lower, terms.upper)
        rows = dense(
            Incidence.of(self.cells, functional.constant.size, boxes, terms.entry, terms.scale)
        )
        for part in functional.integrals:
            rows += np.outer(part.scale, part.at(*self.corners))
        return rows

    def find(self, corners: Floats) -> Ints:
        """The positions of these corners, which must be among the points."""
        ranks = [count_up_to(self.times[axis], corners[axis]) - 1 for axis in AXES]
        return self.cells.find(np.array(ranks))[0]

    def masses(self, atoms: Atoms) -> Floats:
        """The mass of these atoms at each point."""
        return sum_at(self.find(atoms.right), atoms.mass, len(self))

    def _boxes(self, lower: Floats, upper: Floats) -> Ints:
        ends = [count_up_to(self.times[axis], end[axis]) for axis in AXES for end in (lower, upper)]
        return np.column_stack(ends).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Directions:
    """The changes of mass that keep Σ p = 1 and every linear equality of a problem."""

    mirror: Ints
    forbidden: Floats  # orthonormal rows

    @classmethod
    def of(cls, problem: Problem, points: Points, scale: Floats | float = 1.0) -> Directions:
        """Those of a problem, with each point's change measured in units of its `scale`."""
        rows: list[Floats] = [np.ones((1, len(points)))]
        for each in refine(problem, problem.constraints).rows.values():
            equal = np.flatnonzero(each._sense == 0)
            rows.append(points.coefficients(each._functional.take(equal)))
        mirror = points.find(points.corners[::-1] if is_symmetric(problem) else points.corners)
        matrix = np.vstack(rows)
        matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), NEGLIGIBLE)
        _, sizes, basis = np.linalg.svd((matrix + matrix[:, mirror]) / 2, full_matrices=False)
        return cls(mirror, np.linalg.qr((basis[sizes > NEGLIGIBLE] * scale).T)[0].T)

    def project(self, changes: Floats) -> Floats:
        """The nearest allowed change to each of these, which lie along the last axis."""
        even = (changes + changes[..., self.mirror]) / 2
        return even - (even @ self.forbidden.T) @ self.forbidden


def points_of(*fits: Fit) -> Points:
    """Where any of these fits has mass, with the mirror images if one is exchangeable."""
    corners = np.hstack([fit._atoms.right for fit in fits])
    if any(is_symmetric(fit.problem) for fit in fits):
        corners = np.hstack([corners, corners[::-1]])
    return Points.of(corners)


def is_symmetric(problem: Problem) -> bool:
    """Whether a problem is exchangeable."""
    return any(isinstance(c, Constraint) and c._symmetrises for c in problem.constraints.values())


def dense(matrix: Incidence) -> Floats:
    """The matrix written out."""
    require_memory(32 * matrix.size * len(matrix.cells), "A row for each constraint or functional")
    rows = np.empty((matrix.size, len(matrix.cells)))
    for row in range(matrix.size):
        rows[row] = matrix.row(row)
    return rows
