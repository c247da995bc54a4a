"""One lifetime that is stochastically shorter than another."""

from __future__ import annotations

from bivsurv_opt.modeling.constraints.lifetime_order import LifetimeOrder
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid


class StochasticOrder(LifetimeOrder):
    """One lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Parameters
    ----------
    earlier : int, default 1
        The lifetime that ends sooner, counted from 1.
    later : int, optional
        The lifetime that ends later. It is needed only if there are more than two.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> fit = problem.subject_to(bs.StochasticOrder(earlier=2)).solve()
    >>> print(fit.margin(2).survival(30) <= fit.margin(1).survival(30) + 1e-8)
    True
    """

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        earlier, later = self.axes
        formula = f"P(T{earlier} > t) ≤ P(T{later} > t) for every t"
        return Traits(formula=formula, groups=(), on_margins=True)

    def rows(self, grid: Grid) -> Rows:
        times = self._times(grid)
        shorter, longer = (marginal(axis, times) for axis in self.axes)
        return (shorter <= longer).labelled(time=times)
