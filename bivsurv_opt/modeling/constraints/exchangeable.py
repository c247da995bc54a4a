"""Pairs whose order does not matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.limits import BYTES_PER_ROW, require_memory


@dataclass(frozen=True)
class Exchangeable(Constraint):
    """The pair's order does not matter: P(T1 = s, T2 = t) = P(T1 = t, T2 = s) for all s < t.

    As a hard constraint on a grid it needs no rows: each cell is tied to its mirror image.
    """

    traits = Traits(groups=(), mirrors_cells=True)

    def rows(self, grid: Grid) -> Rows:
        require_pair("Exchangeable", len(grid.axes), "Use EqualMargins, or fit sample.pair(i, j)")
        edges = np.r_[-np.inf, grid.pooled_times(), np.inf]
        require_memory(BYTES_PER_ROW * len(edges) ** 2, "A row for each pair of times")
        s, t = ((edges[line], edges[line + 1]) for line in np.triu_indices(len(edges) - 1, 1))
        return (Probability(s, t) == Probability(t, s)).labelled(s=s[1], t=t[1])
