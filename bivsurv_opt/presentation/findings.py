"""What is asked of an estimate, and the tables that answer it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation.occupancy import StatesAt, has_states, state_table, state_times
from bivsurv_opt.presentation.points import Point, SurvivalAt, point_table, quartile_points


@dataclass(frozen=True, eq=False)
class Findings:
    """An estimate's values, with intervals if there are `draws`.

    Attributes:
        asked: The points that the user gave, if any.
    """

    estimate: Estimate
    asked: Sequence[Point] = ()
    draws: Bootstrap | None = None
    alpha: float = 0.05

    @cached_property
    def points(self) -> tuple[Point, ...]:
        """Where S is reported."""
        return tuple(self.asked or quartile_points(self.estimate.sample))

    @cached_property
    def times(self) -> tuple[float, ...]:
        """When the states are reported; never, unless the estimate has them."""
        return state_times(self.estimate.sample, self.asked) if has_states(self.estimate) else ()

    @property
    def wants_points(self) -> bool:
        """Whether `at` says more than the estimate's summary does."""
        return bool(self.asked) or self.draws is not None

    @property
    def statistics(self) -> list[Statistic]:
        """All that the tables will ask of the bootstrap."""
        return [SurvivalAt(self.points), *([StatesAt(self.times)] if self.times else [])]

    @cached_property
    def at(self) -> pd.DataFrame:
        return point_table(self.estimate, self.points, self.draws, self.alpha)

    @cached_property
    def states(self) -> pd.DataFrame | None:
        return (
            state_table(self.estimate, self.times, self.draws, self.alpha) if self.times else None
        )
