"""An estimate with its confidence interval, and the ways to make one from a standard error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri


class Interval(NamedTuple):
    """An estimate and the ends of its interval, as numbers or as arrays of one shape."""

    estimate: Any
    lower: Any
    upper: Any

    @classmethod
    def exact(cls, count: Any) -> Interval:
        """A count, which has no error."""
        return cls(count, count, count)

    @classmethod
    def normal(cls, estimate: Any, error: Any, alpha: float) -> Interval:
        """The estimate ± z standard errors."""
        reach = ndtri(1 - alpha / 2) * error
        return cls(estimate, estimate - reach, estimate + reach)

    @classmethod
    def logarithmic(cls, probability: Any, error: Any, alpha: float) -> Interval:
        """The normal interval for the logarithm, cut off at 1, which is R's default.

        A probability of 0 has no logarithm, and its interval is that single value.

        >>> np.round(Interval.logarithmic(0.5, 0.1, 0.05), 4).tolist()
        [0.5, 0.3379, 0.74]
        """
        relative = error / np.where(probability > 0, probability, np.inf)
        factor = np.exp(np.minimum(ndtri(1 - alpha / 2) * relative, 700))
        return cls(probability, probability / factor, np.minimum(probability * factor, 1))

    def at(self, index: Any) -> Interval:
        """Some entries of the arrays."""
        return Interval(*(np.asarray(each)[index] for each in self))
