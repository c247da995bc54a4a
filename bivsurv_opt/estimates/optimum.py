"""A solved program, read in the user's terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.modeling.compiling import Compiled, Support, support_of
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Point
from bivsurv_opt.modeling.refinement import Refinement, refine
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.search import count_at_most


@dataclass(frozen=True, eq=False)
class Optimum:
    """A point of the program of some of a model's constraints; it meets the others unasked."""

    model: Model
    compiled: Compiled
    point: Point

    @cached_property
    def atoms(self) -> Atoms:
        """The regions that have mass."""
        support, mass = self.compiled.support, self.point.mass
        held = (mass > 0).nonzero()[0]
        return Atoms(*support.layout.regions(support.cells.take(held)), mass[held])

    @cached_property
    def probability(self) -> Floats:
        """The probability of each distinct box."""
        return self.compiled.program.observed.forward(self.point.mass)

    @cached_property
    def log_likelihood(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.compiled.program.weights @ np.log(self.probability))

    @cached_property
    def row_duals(self) -> dict[str, Floats]:
        """The duals of each imposed constraint's rows, in the user's units."""
        compiled, linear = self.compiled, self.compiled.program.linear
        signed = np.clip(self.point.duals, linear.lowest, linear.highest)
        duals = {
            name: compiled.families[name].duals(signed[span])
            for name, span in compiled.spans().items()
        }
        curved = zip(compiled.program.curved, self.point.curved_duals, strict=False)
        return duals | {part.name: values for part, values in curved if not part.is_penalty}

    @cached_property
    def _for_all(self) -> Refinement:
        return refine(self.model, self.model.constraints)

    def refinement_for(self, names: list[str]) -> Refinement | None:
        """The refinement for these constraints, if checking them has made it already."""
        return self._for_all if len(names) == len(self.model.constraints) else None

    def rows(self, name: str) -> Rows | None:
        """A linear constraint's rows, as they were imposed or else checked."""
        return (
            self.compiled.refinement if name in self.compiled.names else self._for_all
        ).rows.get(name)

    def reading(self, name: str) -> Reading:
        """The state of one constraint."""
        constraint, dual = self.model.constraints[name], self.row_duals.get(name)
        if (rows := self.rows(name)) is not None:
            return Reading.of_rows(rows, self.atoms, dual)
        if isinstance(constraint, Constraint):
            return self._symmetry()
        cells = self.atoms
        if name in self.compiled.names:
            cells = Atoms(*self.compiled.support.extents, self.point.mass.copy())
        elif self._for_all.sees_cells:
            support = support_of(self.model, tuple(self.model.constraints), self._for_all)
            cells = Atoms(*support.extents, mass_on(support, self.atoms))
        return Reading.of_raw(name, constraint, cells, dual)

    def unmet(self, tolerance: float) -> list[str]:
        """The constraints that were not imposed and do not hold."""
        names = [name for name in self.model.constraints if name not in self.compiled.names]
        return [
            name
            for name in names
            if not (self._keeps_to_lines(name) and self.reading(name).is_met(tolerance))
        ]

    def _keeps_to_lines(self, name: str) -> bool:
        constraint = self.model.constraints[name]
        confined = (
            constraint._lines(self._for_all.grid) if isinstance(constraint, Constraint) else {}
        )
        return all(
            np.isin(self.atoms.right[axis], lines.times).all() for axis, lines in confined.items()
        )

    def box_of(self) -> Ints:
        """Each observation's box."""
        return self.compiled.support.layout.box_of[: len(self.model.sample)]

    def multipliers(self) -> Floats:
        """Each observation's share of its box's y, which is w / P(box) at the optimum."""
        box = self.box_of()
        return (
            self.model.sample.weights
            * (self.point.multipliers / self.compiled.program.weights)[box]
        )

    def prices(self) -> tuple[float, Floats]:
        """The dual of Σ p = 1, and each cell's reduced cost."""
        program, point = self.compiled.program, self.point
        prices = program.prices(point.multipliers, point.duals)
        if point.subgradient is not None:
            prices -= point.subgradient
        if program.entropy:
            held = point.mass > 0
            level = point.mass[held] @ (
                prices[held] - program.entropy * (1 + np.log(point.mass[held]))
            )
            return float(point.duals[0] + level), np.zeros(len(prices))
        return float(point.duals[0] + prices.max()), prices - prices.max()

    def _symmetry(self) -> Reading:
        """`Exchangeable`'s rows where there is mass. A dual is half of what the unmirrored problem
        would pay to move mass from (t, s) to (s, t)."""
        support, mass = self.compiled.support, self.point.mass
        assert support.mirror is not None
        own = Incidence.of_boxes(support.cells, support.layout.boxes[self.box_of()])
        prices = own.adjoint(self.multipliers())
        for name, family in self.compiled.families.items():
            prices -= family.matrix.adjoint(self.row_duals[name])
        above = ((mass > 0) & (support.cells.index[0] < support.cells.index[1])).nonzero()[0]
        below, zeros = support.mirror[above], np.zeros(len(above))
        labels = dict(zip("st", support.layout.regions(support.cells.take(above))[1], strict=True))
        dual = (prices[above] - prices[below]) / 2
        return Reading(mass[above] - mass[below], zeros, zeros.astype(int), dual, labels)

    def for_model(self, model: Model) -> Optimum:
        """The same point as one of a model with more constraints."""
        other = replace(self, model=model)
        other.__dict__["atoms"] = self.atoms
        return other


def mass_on(support: Support, atoms: Atoms) -> Floats:
    """Positive masses moved to the cells at their upper corners, where there are such cells."""
    axes = zip(support.layout.axes, just_after(atoms.right), strict=True)
    lines = [count_at_most(axis.points, times) - 1 for axis, times in axes]
    position, found = support.cells.find(np.maximum(lines, 0))
    return sum_at(position, np.maximum(atoms.mass, 0) * found, len(support.cells))
