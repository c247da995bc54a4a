"""A sparse LDLᵀ factor whose pattern stays the same from one iteration to the next."""

from typing import Any

import qdldl

from bivsurv_opt.arrays import Floats


class SparseFactor:
    """The ordering is found once, and used again for each new set of values."""

    def __init__(self) -> None:
        self._solver: qdldl.Solver | None = None

    def update(self, upper: Any) -> bool:
        """Factor the matrix with this upper triangle. False unless it is positive definite."""
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(upper, upper=True)
            else:
                self._solver.update(upper, upper=True)
            # `update` stops at a zero pivot in silence, and neither call minds a negative one.
            return bool(self._solver.factors()[1].min() > 0)
        except RuntimeError:
            self._solver = None
            return False

    def solve(self, rhs: Floats) -> Floats:
        assert self._solver is not None
        return self._solver.solve(rhs)
