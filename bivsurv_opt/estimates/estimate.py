"""What every estimator returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError, LimitError, warn
from bivsurv_opt.estimates.arguments import as_numbers, common_shape
from bivsurv_opt.estimates.box_likelihood import box_log_likelihood
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.levels import label_positions, level_values, orthant_mass
from bivsurv_opt.estimates.monotonicity import rises_on_grid
from bivsurv_opt.estimates.slices import band, curve_within
from bivsurv_opt.estimates.smoothing import Smooth, smoothed
from bivsurv_opt.estimates.states import state_table
from bivsurv_opt.estimates.summary_text import Summary, shared_lines
from bivsurv_opt.markup import titled_text
from bivsurv_opt.modeling.functionals import Cdf
from bivsurv_opt.modeling.quantities import Quantity, require_quantity
from bivsurv_opt.samples.lifetimes import (
    axis_index,
    pair_indices,
    require_one_each,
    require_pair,
    time_names,
)
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution

ASK_A_PAIR = "Ask it of estimate.pair(i, j)"


class Estimate:
    """An estimated joint distribution, which every estimator returns.

    A closed form such as `dabrowska` returns one directly. A likelihood problem returns a `Fit`,
    which is an estimate with a certificate and duals.

    Attributes
    ----------
    sample : Sample
        The data from which it was estimated.
    method : str
        The estimator's name, as the command's ``--method`` spells it.

    Notes
    -----
    Where the data place some mass only within a region, that mass is counted at the region's
    upper end, as Kaplan–Meier does. Mass beyond the last time is therefore counted at infinity.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> estimate = bs.dabrowska(bs.datasets.load_kidney())
    >>> print(estimate.survival(30, 30).round(3), estimate.quantile(0.5, axis=1))
    0.435 63.0
    """

    sample: Sample
    method: str

    _atoms: Atoms  # all that a subclass needs to give, if it has no `distribution` of its own

    @cached_property
    def distribution(self) -> Distribution:
        return DiscreteDistribution(self._atoms)

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels of the sample's groups, if it has any.

        ``estimate[label]`` is one group's estimate. The whole answers for the pooled population,
        in which each group is weighted by its size.
        """
        return self.sample.groups

    def __getitem__(self, label: Any) -> Estimate:
        return Plain(self.sample.within(label), self.method, self.distribution.within(label))

    __iter__ = None  # else Python would iterate by asking for the groups 0, 1, …

    def pair(self, first: int, second: int) -> Estimate:
        """Take the joint distribution of two of the lifetimes.

        The result is a margin of this estimate. It is not a new fit to those two lifetimes.

        Parameters
        ----------
        first, second : int
            The numbers of the lifetimes, counted from 1.

        Returns
        -------
        Estimate
            An ordinary estimate with two axes.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> triples = bs.Sample.from_times([[1, 2, 3], [2, 2, 5]], [[1, 1, 1], [1, 1, 1]])
        >>> print(bs.dabrowska(triples).pair(1, 3).survival(1, 4))
        0.5
        """
        axes = pair_indices(first, second, self.sample.lifetimes)
        if self.sample.lifetimes == 2 and axes == (0, 1):
            return self
        return Plain(self.sample.pair(first, second), self.method, self.distribution.pair(*axes))

    def _times(self, user: str, *times: ArrayLike) -> list[Floats]:
        require_one_each(user, len(times), self.sample.lifetimes)
        arrays = list(map(as_numbers, times, time_names(len(times))))
        common_shape(*(each.shape for each in arrays))
        return arrays

    def survival(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> Any:
        """Evaluate the joint survival function P(T1 > s, T2 > t).

        Parameters
        ----------
        s, t : float or array_like
            The times on the first and the second axis. They broadcast as NumPy arrays do. Give
            −inf for one of them to get the other's marginal survival.
        *further : float or array_like
            One more time for each lifetime after the second.

        Returns
        -------
        float or ndarray
            The probability at each pair of times.

        Notes
        -----
        For a covariate of labels, `t` holds labels, which are compared in sorted order. For a
        covariate of vectors, the last axis of `t` holds the components, and the probability is
        that of exceeding every component. In both cases ``t=-inf`` gives the lifetime's margin.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> bs.dabrowska(pairs).survival([1, 2], 2).round(6).tolist()
        [0.5, 0.25]
        """
        if further or self.sample.lifetimes > 2:
            times = self._times("survival", s, t, *further)
            return self.distribution.survival(*times)[()]
        first, levels = as_numbers(s, "s"), self.sample.levels
        if levels is not None and levels.ndim > 1:
            return orthant_mass(self.distribution.atoms, levels, first, t, above=True)[()]
        second = as_numbers(t, "t") if levels is None else label_positions(levels, t)
        common_shape(first.shape, second.shape)
        return self.distribution.survival(first, second)[()]

    def cdf(self, s: ArrayLike, t: ArrayLike, *further: ArrayLike) -> Any:
        """Evaluate the joint distribution function P(T1 ≤ s, T2 ≤ t).

        This is not 1 minus `survival`, since one lifetime may end while the other continues.

        Parameters
        ----------
        s, t : float or array_like
            The times on the first and the second axis, as in `survival`.
        *further : float or array_like
            One more time for each lifetime after the second.

        Returns
        -------
        float or ndarray
            The probability at each pair of times.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> print(bs.dabrowska(pairs).cdf(3, 2).round(6))
        0.5
        """
        if further or self.sample.lifetimes > 2:
            return self.value(Cdf(*self._times("cdf", s, t, *further)))
        levels = self.sample.levels
        if levels is not None and levels.ndim > 1:
            return orthant_mass(
                self.distribution.atoms, levels, as_numbers(s, "s"), t, above=False
            )[()]
        both = self.survival(s, t)
        return 1 - self.survival(s, -np.inf) - self.survival(-np.inf, t) + both

    def value(self, functional: Quantity) -> Any:
        """Evaluate a functional, or any other quantity, under this estimate.

        Parameters
        ----------
        functional : Functional or other quantity
            For example a `Probability`, a `RestrictedMean`, a ratio of functionals or a
            `Quantile`.

        Returns
        -------
        float or ndarray
            The value. An array of functionals gives an array of the same shape.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> print(bs.dabrowska(pairs).value(bs.Survival(2, 2) / bs.Survival(2, 0)).round(6))
        0.5
        """
        return require_quantity(functional).under(self.distribution)[()]

    @property
    def mass(self) -> pd.DataFrame:
        """A table of the regions that have mass: left1, right1, left2, right2 and mass.

        Each further lifetime adds its two ends. For a covariate of labels, left2 and right2 hold
        the label, and for a covariate of vectors they hold a tuple. With groups, a first column
        names the group, and each group's masses sum to 1.
        """
        if self.groups:
            tables = pd.concat({label: self[label].mass for label in self.groups}, names=["group"])
            return tables.reset_index("group").reset_index(drop=True)
        table = self.distribution.atoms.to_frame()
        if self.sample.levels is not None:
            table["left2"] = table["right2"] = level_values(
                self.sample.levels, self.distribution.atoms.right[1]
            )
        return table

    @cached_property
    def negative_mass(self) -> float:
        """The sum of the negative masses: 0 for a proper distribution."""
        return self.distribution.negative_mass

    def rises(self) -> pd.DataFrame:
        """List the places where the estimated survival function increases.

        A true survival function never increases. An estimate can do so only if it has negative
        mass, and even then it may not.

        Returns
        -------
        DataFrame
            The columns ``axis``, ``s``, ``t`` and ``rise``, with the largest rise first. A row
            says that survival goes up by ``rise`` on reaching (s, t) along that axis.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> kidney = bs.datasets.load_kidney()
        >>> bs.dabrowska(kidney).rises().empty, bs.Campbell(kidney).solve().rises().empty
        (False, True)
        """
        if not self.negative_mass:
            axes = self.sample.lifetimes
            return rises_on_grid((np.empty(0),) * axes, np.ones((1,) * axes))
        return rises_on_grid(self.distribution.cuts, self.distribution.tabulated())

    @cached_property
    def log_likelihood(self) -> float:
        """Σ w log P(box) over the sample: −inf if the estimate leaves some box without mass.

        With negative mass there is no likelihood: the value is NaN, and a warning says why.
        """
        if self.negative_mass:
            warn(f"{self.method} has negative mass, so it has no log-likelihood. {_cure(self)}")
            return np.nan
        if self.groups:
            return sum(self[label].log_likelihood for label in self.groups)
        return box_log_likelihood(self.distribution.atoms, self.sample)

    def margin(self, axis: int) -> Curve:
        """Take the distribution of one lifetime alone.

        Parameters
        ----------
        axis : int
            The number of the lifetime, counted from 1.

        Returns
        -------
        Curve
            Its survival function.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> print(bs.dabrowska(pairs).margin(2).survival(1).round(6))
        0.75
        """
        index = axis_index(axis, self.sample.lifetimes)
        if self.sample.lifetimes > 2:
            return self.pair(axis, 1 if index else 2).margin(1)
        return curve_within(self.distribution, self.sample, index, -np.inf, np.inf)

    def conditional(
        self, axis: int, *, beyond: Any = None, up_to: Any = None, at: Any = None
    ) -> Curve:
        """Take the distribution of one lifetime, given a condition on the other axis.

        ``conditional(2, beyond=30)`` is P(T2 > t | T1 > 30). With a covariate,
        ``conditional(1, at="placebo")`` is the survival curve at that value.

        Parameters
        ----------
        axis : {1, 2}
            The axis whose distribution is wanted.
        beyond, up_to : float, optional
            The condition is that the other axis lies in (beyond, up_to]. Either end may be left
            out.
        at : float or label, optional
            The condition is that the other axis equals this value. Give it instead of the ends.

        Returns
        -------
        Curve
            The conditional survival function.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> print(bs.dabrowska(pairs).conditional(2, beyond=2).survival(2).round(6))
        0.5
        """
        require_pair("conditional", self.sample.lifetimes, ASK_A_PAIR)
        index = axis_index(axis, 2)
        ends = band(self.distribution, self.sample, 1 - index, beyond, up_to, at)
        return curve_within(self.distribution, self.sample, index, *ends)

    def quantile(self, q: ArrayLike, axis: int) -> Any:
        """Find the first time at which one lifetime's distribution function reaches q.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1. The median is at 0.5.
        axis : int
            The number of the lifetime, counted from 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. A level that the curve never reaches gives infinity.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 4, 2, 3], [1] * 4)
        >>> print(bs.dabrowska(pairs).quantile(0.5, axis=1))
        2.0
        """
        return self.margin(axis).quantile(q)

    def states(self, times: ArrayLike) -> pd.DataFrame:
        """Tabulate the probability of each state of a model of progression and death.

        Parameters
        ----------
        times : float or array_like
            The times since the start of follow-up.

        Returns
        -------
        DataFrame
            One row a time. The columns ``well``, ``ill`` (alive after progression) and ``dead``
            sum to 1. The column ``progressed`` is the probability of a progression by that
            time, whether or not death has followed.

        See Also
        --------
        IllnessDeath : The estimator for such data.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> fit = bs.IllnessDeath(bs.datasets.load_colon()).solve()
        >>> fit.states([365, 1825])["well"].round(2).tolist()
        [0.75, 0.48]
        """
        require_pair("states", self.sample.lifetimes, "Fit IllnessDeath to sample.pair(i, j)")
        return state_table(self.distribution, self.method, times)

    def draw(self, size: int, random_state: Any = None) -> pd.DataFrame:
        """Simulate independent pairs from the estimate, which must have no negative mass.

        Parameters
        ----------
        size : int
            The number of draws.
        random_state : int or numpy.random.Generator, optional
            A seed or a generator, which makes the draws repeatable.

        Returns
        -------
        DataFrame
            One row a draw and one column an axis. A draw lies at the upper end of its region, so
            a draw from a tail is infinite.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> fit = bs.Hutson(bs.datasets.load_kidney()).solve()
        >>> fit.draw(1000, random_state=0).shape
        (1000, 2)
        """
        if not isinstance(size, Integral) or size < 0:
            raise DataError(f"size is {size!r}. Give the number of pairs to draw.")
        if self.negative_mass:
            raise DataError(f"{self.method} has negative mass, so it has no draws. {_cure(self)}")
        times = list(self.distribution.draw(size, np.random.default_rng(random_state)))
        if self.sample.levels is not None:
            times[1] = level_values(self.sample.levels, times[1])
        return pd.DataFrame(dict(enumerate(times))).set_axis(list(self.sample.names), axis=1)

    def smooth(self, bandwidth: ArrayLike | None = None) -> Smooth:
        """Smooth the estimate with a normal kernel, which gives it a density.

        Parameters
        ----------
        bandwidth : float or array_like, optional
            The kernel's standard deviation: one number, or one for each axis. The default is
            σ n^(−1/6), where σ is the standard deviation of the margin without its tail.

        Returns
        -------
        Smooth
            An object with a `density` and a smooth `survival`.

        Notes
        -----
        Mass in a tail stays at infinity. On an axis with no negative time, the kernel is
        reflected at 0.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> smooth = bs.Hutson(bs.datasets.load_kidney()).solve().smooth(bandwidth=30)
        >>> bool(smooth.density(30, 30) > smooth.density(300, 300))
        True
        """
        require_pair("smooth", self.sample.lifetimes, ASK_A_PAIR)
        return smoothed(self.distribution.table(), self.sample, bandwidth)

    def summary(self) -> Summary:
        """Describe the estimate in a few lines of text.

        Returns
        -------
        str
            The sample, joint survival at the quartiles, and whether the estimate is a proper
            distribution. The summary of a `Fit` also gives its certificate and constraints.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> print(bs.dabrowska(bs.datasets.load_kidney()).summary())
        Estimate: dabrowska
        ...
        """
        shared = shared_lines(self.distribution, self.sample)
        lines = [f"Estimate: {self.method}", *shared, "", *propriety_lines(self)]
        return Summary("\n".join(lines))

    def __repr__(self) -> str:
        return f"<Estimate: {self.method} on {self.sample.in_words()}>"

    def _repr_html_(self) -> str:
        return titled_text(self.summary())


@dataclass(frozen=True, eq=False, repr=False)
class Plain(Estimate):
    """An estimate that is only a distribution, with no certificate, such as a closed form."""

    sample: Sample
    method: str
    distribution: Distribution = field()  # without which the base class's property is its default


def propriety_lines(estimate: Estimate) -> list[str]:
    """Whether an estimate is a distribution, in words."""
    try:
        negative = estimate.negative_mass
    except LimitError as error:
        return [f"Negative mass: not computed. {error}"]
    if not negative:
        return ["Negative mass: none, so this is a proper distribution."]
    rises, mass = estimate.rises()["rise"], estimate.distribution.atoms.mass
    return [
        f"Negative mass: {negative:.4g}, in {(mass < 0).sum():,} of {len(mass):,} cells.",
        f"Steps at which S rises: {len(rises):,}, by at most {rises.max():.4g}; see rises()."
        if len(rises)
        else "S never rises.",
        _cure(estimate),
    ]


def _cure(improper: Estimate) -> str:
    if improper.sample.lifetimes > 2:
        return "Campbell, Hutson and Sieve give proper distributions."
    return "bs.nearest_distribution(estimate) gives the nearest proper distribution."
