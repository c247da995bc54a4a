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
    """The survival function of one lifetime, as a right-continuous step function.

    `kaplan_meier`, `Estimate.margin` and `Estimate.conditional` return one. The curve starts at 1.
    The probability that is left after the last step is the tail, and is counted at infinity.

    Parameters
    ----------
    times : ndarray
        The times at which the curve steps, in increasing order.
    values : ndarray
        P(T > t) at each of those times.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.kaplan_meier([1, 2, 3, 4], [1, 1, 0, 0])
    <Curve: 2 steps, median 2>
    """

    times: Floats
    values: Floats

    def __post_init__(self) -> None:
        frozen(self.times)
        frozen(self.values)

    def survival(self, t: ArrayLike) -> Any:
        """Evaluate P(T > t).

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.kaplan_meier([1, 2, 3, 4], [1, 1, 0, 0]).survival([0, 1, 5]).round(6).tolist()
        [1.0, 0.75, 0.5]
        """
        times = as_numbers(t, "t")
        values = np.append(1.0, self.values)[count_up_to(self.times, times)]
        return np.where(times < np.inf, values, 0.0)[()]

    def cdf(self, t: ArrayLike) -> Any:
        """Evaluate P(T ≤ t).

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.kaplan_meier([1, 2, 3, 4], [1, 1, 0, 0]).cdf([0, 1, 5]).round(6).tolist()
        [0.0, 0.25, 0.5]
        """
        return 1 - self.survival(t)

    def quantile(self, q: ArrayLike) -> Any:
        """Find the first step at which P(T ≤ t) ≥ q.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1. The median is at 0.5.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. A level that the curve never reaches gives infinity.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.kaplan_meier([1, 2, 3, 4], [1, 1, 0, 0]).quantile([0.5, 0.9]).tolist()
        [2.0, inf]
        """
        levels = as_numbers(q, "q")
        if ((levels < 0) | (levels > 1)).any():
            raise DataError(f"q is {q!r}. Give probabilities from 0 to 1.")
        return first_reaching(self.times, self.values, levels)

    def to_frame(self) -> pd.DataFrame:
        """List the curve's steps.

        Returns
        -------
        DataFrame
            One row a step, with its ``time``, the ``survival`` just after it, and its size as
            ``mass``.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.kaplan_meier([1, 2, 3, 4], [1, 1, 0, 0]).to_frame()
           time  survival  mass
        0   1.0      0.75  0.25
        1   2.0      0.50  0.25
        """
        mass = -np.diff(self.values, prepend=1.0)
        return pd.DataFrame({"time": self.times, "survival": self.values, "mass": mass})

    def __repr__(self) -> str:
        return f"<Curve: {len(self.times):,} steps, median {self.quantile(0.5):g}>"
