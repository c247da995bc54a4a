"""The maximisers of a program with nonlinear parts: the points of a face that meet them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.sides import Sides
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.solvers.nonlinear.value_function import ValueFunction, value_function_of
from bivsurv_opt.solvers.proof.face import Face
from bivsurv_opt.solvers.proof.simplex import cheapest

NEARLY = 1e-7


@dataclass(frozen=True, eq=False)
class NonlinearFace:
    """The points of `face` that meet the nonlinear constraints, at penalties of `cost` or less."""

    face: Face
    nonlinear: Nonlinear
    cost: float

    @cached_property
    def _value_function(self) -> ValueFunction:
        """The parts on the free cells, with the penalties as one more constraint."""
        nonlinear, face = self.nonlinear, self.face
        parts = [replace(part, penalty=None) for part in nonlinear.parts]
        if penalties := [part.penalty for part in nonlinear.parts if part.penalty is not None]:
            cap = Sides.of(sum(penalties[1:], penalties[0]) <= self.cost)
            parts.append(Traced(sides=(cap,) if cap else ()))
        constant = nonlinear.constant + nonlinear.unit * nonlinear.matrix.forward(face.fixed)
        free = Nonlinear(
            tuple(parts), nonlinear.matrix.columns(face.free), nonlinear.unit, constant
        )
        return value_function_of(free, 1.0, int(face.size), face.most_even()[1][face.free])

    def highest(self, gain: Floats) -> Floats:
        """A maximiser at which gain·p is highest."""
        face, mass = self.face, self.face.highest(gain)
        if not len(free := face.free):
            return mass
        value_function = self._value_function
        sums = value_function.nonlinear.matrix.forward(mass[free])
        if value_function.nonlinear.distance(sums, value_function.own_at(sums, 0 * sums)) > NEARLY:
            held = Linear.equalities(face.program.observed, face.probability)
            rows, regulariser = (
                Linear.stacked(face.program.linear, held),
                abs(gain[free]).max() or 1.0,
            )
            mass = mass.copy()
            mass[free] = cheapest(face.program, rows, gain[free] / regulariser, value_function)
        return mass
