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

    Args:
        earlier: The label of the group whose events come sooner.
        later: That of the other.
        axis: Which lifetime, from 1. By default it holds for each, or for the one lifetime that
            goes with a covariate.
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
        order = self.earlier, self.axis
        return Traits(
            groups=self.groups, on_margins=True, compares_lifetimes=False, orders_groups=order
        )

    def rows(self, grid: Grid) -> Rows:
        if self.axis is not None or grid.sample.kind == "covariate":
            return self._along(grid, self.axis or 1)
        return together(*(self._along(grid, axis, axis=axis) for axis in grid.axes))

    def _along(self, grid: Grid, lifetime: int, **labels: int) -> Rows:
        times = grid.times(lifetime)
        shorter, longer = (marginal(lifetime, times).within(g) for g in (self.earlier, self.later))
        return (shorter <= longer).labelled(**labels, time=times)
