"""An estimate's values at some points, in the tables that `bivsurv fit` prints and writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bivsurv_opt.analysis.contrasts import Across, Contrast, Key, contrasts
from bivsurv_opt.analysis.joint import STATES, StatesAt, has_states
from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.analysis.times import round_times
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.presentation.measured import Measured
from bivsurv_opt.presentation.points import Point, SurvivalAt, quartile_points, times_in


@dataclass(frozen=True, eq=False)
class Findings:
    """An estimate's values, with intervals if there are `draws`.

    Attributes:
        asked: The points that the user gave, if any.
        reference: The group from which the others' differences are taken, if one was named.
    """

    estimate: Estimate
    asked: Sequence[Point] = ()
    draws: Draws = None
    alpha: float = 0.05
    reference: Any = None

    @property
    def groups(self) -> tuple[str, ...]:
        return self.estimate.sample.groups

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        return contrasts(self.groups, self.reference)

    @cached_property
    def survival(self) -> SurvivalAt:
        return SurvivalAt(tuple(self.asked or quartile_points(self.estimate.sample)))

    @cached_property
    def occupancy(self) -> StatesAt | None:
        """The states at every finite time that was asked for, or else at a few round ones."""
        if not has_states(self.estimate):
            return None
        return StatesAt(times_in(self.asked, 2) or round_times(self.estimate.sample, 1))

    @property
    def wants_points(self) -> bool:
        """Whether the values of S say more than the estimate's summary does."""
        return bool(self.asked) or self.draws is not None

    @property
    def statistics(self) -> list[Statistic]:
        """All that the tables will ask of the bootstrap."""
        whole: list[Statistic] = [each for each in (self.survival, self.occupancy) if each]
        return [*whole, *map(self.across, whole if self.groups else ())]

    @property
    def point_statistics(self) -> list[Statistic]:
        """The part of that which concerns the points that the user gave."""
        if not self.asked:
            return []
        return [self.across(self.survival) if self.groups else self.survival]

    def across(self, statistic: Statistic) -> Across:
        """A statistic in every group and every contrast."""
        return Across(statistic, (*self.groups, *self.contrasts))

    def measured(self, statistic: Statistic) -> Measured:
        return Measured.of(statistic, self.estimate, self.draws, self.alpha)

    def compared(self, statistic: Across) -> dict[Key, Measured]:
        """What a statistic of groups gives for each of its keys."""
        together = self.measured(statistic) if statistic.keys else Measured(())
        return {key: together[k] for k, key in enumerate(statistic.keys)}

    @cached_property
    def at(self) -> pd.DataFrame:
        """S and the cdf at the points, in the pooled population if there are groups."""
        survival = self.survival
        return survival.table(self.measured(survival), survival.cdf(self.estimate))

    @cached_property
    def states(self) -> pd.DataFrame | None:
        """The states at their times, likewise."""
        occupancy = self.occupancy
        return None if occupancy is None else _states(occupancy, self.measured(occupancy))

    @cached_property
    def at_by_key(self) -> dict[Key, pd.DataFrame]:
        """`at` for each group and each contrast."""
        survival, cdf = self.survival, self.across(self.survival.cdf)(self.estimate)
        rows = zip(self.compared(self.across(survival)).items(), cdf, strict=True)
        return {key: survival.table(measured, below) for (key, measured), below in rows}

    @cached_property
    def states_by_key(self) -> dict[Key, pd.DataFrame]:
        """`states` for each group and each contrast."""
        if (occupancy := self.occupancy) is None:
            return {}
        compared = self.compared(self.across(occupancy))
        return {key: _states(occupancy, measured) for key, measured in compared.items()}


def _states(at: StatesAt, states: Measured) -> pd.DataFrame:
    """time and the four states; with intervals, well_lower, well_upper and so on too."""
    columns = {"time": at.times} | dict(zip(STATES, states.value.T, strict=True))
    for k, state in enumerate(STATES):
        columns |= zip((f"{state}_lower", f"{state}_upper"), states[:, k].ends, strict=False)
    return pd.DataFrame(columns)


def of_groups(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame | None:
    """The groups' tables as one, with a first column ``group``."""
    return _stacked({(key,): table for key, table in tables.items() if isinstance(key, str)})


def of_contrasts(tables: Mapping[Key, pd.DataFrame]) -> pd.DataFrame | None:
    """The contrasts' tables as one, with first columns ``group`` and ``reference``."""
    return _stacked({key: table for key, table in tables.items() if isinstance(key, Contrast)})


def _stacked(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame | None:
    named = [
        pd.DataFrame(dict(zip(Contrast._fields, key, strict=False)) | dict(table), table.index)
        for key, table in tables.items()
    ]
    return pd.concat(named, ignore_index=True) if named else None
