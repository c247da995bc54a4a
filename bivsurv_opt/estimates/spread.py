"""Quantiles and the standard deviation of numbers with frequency weights."""

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats


def quantiles(values: Floats, weights: Floats, levels: ArrayLike) -> Floats:
    """The smallest values at or below which these shares of the weight lie."""
    order = np.argsort(values, kind="stable")
    below = weights[order].cumsum()
    return values[order[np.searchsorted(below / below[-1], np.asarray(levels) - 1e-12)]]


def standard_deviation(values: Floats, weights: Floats) -> float:
    """The root mean squared distance from the mean: exactly 0 for fewer than two values."""
    if not len(values) or values.min() == values.max():
        return 0.0
    deviation = values - np.average(values, weights=weights)
    return float(np.sqrt(np.average(deviation**2, weights=weights)))
