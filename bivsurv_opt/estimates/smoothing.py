"""Kernel smoothing of an estimate's masses, as Hutson (2016) proposes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers, as_widths, common_shape
from bivsurv_opt.estimates.spread import standard_deviation
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.support.atoms import Atoms

_BLOCK_ENTRIES = 2**21

Profile = Callable[[Floats, Floats, float, bool], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Smooth:
    """An estimate in which every mass has become a product of two normal densities.

    Mass in a tail stays at infinity: it counts in `survival`, and the density integrates to 1
    less that mass. Where the estimate has negative mass, the density may be negative.

    Attributes:
        bandwidth: The kernel's standard deviation on each axis.
        reflected: For each axis, whether mass that would spill below 0 is folded back. It is,
            for a lifetime with no negative time.
    """

    _atoms: Atoms
    bandwidth: tuple[float, ...]
    reflected: tuple[bool, ...]

    def density(self, s: ArrayLike, t: ArrayLike) -> Any:
        """The joint density, broadcast like NumPy."""
        return self._mixture(_density, s, t)

    def survival(self, s: ArrayLike, t: ArrayLike) -> Any:
        """P(T1 > s, T2 > t), broadcast like NumPy."""
        return self._mixture(_survival, s, t)

    @cached_property
    def _table(self) -> tuple[list[Floats], Any]:
        """Each axis's distinct times, and the masses as a sparse matrix over them."""
        from scipy.sparse import csr_array

        axes = [np.unique(times, return_inverse=True) for times in self._atoms.right]
        cells = tuple(index for _, index in axes)
        return [times for times, _ in axes], csr_array((self._atoms.mass, cells))

    def _mixture(self, profile: Profile, s: ArrayLike, t: ArrayLike) -> Any:
        asked = [as_numbers(s, "s"), as_numbers(t, "t")]
        shape = common_shape(*(times.shape for times in asked))
        asked = [np.broadcast_to(times, shape).ravel() for times in asked]
        centres, mass = self._table

        def factors(axis: int, block: Any) -> tuple[Floats, Any]:
            times, index = np.unique(asked[axis][block], return_inverse=True)
            options = self.bandwidth[axis], self.reflected[axis]
            with np.errstate(invalid="ignore", over="ignore"):
                return profile(times[:, None], centres[axis], *options), index

        values, order = np.empty(len(asked[0])), np.argsort(asked[0])
        for block in np.array_split(order, 1 + len(order) * max(mass.shape) // _BLOCK_ENTRIES):
            (first, row), (second, column) = (factors(axis, block) for axis in AXES)
            values[block] = np.einsum("ij,ij->i", (first @ mass)[row], second[column])
        return values.reshape(shape)[()]

    def __repr__(self) -> str:
        return "<Smooth: bandwidths {:.4g} and {:.4g}>".format(*self.bandwidth)


def smoothed(atoms: Atoms, sample: Sample, bandwidth: ArrayLike | None) -> Smooth:
    """Smooth the atoms of an estimate from this sample."""
    if sample.levels is not None:
        raise DataError(
            "A covariate of labels or vectors cannot be smoothed. "
            "Use conditional(1, at=value) for the lifetime's curve at each value."
        )
    if bandwidth is None:
        bandwidth = [_scott_bandwidth(atoms, sample, axis) for axis in AXES]
    widths = as_widths(bandwidth, "bandwidth", len(AXES))
    if np.isinf(widths).any():
        raise DataError("bandwidth is infinite. Give a finite one.")
    ends = np.hstack([sample.left, atoms.right])
    reflected = [not ((times < 0) & np.isfinite(times)).any() for times in ends]
    reflected[1] &= sample.kind != "covariate"
    return Smooth(atoms, tuple(widths.tolist()), tuple(reflected))


def _scott_bandwidth(atoms: Atoms, sample: Sample, axis: int) -> float:
    """σ n^(−1/6), with σ taken from the margin without its tail."""
    finite = np.isfinite(atoms.right[axis])
    times, index = np.unique(atoms.right[axis, finite], return_inverse=True)
    spread = standard_deviation(times, np.abs(np.bincount(index, atoms.mass[finite])))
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
