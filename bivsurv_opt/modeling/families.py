"""A named constraint's rows on the cells of a grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling import raw
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.layout import Layout
from bivsurv_opt.support.limits import require_memory


@dataclass(frozen=True, eq=False)
class Family:
    """The rows matrix · p + constant ~ rhs, in the user's units.

    Attributes:
        kept: The rows that go into the program, which are all but the redundant ones.
    """

    matrix: Incidence
    constant: Floats
    rhs: Floats
    sense: Ints
    weight: float
    kept: Ints

    @classmethod
    def of_rows(cls, rows: Rows, layout: Layout, cells: Cells) -> Family:
        matrix = coefficients(rows._functional, layout, cells)
        constant, kept = rows._functional.constant.ravel(), (~rows._redundant()).nonzero()[0]
        return cls(matrix, constant, rows._rhs, rows._sense, rows._weight, kept)

    @classmethod
    def of_raw(
        cls, name: str, part: raw.Raw, cells: Cells, left: Floats, right: Floats
    ) -> Family | None:
        """The rows of a raw constraint, if it is affine."""
        import cvxpy as cp

        mass = cp.Variable(len(cells))
        sides = raw.constraints_of(name, part, raw.View(left, right, mass))
        if (affine := raw.affine_rows(sides, mass)) is None:
            return None
        (explicit, constant), none = affine, np.empty(0, np.int64)
        boxes = np.empty((0, 4), np.int32)
        matrix = Incidence.of(cells, len(constant), boxes, none, np.empty(0), explicit)
        return cls(matrix, constant, *raw.senses_of(sides), np.inf, np.arange(len(constant)))

    @cached_property
    def unit(self) -> Floats:
        """Each row's largest coefficient, by which the program's row is divided."""
        unit = np.zeros(self.matrix.size)
        np.maximum.at(unit, self.matrix.entry, np.abs(self.matrix.scale))
        if (explicit := self.matrix.explicit) is not None:
            np.maximum.at(unit, explicit.indices, np.abs(explicit.data))
        return np.where(unit > 0, unit, 1.0)

    def linear(self, unit: Floats | None = None) -> Linear:
        """The rows as the program has them, each divided by its unit."""
        unit = self.unit if unit is None else unit
        matrix = self.matrix if (unit == 1).all() else self.matrix.scaled(1 / unit)
        linear = Linear.sensed(
            matrix, (self.rhs - self.constant) / unit, self.sense, self.weight * unit
        )
        return linear if len(self.kept) == len(linear) else linear.rows(self.kept)

    def duals(self, of_program: Floats) -> Floats:
        """The duals of all its rows in the user's units, from those of the program's rows."""
        duals = np.zeros(len(self.rhs))
        duals[self.kept] = of_program
        return duals / self.unit


def coefficients(functional: Functional, layout: Layout, cells: Cells) -> Incidence:
    """A functional as a matrix, with a row for each entry and without its constant."""
    terms, size = functional.terms, functional.constant.size
    explicit: Any = None
    if functional.integrals:
        from scipy import sparse

        require_memory(40 * size * len(cells), "The coefficients of the expectations")
        points = layout.points(cells)
        explicit = sparse.csc_array(
            sum(np.outer(i.scale, i.at(*points)) for i in functional.integrals)
        )
    boxes = layout.locate(terms.lower, terms.upper)
    return Incidence.of(cells, size, boxes, terms.entry, terms.scale, explicit)


def mirrored(matrix: Incidence, mirror: Ints | None) -> Incidence:
    """The mean of each row and its mirror image, which is the row itself on symmetric masses."""
    if mirror is None:
        return matrix
    boxes = np.concatenate((matrix.boxes, np.roll(matrix.boxes, 2, axis=1)))
    explicit = (
        None if matrix.explicit is None else (matrix.explicit + matrix.explicit[:, mirror]) / 2
    )
    entry, scale = np.tile(matrix.entry, 2), np.tile(matrix.scale / 2, 2)
    return Incidence.of(matrix.cells, matrix.size, boxes, entry, scale, explicit)


def mirrored_rows(linear: Linear, mirror: Ints | None) -> Linear:
    """The same rows, with their matrix `mirrored`."""
    return linear if mirror is None else replace(linear, matrix=mirrored(linear.matrix, mirror))
