"""Convex penalties, subtracted from the log-likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.declarable import Declarable
from bivsurv_opt.samples.sample import AXES


@dataclass(frozen=True)
class Penalty(Declarable):
    """A penalty with a weight, in units of log-likelihood."""

    weight: float

    def __post_init__(self) -> None:
        if not isinstance(self.weight, Real) or not 0 <= self.weight < np.inf:
            raise DataError(f"A penalty's weight must be finite and not negative: {self.weight!r}.")


@dataclass(frozen=True)
class Entropy(Penalty):
    """weight · Σ p log p over the estimator's cells, which spreads the mass between them.

    The cells are those of the problem without its added constraints. Any mass that a constraint
    forces outside all of them costs `weight` for each unit.
    """


@dataclass(frozen=True)
class Roughness(Penalty):
    """weight · Σ (p − p′)² over the pairs of cells that are next to each other on the grid.

    The grid is that of all event times, and neighbours are neighbours in rank, whatever the unit
    of time. Masses are about 1/n, so useful weights are about n² or more.
    """

    def __call__(self, m: Any) -> Any:
        import cvxpy as cp

        ranks = [np.unique(m.cells[f"right{axis + 1}"], return_inverse=True)[1] for axis in AXES]
        steps = []
        for along, across in (ranks, ranks[::-1]):
            order = np.lexsort((along, across))
            beside = (np.diff(across[order]) == 0) & (np.diff(along[order]) == 1)
            if beside.any():
                steps.append(cp.sum_squares(m.mass[order[1:][beside]] - m.mass[order[:-1][beside]]))
        return self.weight * sum(steps, cp.Constant(0))


def is_in_force(part: object) -> bool:
    """False for a penalty of weight zero, which must neither refine the grid nor need CVXPY."""
    return not isinstance(part, Penalty) or part.weight > 0
