"""A large family of inequalities, imposed only as they are violated."""

import numpy as np
from scipy import linalg

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.modeling.program import Linear

PER_ROUND = 150
FEW_CELLS = 1000  # up to this many, equalities that outnumber the cells are thinned to a basis
RANK = 1e-9  # relative: a row with less than this outside the span of the others adds nothing


class LazyRows:
    """The rows to impose at first: not the inequalities if there are more than `most`, and not
    the equalities that others imply if there are more of them than cells."""

    def __init__(self, linear: Linear, most: int) -> None:
        self.all = linear
        optional = (linear.lowest == 0) | (linear.highest == 0)
        self.imposed = ~optional if optional.sum() > most else np.ones(len(linear), bool)
        equal = linear.is_equality.nonzero()[0][1:]
        if 0 < linear.matrix.count <= min(len(equal), FEW_CELLS):
            self.imposed[_implied(linear, equal)] = False

    @property
    def linear(self) -> Linear:
        """The rows imposed so far."""
        return self.all if self.imposed.all() else self.all.rows(self.imposed.nonzero()[0])

    def duals(self, of_imposed: Floats) -> Floats:
        """A dual for every row: 0 for those left out."""
        return sum_at(self.imposed.nonzero()[0], of_imposed, len(self.all))

    def admit(self, mass: Floats, tolerance: float) -> bool:
        """Impose some of the rows that these masses violate. False if they violate none."""
        if self.imposed.all():
            return False
        excess = self.all.matrix.forward(mass) - self.all.rhs
        violation = np.where(
            excess > 0, excess * (self.all.highest > 0), -excess * (self.all.lowest < 0)
        )
        violated = ((violation > tolerance) & ~self.imposed).nonzero()[0]
        if not len(violated):
            return False
        # Neighbouring rows say nearly the same, so take the worst of each stretch.
        count = min(len(violated), max(PER_ROUND, self.imposed.sum() // 2))
        for stretch in np.array_split(violated, count):
            self.imposed[stretch[violation[stretch].argmax()]] = True
        return True


def _implied(linear: Linear, equal: Ints) -> Ints:
    """Those of these rows that are combinations of the rest, by QR with pivoting."""
    triangle, order = linalg.qr(linear.matrix.rows(equal).to_dense().T, mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    return equal[order[np.count_nonzero(pivots > RANK * pivots[0]) :]]
