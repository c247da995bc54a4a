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
    """A penalty that spreads mass evenly over the cells: weight · Σ p log p.

    Parameters
    ----------
    weight : float
        The strength of the penalty, in units of log-likelihood. It must not be negative.

    See Also
    --------
    Problem.penalized : Add a penalty to a problem.

    Notes
    -----
    The sum runs over the cells that the estimator has before any constraint is added. If a
    constraint forces some mass outside all of those cells, each unit of that mass costs `weight`.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> smoothed = problem.penalized(bs.Entropy(1.0)).solve()
    >>> smoothed.log_likelihood < problem.solve().log_likelihood
    True
    """


@dataclass(frozen=True)
class Roughness(Penalty):
    """A penalty on differences between neighbouring masses: weight · Σ (p − p′)².

    Parameters
    ----------
    weight : float
        The strength of the penalty, in units of log-likelihood. Masses are about 1/n, so useful
        weights are about n² or more.

    See Also
    --------
    Problem.penalized : Add a penalty to a problem.

    Notes
    -----
    The sum runs over the pairs of cells that are next to each other on the grid of all event
    times. Neighbours are defined by rank, so the unit of time does not matter.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_hutson_example1())
    >>> smoothed = problem.penalized(bs.Roughness(36)).solve()
    >>> smoothed.log_likelihood < problem.solve().log_likelihood
    True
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
