"""One lifetime that is stochastically shorter than another."""

from __future__ import annotations

from bivsurv_opt.modeling.constraints.lifetime_order import LifetimeOrder
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid


class StochasticOrder(LifetimeOrder):
    """One lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Lifetimes are counted from 1. `later` is needed only where there are more than two.
    """

    traits = Traits(groups=(), on_margins=True)

    def rows(self, grid: Grid) -> Rows:
        times = self._times(grid)
        shorter, longer = (marginal(axis, times) for axis in self.axes)
        return (shorter <= longer).labelled(time=times)
