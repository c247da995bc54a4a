"""The times at which mass may lie, as a constraint sees them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, axis_index
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to, merge_near_ties
from bivsurv_opt.support.distribution import Distribution

Times = tuple[Floats, ...]  # an ascending array for each axis

NO_CUTS: Times = (np.empty(0),) * MOST_LIFETIMES


class Steps(NamedTuple):
    """A whole survival curve: P(T > t) at these times, and constant between them."""

    times: Floats
    survival: Floats


@dataclass(frozen=True, eq=False)
class Margin:
    """A distribution of one time: the mass in each (left, times], counted at `times`."""

    left: Floats
    times: Floats
    mass: Floats

    @classmethod
    def on(cls, times: Floats) -> Margin:
        """These exact times, as lines with no mass."""
        return cls(times, times, np.zeros(len(times)))

    def survival(self, times: Floats) -> Floats:
        """P(T > t)."""
        return np.r_[self.mass[::-1].cumsum()[::-1], 0][count_up_to(self.times, times)]


@dataclass(frozen=True, eq=False)
class Grid:
    """What a constraint needs in order to choose its rows. Axes are numbered from 1.

    You never make one. A problem passes its grid to the `rows` method of each `Constraint`.

    Attributes
    ----------
    sample : Sample
        The data.
    expansion : object
        Internal: the distribution at which a smooth constraint takes its tangent.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> class AboveExponential(bs.Constraint):
    ...     def rows(self, grid):
    ...         times = grid.times(1)
    ...         return bs.Survival(times, -np.inf) >= np.exp(-times / 100)
    >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(floor=AboveExponential())
    >>> problem.solve().duals["floor"].index[:3].tolist()
    [2.0, 7.0, 8.0]
    """

    sample: Sample
    _cuts: Times
    _margin: Callable[[int], Margin]
    _fixed: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    _groups: Mapping[str, Grid] = field(default_factory=dict)
    expansion: Distribution | None = None

    @property
    def axes(self) -> range:
        """The numbers of the axes."""
        return range(1, self.sample.lifetimes + 1)

    def within(self, label: object) -> Grid:
        """Give the grid of one group, to a constraint that speaks of several.

        Parameters
        ----------
        label : str or number
            The group's label in the sample.

        Returns
        -------
        Grid
            That group's times and margins.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class Early(bs.Constraint):
        ...     def rows(self, grid):
        ...         first = grid.within("adult").times(1)[0]
        ...         return bs.Cdf(first, np.inf).within("adult") <= 0.1
        >>> sample = bs.datasets.load_diabetic_onset()
        >>> problem = bs.Campbell(sample).subject_to(c=Early())
        >>> problem.solve().status
        'optimal'
        """
        return self._groups[known_label(label, self._groups)]

    def times(self, axis: int) -> Floats:
        """Give the finite times of one axis at which a distribution function may jump.

        They are the upper ends of the observations, which for right-censored data are the event
        times, and the times that other constraints mention.

        Parameters
        ----------
        axis : int
            Which lifetime, from 1.

        Returns
        -------
        ndarray
            The times, in ascending order.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class SmallSteps(bs.Constraint):
        ...     def rows(self, grid):
        ...         times = grid.times(1)
        ...         return bs.Probability(first=(times[:-1], times[1:])) <= 0.05
        >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(c=SmallSteps())
        >>> problem.solve().status
        'optimal'
        """
        return finite_union(self.sample.right[index := self._index(axis)], self._cuts[index])

    def pooled_times(self, *axes: int) -> Floats:
        """Give the times of several axes together, for a constraint that compares lifetimes.

        Parameters
        ----------
        *axes : int
            Which lifetimes, from 1. By default all are taken.

        Returns
        -------
        ndarray
            The distinct times, in ascending order.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class Close(bs.Constraint):
        ...     def rows(self, grid):
        ...         t = grid.pooled_times()
        ...         return bs.Survival(t, -np.inf) <= bs.Survival(-np.inf, t) + 0.1
        >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(c=Close())
        >>> problem.solve().status
        'optimal'
        """
        if self.sample.kind == "covariate":
            raise DataError(
                "This constraint compares two lifetimes, but the sample holds a lifetime and a "
                "covariate. State it with Probability or Survival instead."
            )
        return finite_union(*map(self.times, axes or self.axes))

    def margin(self, axis: int) -> Margin:
        """Give Kaplan–Meier's estimate for one axis, or Turnbull's for interval-censored data.

        Parameters
        ----------
        axis : int
            Which lifetime, from 1.

        Returns
        -------
        object
            It has the arrays `times` and `mass`, and ``survival(times)`` gives P(T > t).

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class AsEstimated(bs.Constraint):
        ...     def rows(self, grid):
        ...         return bs.Survival(30, -np.inf) == grid.margin(1).survival(30)
        >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(c=AsEstimated())
        >>> problem.solve().status
        'optimal'
        """
        return self._margin(self._index(axis))

    def fixed_margin(self, axis: int) -> tuple[Floats, Floats] | None:
        """Give the marginal survival function of one axis, where other constraints fix it.

        Parameters
        ----------
        axis : int
            Which lifetime, from 1.

        Returns
        -------
        tuple of ndarray, or None
            The times and P(T > t) at each, or None if the margin is free.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> class Likely(bs.Constraint):
        ...     def rows(self, grid):
        ...         times, survival = grid.fixed_margin(1)
        ...         return bs.Survival(times[:5], 30) >= survival[:5] / 2
        >>> problem = bs.Sieve(bs.datasets.load_kidney()).subject_to(c=Likely())
        >>> problem.solve().status
        'optimal'
        """
        return self._fixed.get(self._index(axis))

    def _index(self, axis: int) -> int:
        return axis_index(axis, self.sample.lifetimes)


def finite_union(*arrays: Floats) -> Floats:
    """The distinct finite times in these arrays, in order."""
    times = np.concatenate(arrays)
    times = times[np.isfinite(times)]
    if len(times) < 2:
        return times
    times = merge_near_ties(np.sort(times))
    return times[np.append(True, times[1:] > times[:-1])]


def with_cuts(grid: Grid, cuts: Times, groups: Mapping[str, Grid]) -> Grid:
    """The same grid with these further times, and these grids for its groups."""
    return replace(grid, _cuts=cuts, _groups=dict(groups))


def pooled_margins(
    grids: Mapping[str, Grid], shares: Mapping[str, float]
) -> dict[int, tuple[Floats, Floats]]:
    """The pooled population's margins that are fixed, because every group's is."""
    fixed: dict[int, tuple[Floats, Floats]] = {}
    for axis in next(iter(grids.values())).axes:
        known = {g: own for g, grid in grids.items() if (own := grid.fixed_margin(axis))}
        if len(known) == len(grids):
            times = finite_union(*(at for at, _ in known.values()))
            curves = [np.append(1, values)[count_up_to(at, times)] for at, values in known.values()]
            curve = times, np.array([shares[label] for label in known]) @ curves
            is_whole = all(isinstance(own, Steps) for own in known.values())
            fixed[axis - 1] = Steps(*curve) if is_whole else curve
    return fixed
