"""Widening observations to a coarser set of cut points."""

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.times import count_up_to, just_after


def widen(
    left: Floats,
    right: Floats,
    opened: Bools,
    weights: Floats,
    width: ArrayLike | None,
    bins: int | None,
) -> tuple[Floats, Floats]:
    """The smallest intervals (cut, cut] that hold the observations; `opened` marks (left, ...]."""
    if (width is None) == (bins is None):
        raise DataError("Give either a width or a number of bins, as in sample.coarsen(bins=100).")
    lower, upper = np.empty_like(left), np.empty_like(right)
    for axis in range(len(left)):
        ends = np.r_[left[axis], right[axis]]
        finite = np.isfinite(ends)
        if bins is not None:
            cuts = _quantiles(ends[finite], np.tile(weights, 2)[finite], bins)
        else:
            cuts = _multiples(ends[finite], _widths(width, len(left))[axis])
        padded = np.r_[-np.inf, cuts, np.inf]
        before = np.searchsorted(just_after(cuts), [left[axis], right[axis]])
        lower[axis] = padded[np.where(opened[axis], count_up_to(cuts, left[axis]), before[0])]
        upper[axis] = padded[before[1] + 1]
    return lower, upper


def _widths(width: ArrayLike | None, axes: int) -> Floats:
    widths = np.asarray(width, dtype=float)
    if widths.shape not in ((), (axes,)) or not (np.isfinite(widths) & (widths > 0)).all():
        raise DataError(f"width is {width!r}. Give a positive number, or one for each axis.")
    return np.broadcast_to(widths, axes)


def _multiples(times: Floats, width: float) -> Floats:
    nearest = np.unique(np.round(times / width))
    return np.unique(np.r_[nearest - 1, nearest, nearest + 1]) * width


def _quantiles(times: Floats, weights: Floats, bins: int) -> Floats:
    if not isinstance(bins, int | np.integer) or bins < 1:
        raise DataError(f"bins is {bins!r}. Give a positive whole number.")
    if not len(times):
        return times
    levels = np.arange(1, bins + 1) / bins
    return np.unique(np.quantile(times, levels, weights=weights, method="inverted_cdf"))
