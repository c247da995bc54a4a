"""Kernel smoothing of an estimate's masses, as Hutson (2016) proposes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers, as_widths, common_shape
from bivsurv_opt.estimates.spread import standard_deviation
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.support.distribution import Table

_BLOCK_ENTRIES = 2**21

Profile = Callable[[Floats, Floats, float, bool], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Smooth:
    """A kernel-smoothed estimate, which `Estimate.smooth` returns.

    Each mass of the estimate is replaced by a product of two normal densities centred on it.

    Attributes
    ----------
    bandwidth : tuple of float
        The kernel's standard deviation on each axis.
    reflected : tuple of bool
        For each axis, whether mass that would spill below 0 is folded back. This is done for a
        lifetime that has no negative time.

    Notes
    -----
    Mass in a tail stays at infinity. It counts in `survival`, and the density integrates to 1
    minus that mass. Where the estimate has negative mass, the density may be negative.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.Hutson(bs.datasets.load_kidney()).solve().smooth(bandwidth=[30, 40])
    <Smooth: bandwidths 30 and 40>
    """

    _table: Table
    bandwidth: tuple[float, ...]
    reflected: tuple[bool, ...]

    def density(self, s: ArrayLike, t: ArrayLike) -> Any:
        """Evaluate the joint density.

        Parameters
        ----------
        s, t : float or array_like
            The times on the first and the second axis. They broadcast as NumPy arrays do.

        Returns
        -------
        float or ndarray
            The density at each pair of times.

        Examples
        --------
        One pair smoothed with a bandwidth of 1 has the density 1/(2π) at its centre.

        >>> import bivsurv_opt as bs
        >>> estimate = bs.dabrowska(bs.Sample.right_censored([10], [1], [20], [1]))
        >>> print(estimate.smooth(bandwidth=1).density(10, 20).round(4))
        0.1592
        """
        return self._mixture(_density, s, t)

    def survival(self, s: ArrayLike, t: ArrayLike) -> Any:
        """Evaluate the smoothed P(T1 > s, T2 > t).

        Parameters
        ----------
        s, t : float or array_like
            The times on the first and the second axis. They broadcast as NumPy arrays do.

        Returns
        -------
        float or ndarray
            The probability at each pair of times.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> estimate = bs.dabrowska(bs.Sample.right_censored([10], [1], [20], [1]))
        >>> print(estimate.smooth(bandwidth=1).survival(10, 20).round(4))
        0.25
        """
        return self._mixture(_survival, s, t)

    def _mixture(self, profile: Profile, s: ArrayLike, t: ArrayLike) -> Any:
        asked = [as_numbers(s, "s"), as_numbers(t, "t")]
        shape = common_shape(*(times.shape for times in asked))
        asked = [np.broadcast_to(times, shape).ravel() for times in asked]
        centres = self._table.times

        def factors(axis: int, block: Any) -> tuple[Floats, Any]:
            times, index = np.unique(asked[axis][block], return_inverse=True)
            options = self.bandwidth[axis], self.reflected[axis]
            with np.errstate(invalid="ignore", over="ignore"):
                return profile(times[:, None], centres[axis], *options), index

        values, order = np.empty(len(asked[0])), np.argsort(asked[0])
        blocks = min(1 + len(order) * max(map(len, centres)) // _BLOCK_ENTRIES, len(order) or 1)
        for block in np.array_split(order, blocks):
            (first, row), (second, column) = (factors(axis, block) for axis in AXES)
            values[block] = np.einsum("ij,ij->i", self._table.summed(first)[row], second[column])
        return values.reshape(shape)[()]

    def __repr__(self) -> str:
        return "<Smooth: bandwidths {:.4g} and {:.4g}>".format(*self.bandwidth)


def smoothed(table: Table, sample: Sample, bandwidth: ArrayLike | None) -> Smooth:
    """Smooth the masses of an estimate from this sample."""
    if sample.levels is not None:
        raise DataError(
            "A covariate of labels or vectors cannot be smoothed. "
            "Use conditional(1, at=value) for the lifetime's curve at each value."
        )
    if bandwidth is None:
        bandwidth = [_scott_bandwidth(table, sample, axis) for axis in AXES]
    widths = as_widths(bandwidth, "bandwidth", len(AXES))
    if np.isinf(widths).any():
        raise DataError("bandwidth is infinite. Give a finite one.")
    ends = map(np.append, sample.left, table.times)
    reflected = [not ((times < 0) & np.isfinite(times)).any() for times in ends]
    reflected[1] &= sample.kind != "covariate"
    return Smooth(table, tuple(widths.tolist()), tuple(reflected))


def _scott_bandwidth(table: Table, sample: Sample, axis: int) -> float:
    """σ n^(−1/6), with σ taken from the margin without its tail."""
    finite = np.isfinite(table.times[axis])
    spread = standard_deviation(table.times[axis][finite], np.abs(table.margin(axis)[finite]))
    if not spread:
        raise DataError(
            f"{sample.names[axis]} has mass at fewer than two times, so it has no default "
            "bandwidth. Give one, as in smooth(bandwidth=1)."
        )
    return spread * sample.n ** (-1 / 6)


def _density(times: Floats, centres: Floats, width: float, reflected: bool) -> Floats:
    height = np.exp(-(((times - centres) / width) ** 2) / 2)
    if reflected:
        height = (height + np.exp(-(((times + centres) / width) ** 2) / 2)) * (times >= 0)
    return np.where(np.isinf(times), 0.0, height / (width * np.sqrt(2 * np.pi)))


def _survival(times: Floats, centres: Floats, width: float, reflected: bool) -> Floats:
    from scipy.special import ndtr

    share = ndtr((centres - times) / width)
    if reflected:
        share = np.where(times > 0, share + ndtr((-centres - times) / width), 1.0)
    return np.where(times < np.inf, share, 0.0)
