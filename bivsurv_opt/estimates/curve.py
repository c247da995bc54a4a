"""The distribution of one lifetime."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, frozen
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers
from bivsurv_opt.modeling.quantiles import first_reaching
from bivsurv_opt.samples.times import count_up_to


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """A survival function of one lifetime: 1 at first, then a right-continuous step at each time.

    What is left after the last step is the tail, and is counted at infinity.

    Attributes:
        times: Where the curve steps, in order.
        values: P(T > t) at each of them.

    >>> curve = Curve(np.array([1.0, 3.0]), np.array([0.75, 0.25]))
    >>> curve.survival([0, 1, 5]), curve.quantile([0.5, 0.9])
    (array([1.  , 0.75, 0.25]), array([ 3., inf]))
    """

    times: Floats
    values: Floats

    def __post_init__(self) -> None:
        frozen(self.times)
        frozen(self.values)

    def survival(self, t: ArrayLike) -> Any:
        """P(T > t), for a number or an array."""
        times = as_numbers(t, "t")
        values = np.append(1.0, self.values)[count_up_to(self.times, times)]
        return np.where(times < np.inf, values, 0.0)[()]

    def cdf(self, t: ArrayLike) -> Any:
        """P(T ≤ t), for a number or an array."""
        return 1 - self.survival(t)

    def quantile(self, q: ArrayLike) -> Any:
        """The first step at which P(T ≤ t) ≥ q, or infinity if the curve never gets there."""
        levels = as_numbers(q, "q")
        if ((levels < 0) | (levels > 1)).any():
            raise DataError(f"q is {q!r}. Give probabilities from 0 to 1.")
        return first_reaching(self.times, self.values, levels)

    def to_frame(self) -> pd.DataFrame:
        """A row for each step: time, survival and mass."""
        mass = -np.diff(self.values, prepend=1.0)
        return pd.DataFrame({"time": self.times, "survival": self.values, "mass": mass})

    def __repr__(self) -> str:
        return f"<Curve: {len(self.times):,} steps, median {self.quantile(0.5):g}>"
