"""One lifetime that never outlasts another."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.modeling.constraints.lifetime_order import LifetimeOrder
from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.lifetimes import ORDINALS
from bivsurv_opt.support.grid import Grid


class Ordered(LifetimeOrder):
    """One lifetime never outlasts the other: P(T_earlier > T_later) ≤ 0.

    The arguments are those of `StochasticOrder`. Its dual is the gain from the first sliver of
    probability allowed on the wrong side.
    """

    traits = Traits(groups=())

    def rows(self, grid: Grid) -> Rows:
        times, (earlier, later) = self._times(grid), (ORDINALS[axis - 1] for axis in self.axes)
        at, after = (np.r_[-np.inf, times][:-1], times), (times, np.inf)
        sides: dict[str, Any] = {earlier: after, later: at}
        return Probability(**sides).sum() <= 0
