"""Positive quadrant dependence, under fixed margins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Survival
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.limits import BYTES_PER_ROW, require_memory


@dataclass(frozen=True)
class PositiveQuadrantDependence(Constraint):
    """Long lives go together: S(s, t) ≥ S1(s) S2(t), wherever both margins are fixed.

    The product of the margins is a known number only if other constraints fix both margins, as
    those of `Sieve` and `Repaired` do. The constraint is then linear. It needs mass in the corners
    of the grid, so it can seldom be met on the few cells of `Hutson`.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Repaired(bs.datasets.load_kidney())
    >>> fit = problem.subject_to(bs.PositiveQuadrantDependence()).solve()
    >>> product = fit.margin(1).survival(30) * fit.margin(2).survival(30)
    >>> print(fit.survival(30, 30) >= product - 1e-8)
    True
    """

    traits = Traits(
        formula="S(s, t) ≥ P(T1 > s) P(T2 > t) for every s and t",
        groups=(),
        compares_lifetimes=False,
        on_pairs_of_times=True,
    )

    def rows(self, grid: Grid) -> Rows:
        require_pair("PositiveQuadrantDependence", len(grid.axes), "Fit sample.pair(i, j)")
        first, second = grid.fixed_margin(1), grid.fixed_margin(2)
        if first is None or second is None:
            raise DataError(
                "PositiveQuadrantDependence is convex only once both margins are fixed. Use "
                "Sieve or Repaired, or add KaplanMeierMargins() or a KnownMargin for each axis."
            )
        (s, along_s), (t, along_t) = ((at[v > 0], v[v > 0]) for at, v in (first, second))
        require_memory(BYTES_PER_ROW * len(s) * len(t), "A row for each pair of times")
        return Survival(s[:, None], t) >= np.outer(along_s, along_t)
