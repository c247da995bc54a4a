"""A lifetime that is stochastically shorter in one group than in another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.rows import Constraint, Rows, together
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.grid import Grid


@dataclass(frozen=True)
class GroupOrder(Constraint):
    """One group's lifetime is stochastically shorter: S_earlier(t) ≤ S_later(t) for every t.

    Parameters
    ----------
    earlier : label
        The group whose events come sooner.
    later : label
        The group whose events come later.
    axis : int, optional
        The lifetime to which it applies, counted from 1. By default it applies to every lifetime.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> times, events = [1, 4, 2, 3], [1, 1, 1, 1]
    >>> sample = bs.Sample.right_censored(times, events, times, events, group=list("AABB"))
    >>> fit = bs.Campbell(sample).subject_to(bs.GroupOrder("A", "B", axis=1)).solve()
    >>> [round(float(fit[arm].margin(1).survival(3)), 3) for arm in "AB"]
    [0.25, 0.25]
    """

    earlier: Any
    later: Any
    axis: int | None = None

    def __post_init__(self) -> None:
        if self.axis is not None:
            axis_index(self.axis)
        object.__setattr__(self, "earlier", label_of(self.earlier))
        object.__setattr__(self, "later", label_of(self.later))
        if self.earlier == self.later:
            raise DataError(f"GroupOrder is given {self.later!r} twice. Give two groups.")

    @property
    def groups(self) -> tuple[str, str]:
        """The labels of the earlier and the later group."""
        return self.earlier, self.later

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        lifetime = "Tj" if self.axis is None else f"T{self.axis}"
        shorter, longer = (f"P({lifetime} > t | {label})" for label in self.groups)
        return Traits(
            formula=f"{shorter} ≤ {longer} for every t{' and j' * (self.axis is None)}",
            groups=self.groups,
            on_margins=True,
            compares_lifetimes=False,
            orders_groups=(self.earlier, self.axis),
        )

    def rows(self, grid: Grid) -> Rows:
        if self.axis is not None or grid.sample.kind == "covariate":
            return self._along(grid, self.axis or 1)
        return together(*(self._along(grid, axis, axis=axis) for axis in grid.axes))

    def _along(self, grid: Grid, lifetime: int, **labels: int) -> Rows:
        times = grid.times(lifetime)
        shorter, longer = (marginal(lifetime, times).within(g) for g in (self.earlier, self.later))
        return (shorter <= longer).labelled(**labels, time=times)
