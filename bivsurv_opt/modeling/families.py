"""A named constraint's rows on the cells of a support."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.mirrors import Mirrors


@dataclass(frozen=True, eq=False)
class Family:
    """The rows matrix · p + constant ~ rhs, in the user's units.

    Attributes:
        kept: The rows that go into the program, which are all but the redundant ones.
    """

    matrix: Matrix
    constant: Floats
    rhs: Floats
    sense: Ints
    weight: float
    kept: Ints

    @classmethod
    def of_rows(cls, rows: Comparison, support: Support) -> Family:
        constant, kept = rows.form.constant.ravel(), (~rows.redundant()).nonzero()[0]
        return cls(
            coefficients(rows.form, support), constant, rows.rhs, rows.sense, rows.weight, kept
        )

    @classmethod
    def of_expressions(cls, part: Traced, support: Support) -> Family:
        """The rows of a raw constraint that is linear. One with no limit is left out."""
        matrix, constant = Nonlinear.of([part], support).as_rows()
        return cls(
            matrix, constant, part.rhs, part.sense, np.inf, np.isfinite(part.rhs).nonzero()[0]
        )

    @cached_property
    def unit(self) -> Floats:
        """Each row's largest coefficient, by which the program's row is divided."""
        return self.matrix.row_units()

    def linear(self, mirrors: Mirrors, unit: Floats | None = None) -> Linear:
        """The rows as the program has them, each divided by its unit."""
        unit = self.unit if unit is None else unit
        matrix = self.matrix if (unit == 1).all() else self.matrix.scaled(1 / unit)
        linear = Linear.sensed(
            mirrors.rows(matrix), (self.rhs - self.constant) / unit, self.sense, self.weight * unit
        )
        return linear if len(self.kept) == len(linear) else linear.rows(self.kept)

    def duals(self, of_program: Floats) -> Floats:
        """The duals of all its rows in the user's units, from those of the program's rows."""
        duals = np.zeros(len(self.rhs))
        duals[self.kept] = of_program
        return duals / self.unit
