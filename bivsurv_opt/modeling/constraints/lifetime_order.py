"""What the constraints that order two lifetimes share."""

from __future__ import annotations

from dataclasses import dataclass

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.lifetimes import axis_index, pair_indices
from bivsurv_opt.support.grid import Grid


@dataclass(frozen=True, repr=False)
class LifetimeOrder(Constraint, declarable=False):
    """A claim about two lifetimes. Where there are only two, `later` is the other one."""

    earlier: int = 1
    later: int | None = None

    def __post_init__(self) -> None:
        if self.later is not None:
            pair_indices(self.earlier, self.later)
        elif axis_index(self.earlier) > 1:
            raise self._unnamed()

    @property
    def axes(self) -> tuple[int, int]:
        """The earlier and the later lifetime."""
        return self.earlier, self.later or 3 - self.earlier

    def _times(self, grid: Grid) -> Floats:
        if self.later is None and len(grid.axes) > 2:
            raise self._unnamed()
        return grid.pooled_times(*self.axes)

    def _unnamed(self) -> DataError:
        return DataError(
            f"The earlier axis is {self.earlier}. Use 1 or 2 for a pair. For more lifetimes name "
            f"the later one too, as in {type(self).__name__}(earlier=1, later=3)."
        )

    def __repr__(self) -> str:
        later = "" if self.later is None else f", later={self.later}"
        return f"{type(self).__name__}(earlier={self.earlier}{later})"
