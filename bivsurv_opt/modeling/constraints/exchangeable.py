"""Lifetimes whose order does not matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.lifetimes import time_names
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.limits import BYTES_PER_ROW, require_memory


@dataclass(frozen=True)
class Exchangeable(Constraint):
    """The joint distribution is the same in every order of the lifetimes.

    For a pair, P(T1 = s, T2 = t) = P(T1 = t, T2 = s) for all s < t. It suits twins or
    litter-mates, whose numbering is arbitrary, and it takes up to five lifetimes.

    Each row compares the probability of some times with that of the same times in descending
    order. Duals are reported for the rows that have mass.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(bs.Exchangeable()).solve()
    >>> print(fit.survival(30, 100).round(6) == fit.survival(100, 30).round(6))
    True

    One observed triple gives equal mass to each of its six orders.

    >>> litter = bs.Sample.from_times([[1, 2, 3]], [[1, 1, 1]])
    >>> bs.Campbell(litter).subject_to(bs.Exchangeable()).solve().mass["mass"].round(3).tolist()
    [0.167, 0.167, 0.167, 0.167, 0.167, 0.167]
    """

    traits = Traits(
        formula="(T1, T2, …) has the same distribution in every order",
        groups=(),
        mirrors_cells=True,
        needs_diagonal=True,
        on_pairs_of_times=True,
    )

    def rows(self, grid: Grid) -> Rows:
        """Needed only where cells cannot be mirrored, as when the constraint is soft."""
        edges, count = np.r_[-np.inf, grid.pooled_times(), np.inf], len(grid.axes)
        require_memory(BYTES_PER_ROW * len(edges) ** count, "A row for each combination of times")
        lines = np.indices((len(edges) - 1,) * count).reshape(count, -1)
        lines = lines[:, (np.diff(lines, axis=0) > 0).any(axis=0)]
        own, reference = (
            Probability(*((edges[line], edges[line + 1]) for line in each))
            for each in (lines, np.sort(lines, axis=0)[::-1])
        )
        labels = dict(zip(time_names(count), edges[lines + 1], strict=True))
        return (own == reference).labelled(**labels)
