"""Intervals from the order statistics of replicates, which lie along the first axis."""

import numpy as np
from scipy.special import ndtr, ndtri

from bivsurv_opt.arrays import Bools, Floats

TIE = 1e-7  # two solves of one problem agree about this closely


def order_statistics(values: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    """The values of rank ⌊(B + 1) lower⌋ and ⌈(B + 1) upper⌉ among the B that are not NaN.

    >>> order_statistics(np.arange(1.0, 1000), 0.025, 0.975)
    array([ 25., 975.])
    """
    count = (~np.isnan(values)).sum(axis=0)
    ranks = np.array([np.floor((count + 1) * lower + 1e-9), np.ceil((count + 1) * upper - 1e-9)])
    positions = np.clip(ranks, 1, np.maximum(count, 1)).astype(int) - 1
    return np.take_along_axis(np.sort(values, axis=0), positions, axis=0)


def bca_levels(values: Floats, centre: Floats, acceleration: Floats, alpha: float) -> Floats:
    """Φ(z₀ + (z₀ + z) / (1 − a (z₀ + z))) at the two normal quantiles z.

    Φ(z₀) is the share of replicates below the estimate, with ties counted half.
    """
    count = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    tied = np.isclose(values, centre, rtol=TIE, atol=TIE)
    below = ((values < centre) & ~tied).sum(axis=0) + tied.sum(axis=0) / 2
    bias = ndtri(np.clip(below, 0.5, count - 0.5) / count)
    shifted = np.add.outer(ndtri([alpha / 2, 1 - alpha / 2]), bias)
    return ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, TIE))


def acceleration(left_out: Floats, copies: Floats) -> Floats:
    """a = Σ u³ / (6 (Σ u²)^1.5), where u is the jackknife's mean less each of its values."""
    influence = deviations(left_out, copies)
    third, second = (np.tensordot(copies, influence**power, 1) for power in (3, 2))
    return third / (6 * np.maximum(second, TIE**2) ** 1.5)


def deviations(left_out: Floats, copies: Floats) -> Floats:
    """The weighted mean less each value; 0 where the value is NaN or infinite."""
    known = np.isfinite(left_out)
    values = np.where(known, left_out, 0)
    mean = np.tensordot(copies, values, 1) / np.maximum(np.tensordot(copies, known, 1), 1)
    return (mean - values) * known


def statistic_at(is_named: Bools) -> str:
    """How a warning names these entries of a statistic."""
    found = np.flatnonzero(is_named)
    entries = ", ".join(map(str, found[:5])) + ", …" * (len(found) > 5)
    return f"The statistic (at entry {entries})" if is_named.ndim else "The statistic"
