"""The maximisers of a program with curved parts: those of a linear face that meet them too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.modeling.raw.joined import Curved
from bivsurv_opt.modeling.raw.sides import Sides
from bivsurv_opt.modeling.raw.traced import Traced
from bivsurv_opt.solvers.curved.shape import Shape, shape_of
from bivsurv_opt.solvers.proof.face import Face
from bivsurv_opt.solvers.proof.simplex import cheapest

NEARLY = 1e-7


@dataclass(frozen=True, eq=False)
class CurvedFace:
    """The points of `face` that meet the curved constraints, at penalties of `cost` or less."""

    face: Face
    curved: Curved
    cost: float

    @cached_property
    def _shape(self) -> Shape:
        """The parts on the free cells, with the penalties as one more constraint."""
        curved, face = self.curved, self.face
        parts = [replace(part, penalty=None) for part in curved.parts]
        if penalties := [part.penalty for part in curved.parts if part.penalty is not None]:
            cap = Sides.of(sum(penalties[1:], penalties[0]) <= self.cost)
            parts.append(Traced(sides=(cap,) if cap else ()))
        constant = curved.constant + curved.unit * curved.matrix.forward(face.fixed)
        free = Curved(tuple(parts), curved.matrix.columns(face.free), curved.unit, constant)
        return shape_of(free, 1.0, int(face.size), face.most_even()[1][face.free])

    def highest(self, gain: Floats) -> Floats:
        """A maximiser at which gain·p is highest."""
        face, mass = self.face, self.face.highest(gain)
        if not len(free := face.free):
            return mass
        shape = self._shape
        sums = shape.curved.matrix.forward(mass[free])
        if shape.curved.distance(sums, shape.own_at(sums, 0 * sums)) > NEARLY:
            held = Linear.equalities(face.program.observed, face.probability)
            rows, spread = Linear.stacked(face.program.linear, held), abs(gain[free]).max() or 1.0
            mass = mass.copy()
            mass[free] = cheapest(face.program, rows, gain[free] / spread, shape)
        return mass
