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

    The dual is the rate at which the log-likelihood would rise if a little probability were
    allowed on the wrong side of the diagonal.

    Parameters
    ----------
    earlier : int, default 1
        The lifetime that ends sooner, counted from 1.
    later : int, optional
        The lifetime that ends later. It is needed only if there are more than two.

    Examples
    --------
    In the second pair, the second lifetime is censored at 1. It must still last until 3.

    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 3], [1, 1], [2, 1], [1, 0])
    >>> fit = bs.Campbell(pairs).subject_to(bs.Ordered()).solve()
    >>> print(fit.survival(2, 2.5).round(6))
    0.5
    """

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        earlier, later = self.axes
        return Traits(formula=f"P(T{earlier} > T{later}) ≤ 0", groups=(), needs_diagonal=True)

    def rows(self, grid: Grid) -> Rows:
        times, (earlier, later) = self._times(grid), (ORDINALS[axis - 1] for axis in self.axes)
        at, after = (np.r_[-np.inf, times][:-1], times), (times, np.inf)
        sides: dict[str, Any] = {earlier: after, later: at}
        return Probability(**sides).sum() <= 0
