"""The times at which the states of progression and death are reported, and their table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation.points import Point
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.illness.mixture import PathMixture

STATES = ("well", "ill", "dead", "progressed")
MOST_TIMES = 5
FOLLOWED = 0.9  # the quantile of follow-up past which too few are left to report on unasked


def has_states(estimate: Estimate) -> bool:
    """Whether an estimate is one of progression and death."""
    return isinstance(estimate.distribution, PathMixture)


def state_times(sample: Sample, asked: Sequence[Point]) -> tuple[float, ...]:
    """Every finite time in the points that were asked for, or else a few round ones."""
    if times := sorted({float(time) for point in asked for time in point if np.isfinite(time)}):
        return tuple(times)
    return round_times(float(quantiles(sample.left[1], sample.weights, FOLLOWED)))


def round_times(end: float) -> tuple[float, ...]:
    """Up to five multiples of a round number, none of them past `end`.

    >>> round_times(2700), round_times(0.95), round_times(-3)
    ((500.0, 1000.0, 1500.0, 2000.0, 2500.0), (0.2, 0.4, 0.6, 0.8), (-3,))
    """
    if not 0 < end < np.inf:
        return (end,)
    steps = 10.0 ** np.floor(np.log10(end) - 1) * np.array([1, 2, 2.5, 5, 10, 20])
    step = steps[end / steps < MOST_TIMES + 1][0]
    return tuple(float(f"{step * k:.6g}") for k in range(1, int(end / step) + 1))


@dataclass(frozen=True)
class StatesAt:
    """The states at some times, a row a time, as a statistic for the bootstrap."""

    times: tuple[float, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return estimate.states(self.times)[list(STATES)].to_numpy()


def state_table(
    estimate: Estimate, times: tuple[float, ...], draws: Bootstrap | None, alpha: float = 0.05
) -> pd.DataFrame:
    """time and the four states, and given `draws`, well_lower, well_upper and so on."""
    states, table = StatesAt(times), pd.DataFrame({"time": times})
    table[list(STATES)] = states(estimate)
    if draws is not None:
        lower, upper = draws.interval(states, alpha)
        for k, state in enumerate(STATES):
            table[f"{state}_lower"], table[f"{state}_upper"] = lower[:, k], upper[:, k]
    return table
