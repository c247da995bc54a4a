"""Lifetimes that have one distribution."""

from __future__ import annotations

from dataclasses import dataclass

from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, together
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid


@dataclass(frozen=True)
class EqualMargins(Constraint):
    """All lifetimes have the same distribution: S1(t) = S2(t) for every t.

    With more than two lifetimes, every margin equals the first. The dependence is left free; use
    `Exchangeable` to make the joint distribution symmetric too.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(bs.EqualMargins()).solve()
    >>> print(abs(fit.margin(1).survival(100) - fit.margin(2).survival(100)) < 1e-8)
    True
    """

    traits = Traits(
        formula="P(Tj > t) is the same for every lifetime j, at every t", groups=(), on_margins=True
    )

    def rows(self, grid: Grid) -> Rows:
        times = grid.pooled_times()
        rows = {axis: marginal(1, times) == marginal(axis, times) for axis in grid.axes[1:]}
        if len(rows) == 1:
            return rows[2].labelled(time=times)
        return together(*(each.labelled(axis=axis, time=times) for axis, each in rows.items()))
