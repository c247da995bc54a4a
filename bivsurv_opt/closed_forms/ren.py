"""Ren's (2016) formula for a lifetime and a covariate, with its two adjustments."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats, kernel
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.rays import Ray, RayEstimate, with_rays
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.estimates.arguments import as_widths, require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import Sample, require_kind
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.search import count_at_most, distinct

Adjustment = Literal["none", "naive", "neighborhood"]

# A value at exactly the radius is outside the neighbourhood, however its distance rounds.
_OPEN = 1 - 1e-9


@in_each_group
def ren_closed_form(
    sample: Sample, adjustment: Adjustment = "none", radius: ArrayLike | None = None
) -> Estimate:
    """Estimate the joint distribution of a lifetime and a covariate by Ren's formula.

    Each covariate value gets its share of the sample times its own Kaplan–Meier curve (eq. 2.3).
    If the value's last time is censored, some mass stays in its tail. With a continuous covariate
    that happens to every censored row, so the estimate is inconsistent, and a warning says so. An
    adjustment cures this by spreading each tail over later times.

    Parameters
    ----------
    sample : Sample
        A right-censored lifetime and a covariate.
    adjustment : {"none", "naive", "neighborhood"}, default "none"
        Which times share a value's tail. They are distinct observed times, censored or not, that
        follow the value's own last time, and each gets an equal share.

        - ``"naive"``: all such times. If there is none, the mass stays in the tail.
        - ``"neighborhood"``: such times of the rows whose covariate is nearer than `radius` in
          every component. If there is none, the naive rule applies.
    radius : float or array_like, optional
        For ``"neighborhood"``, one radius or one for each component of the covariate. The default
        is the component's range divided by √n.

    Returns
    -------
    Estimate
        A proper distribution whose second axis is the covariate.

    See Also
    --------
    Ren : The same estimator as a likelihood problem, which can take constraints.

    Notes
    -----
    At a tie, events come first.

    References
    ----------
    Ren, J.-J. (2016). Empirical likelihood bivariate nonparametric maximum likelihood estimator
    with right censored data and continuous covariate. Statistics and Its Interface 9.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.with_covariate([1, 2, 3, 4], [1, 0, 1, 1], ["a", "a", "b", "b"])
    >>> bs.ren_closed_form(sample, "naive").mass
       left1  right1 left2 right2   mass
    0    1.0     1.0     a      a  0.250
    1    3.0     3.0     a      a  0.125
    2    3.0     3.0     b      b  0.250
    3    4.0     4.0     a      a  0.125
    4    4.0     4.0     b      b  0.250
    """
    require_kind(sample, "ren_closed_form", "covariate")
    radii = checked_radius(sample, adjustment, radius)
    if adjustment == "none":
        for message in inconsistency(sample):
            warn(message)
    method = "ren_closed_form" + ("" if adjustment == "none" else f"_{adjustment}")
    return _RenFormula(sample, method, adjustment, radii).estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _RenFormula(RayEstimate):
    sample: Sample
    method: str
    _adjustment: Adjustment
    _radius: Floats | None

    @cached_property
    def _formula(self) -> Atoms:
        return formula_atoms(self.sample)

    @cached_property
    def fixed(self) -> Atoms:
        atoms = self._formula
        return atoms if self._adjustment == "none" else atoms.where(atoms.right[0] < np.inf)

    def rays(self) -> Iterator[Ray]:
        if self._adjustment != "none":
            yield from _spread_tails(self._formula, self.sample, self._radius)


def formula_atoms(sample: Sample) -> Atoms:
    """The positive masses of eq. 2.3, by covariate value and then by time, with no warning."""
    times, covariate = sample.left
    values = distinct(covariate)
    # NumPy sorts integers of 16 bits or fewer by radix, in linear time.
    codes = count_at_most(values, covariate).astype(np.min_scalar_type(len(values)))
    order = np.argsort(times)
    order = order[np.argsort(codes[order], kind="stable")]
    times, covariate, shares = times[order], covariate[order], sample.weights[order] / sample.n
    mass = _masses_by_value(times, covariate, sample.exact[0, order], shares)
    found = np.flatnonzero(mass)
    row, tail = found >> 1, (found & 1).astype(bool)
    left = np.array([times[row], covariate[row]])
    right = left.copy()
    right[0, tail] = np.inf
    return Atoms(left, right, mass[found])


@kernel
def _masses_by_value(times: Floats, covariate: Floats, events: Bools, shares: Floats) -> Floats:
    """Kaplan–Meier within each value, on sorted rows.

    Entry 2k is the mass at row k's time and entry 2k + 1 that of the tail after it.
    """
    size = len(times)
    later, mass = np.zeros(size), np.zeros(2 * size)
    for k in range(size - 2, -1, -1):
        if covariate[k + 1] == covariate[k]:
            later[k] = later[k + 1] + shares[k + 1]
    # Censored rows hand their mass to those after them, which inflates every later share alike.
    inflation, died, lost = 1.0, 0.0, 0.0
    for k in range(size):
        died += shares[k] * events[k]
        lost += shares[k] * (not events[k])
        if later[k] == 0:
            mass[2 * k], mass[2 * k + 1] = inflation * died, inflation * lost
            inflation, died, lost = 1.0, 0.0, 0.0
        elif times[k + 1] != times[k]:
            mass[2 * k] = inflation * died
            inflation, died, lost = inflation * (1 + lost / later[k]), 0.0, 0.0
    return mass


def inconsistency(sample: Sample) -> list[str]:
    """A warning if there is censoring and the covariate looks continuous: more than 2√n values."""
    count = len(distinct(sample.left[1]))
    if sample.exact[0].all() or count <= 2 * np.sqrt(sample.n):
        return []
    return [
        f"The covariate takes {count:,} values in {sample.n:,} observations. For a "
        "continuous covariate the unadjusted estimate is inconsistent, because censored rows "
        "keep their mass in the tail (Ren 2016, Theorem 1). Use adjustment='naive' or "
        "'neighborhood', or group the covariate."
    ]


def adjusted(
    atoms: Atoms, sample: Sample, adjustment: Adjustment, radius: ArrayLike | None = None
) -> Atoms:
    """The atoms with each covariate value's tail spread as `ren_closed_form` describes."""
    radii = checked_radius(sample, adjustment, radius)
    if adjustment == "none":
        return atoms
    return with_rays(atoms.where(atoms.right[0] < np.inf), _spread_tails(atoms, sample, radii))


def checked_radius(
    sample: Sample, adjustment: Adjustment, radius: ArrayLike | None
) -> Floats | None:
    """Check an adjustment and its radius. For "neighborhood", return each component's radius."""
    require_choice("adjustment", adjustment, ("none", "naive", "neighborhood"))
    if adjustment != "neighborhood":
        if radius is not None:
            raise DataError(
                "radius belongs to adjustment='neighborhood'. Ask for that, or omit it."
            )
        return None
    if sample.levels is not None and sample.levels.dtype.kind != "f":
        raise DataError("Labels have no distances, so no neighbourhoods. Use adjustment='naive'.")
    vectors = _vectors(sample, sample.left[1])
    if radius is not None:
        return as_widths(radius, "radius", vectors.shape[1])
    extent = np.ptp(vectors, axis=0)
    return np.where(extent > 0, extent / np.sqrt(sample.n), np.inf)


def _spread_tails(atoms: Atoms, sample: Sample, radius: Floats | None) -> Iterator[Ray]:
    tails = atoms.where((atoms.right[0] == np.inf) & (atoms.mass != 0))
    observed = np.unique(sample.left[0])
    order = np.argsort(sample.left[1])
    times, covariate = sample.left[:, order]
    near = None if radius is None else _neighbours(sample, times, covariate, radius)
    for start, value, mass in zip(tails.left[0], tails.right[1], tails.mass, strict=True):
        own = times[np.searchsorted(covariate, value) : np.searchsorted(covariate, value, "right")]
        last = own.max(initial=start)
        targets = observed[np.searchsorted(observed, last, "right") :]
        if near is not None and (nearby := near(value)).max(initial=last) > last:
            targets = np.unique(nearby[nearby > last])
        if not len(targets):
            targets = np.array([np.inf])
        yield Ray(0, value, targets, np.broadcast_to(mass / len(targets), targets.shape), last)


def _neighbours(
    sample: Sample, times: Floats, covariate: Floats, radius: Floats
) -> Callable[[float], Floats]:
    """A function from a value to the times of the rows near it. Rows are in covariate order."""
    vectors = _vectors(sample, covariate)
    leading = vectors[:, 0].copy()

    def near(value: float) -> Floats:
        centre = _vectors(sample, np.array([value]))[0]
        window = slice(*np.searchsorted(leading, [centre[0] - radius[0], centre[0] + radius[0]]))
        return times[window][(np.abs(vectors[window] - centre) < _OPEN * radius).all(axis=1)]

    return near


def _vectors(sample: Sample, covariate: Floats) -> Floats:
    """Entries of the second axis as rows of numbers."""
    return covariate[:, None] if sample.levels is None else sample.levels[covariate.astype(int)]
