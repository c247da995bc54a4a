"""A statistic's value with its interval."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.replicates import Statistic, evaluate


@dataclass(frozen=True, eq=False)
class Measured:
    """A value, and if there were draws, its standard error and the ends of its interval."""

    value: Any
    spread: tuple[Any, ...] = ()

    @classmethod
    def of(cls, statistic: Statistic, estimate: Estimate, draws: Draws, alpha: float) -> Measured:
        value = evaluate(statistic, estimate)
        if draws is None:
            return cls(value)
        return cls(value, (draws.standard_error(statistic), *draws.interval(statistic, alpha)))

    def __getitem__(self, index: Any) -> Measured:
        return Measured(self.value[index], tuple(each[index] for each in self.spread))

    @property
    def ends(self) -> tuple[Any, ...]:
        """The lower and the upper end, or nothing."""
        return self.spread[1:]
