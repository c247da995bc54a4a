"""The states of progression and death, as they are reported."""

from dataclasses import dataclass

import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.measured import Measured, parts_of
from bivsurv_opt.support.illness.mixture import PathMixture

STATES = ("well", "ill", "dead", "progressed")


def has_states(estimate: Estimate) -> bool:
    """Whether an estimate is one of progression and death."""
    return isinstance(parts_of(estimate)[0].distribution, PathMixture)


@dataclass(frozen=True)
class StatesAt:
    """The states at some times, a row a time, as a statistic for the bootstrap."""

    times: tuple[float, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return estimate.states(self.times)[list(STATES)].to_numpy()

    def table(self, states: Measured) -> pd.DataFrame:
        """time and the four states; with intervals, well_lower, well_upper and so on too."""
        columns = {"time": self.times} | dict(zip(STATES, states.value.T, strict=True))
        for k, state in enumerate(STATES):
            columns |= zip((f"{state}_lower", f"{state}_upper"), states[:, k].ends, strict=False)
        return pd.DataFrame(columns)
