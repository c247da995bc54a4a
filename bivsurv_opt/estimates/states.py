"""The probabilities of being well, ill and dead."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.illness.mixture import PathMixture


def state_table(distribution: Distribution, method: str, times: ArrayLike) -> pd.DataFrame:
    """The table of `Estimate.states`. Groups are pooled by their sizes."""
    if isinstance(distribution, Pooled):
        return distribution.average(lambda part: state_table(part, method, times))
    mixture, at = require_states(distribution, method), np.atleast_1d(as_numbers(times, "times"))
    if at.ndim != 1:
        raise DataError(f"times has shape {at.shape}. Give one time, or a list of times.")
    always = np.full(len(at), -np.inf)
    well, alive = mixture.beyond(at, at), mixture.beyond(always, at)
    # Each is a difference of sums of the same masses, which only rounding can take below zero.
    ill, dead = np.maximum([alive - well, mixture.beyond(always, always) - alive], 0)
    states = {"well": well, "ill": ill, "dead": dead, "progressed": mixture.progressed(at)}
    return pd.DataFrame(states, pd.Index(at, name="time"))


def require_states(distribution: Distribution, method: str) -> PathMixture:
    """Refuse an estimate that knows no order of progression and death."""
    if not isinstance(distribution, PathMixture):
        raise DataError(
            f"States need an estimate of progression and death, and {method} is one of two "
            "lifetimes side by side. Use bs.IllnessDeath (--method illness-death)."
        )
    return distribution
