"""Tsai, Leurgans and Crowley's (1986) estimator, which is always a distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.rays import Ray, RayEstimate
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_widths, require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.spread import quantiles, standard_deviation
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.product_limit import product_limit, risk_table

Kernel = Literal["epanechnikov", "uniform", "nearest"]

# A row at the edge of a window stays on one side of it in every unit of time.
_EDGE = 1e-9


@in_each_group
def tsai_leurgans_crowley(
    sample: Sample,
    kernel: Kernel = "epanechnikov",
    bandwidth: ArrayLike | None = None,
    neighbors: ArrayLike | None = None,
) -> Estimate:
    """Estimate joint survival from the earlier time and a smoothed curve for the later one.

    A row whose earlier time y is an event gets the mass that Kaplan–Meier gives that time. If the
    other member is censored, the mass is spread over that member's later times. The shares come
    from a weighted Kaplan–Meier curve of the rows that have an event near y on the same axis. Mass
    that this curve leaves over stays in a tail. This is the paper's eq. 3.3.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs.
    kernel : {"epanechnikov", "uniform", "nearest"}, default "epanechnikov"
        How rows near y are weighted. The first two are kernels for eq. 3.4, and ``"nearest"`` gives
        equal weights to the nearest events.
    bandwidth : float or pair of floats, optional
        The kernel's half-width, for both axes or for each. For m events with standard deviation σ
        the default is 2σ m^(−1/3), so the unit of time does not matter.
    neighbors : float or pair of floats, optional
        For ``"nearest"``, how many events to take, including the row's own. Events that tie with
        them in distance are taken too. The default is m^(2/3).

    Returns
    -------
    Estimate
        A proper distribution.

    Notes
    -----
    When a row's two times are equal, the earlier time counts as an event if either is one. Events
    come before censorings at the same time.

    References
    ----------
    Tsai, W.-Y., Leurgans, S. and Crowley, J. (1986). Nonparametric estimation of a bivariate
    survival function in the presence of censoring. Annals of Statistics 14, 1351–1365.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([5, 4, 3, 5], [1, 1, 0, 1], [5, 4, 5, 3], [1, 1, 1, 0])
    >>> bs.tsai_leurgans_crowley(sample).mass
       left1  right1  left2  right2  mass
    0    4.0     4.0    4.0     4.0   0.5
    1    5.0     5.0    5.0     5.0   0.5
    """
    require_kind(sample, "tsai_leurgans_crowley", "right")
    require_choice("kernel", kernel, ("epanechnikov", "uniform", "nearest"))
    nearest = kernel == "nearest"
    if (bandwidth if nearest else neighbors) is not None:
        raise DataError("Give neighbors only with kernel='nearest', and bandwidth only without it.")
    name, size = ("neighbors", neighbors) if nearest else ("bandwidth", bandwidth)
    sizes = None if size is None else as_widths(size, name, len(AXES))
    method = "tsai_leurgans_crowley" + ("" if kernel == "epanechnikov" else f"_{kernel}")
    return _TsaiLeurgansCrowley(sample, method, kernel, sizes).estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _TsaiLeurgansCrowley(RayEstimate):
    sample: Sample
    method: str
    _kernel: Kernel
    _sizes: Floats | None

    @cached_property
    def _earlier(self) -> tuple[Floats, float]:
        """Each row's mass under Kaplan–Meier for min(T1, T2) (eq. 3.1), and that curve's tail."""
        sample, earlier = self.sample, self.sample.left.min(axis=0)
        events = (sample.exact & (sample.left == earlier)).any(axis=0)
        times, deaths, at_risk = risk_table(earlier, events, sample.weights)
        before = np.append(1.0, np.cumprod(1 - deaths / at_risk))
        step = np.searchsorted(times, earlier[events])
        mass = np.zeros(len(sample))
        mass[events] = sample.weights[events] * before[step] / at_risk[step]
        return mass, float(before[-1])

    @cached_property
    def fixed(self) -> Atoms:
        (mass, tail), times = self._earlier, self.sample.left
        last = np.full((len(AXES), 1), times.min(axis=0).max())
        points = Atoms(times, times, mass).where(np.logical_and(*self.sample.exact))
        atoms = Atoms.merged([points, Atoms(last, np.full_like(last, np.inf), np.array([tail]))])
        return atoms.where(atoms.mass > 0)

    def rays(self) -> Iterator[Ray]:
        sample, mass = self.sample, self._earlier[0]
        for axis in AXES:
            chosen = ~sample.exact[axis] & (mass > 0)
            if not chosen.any():
                continue
            starts, index = np.unique(sample.left[:, chosen], axis=1, return_inverse=True)
            donors = self._donors(axis)
            for start, share in zip(
                starts.T, np.bincount(index.ravel(), mass[chosen]), strict=True
            ):
                yield donors.spread(axis, start[axis], start[1 - axis], share)

    def _donors(self, axis: int) -> "_Donors":
        sample, other = self.sample, 1 - axis
        rows = np.flatnonzero(sample.exact[other])
        rows = rows[np.argsort(sample.left[other, rows])]
        places, weights = sample.left[other, rows], sample.weights[rows]
        if self._sizes is not None:
            size = self._sizes[other]
        elif self._kernel == "nearest":
            size = weights.sum() ** (2 / 3)
        else:  # where every event ties, any width gives the same weights
            size = 2 * standard_deviation(places, weights) * weights.sum() ** (-1 / 3) or np.inf
        times, events = sample.left[axis, rows], sample.exact[axis, rows]
        return _Donors(places, times, events, weights, self._kernel, size)


@dataclass(frozen=True, eq=False)
class _Donors:
    """The rows from which a conditional curve is estimated.

    They have an event on one axis, are sorted by its time, and carry their times on the other.
    """

    places: Floats
    times: Floats
    events: Bools
    weights: Floats
    kernel: Kernel
    size: float

    def spread(self, axis: int, start: float, place: float, mass: float) -> Ray:
        """Share out the mass of a ray by the conditional curve of eq. 3.2, beyond its start."""
        reach = self._reach(place)
        window = slice(
            np.searchsorted(self.places, place - reach),
            np.searchsorted(self.places, place + reach, "right"),
        )
        times, events, weights = self.times[window], self.events[window], self.weights[window]
        if self.kernel == "epanechnikov":
            weights = weights * (1 - ((self.places[window] - place) / self.size) ** 2)
        later = times > start
        steps, survival = product_limit(times[later], events[later], weights[later])
        shares = -np.diff(survival, prepend=1.0, append=0.0)
        steps = np.append(steps, np.inf)
        return Ray(axis, place, steps[shares > 0], mass * shares[shares > 0], times.max())

    def _reach(self, place: float) -> float:
        if self.kernel != "nearest":
            return self.size * (1 + _EDGE if self.kernel == "uniform" else 1 - _EDGE)
        share = min(self.size / self.weights.sum(), 1)
        return float(quantiles(np.abs(self.places - place), self.weights, share)) * (1 + _EDGE)
