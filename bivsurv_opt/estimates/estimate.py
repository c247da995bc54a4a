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
from bivsurv_opt.support.distribution import Distribution, Listed

ASK_A_PAIR = "Ask it of estimate.pair(i, j)"


class Estimate:
    """An estimated joint distribution. Mass in a region is counted at the region's upper end.

    Attributes:
        sample: The data behind it.
        method: The estimator's name, as the command spells it.

    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> estimate = bs.dabrowska(pairs)
    >>> print(estimate.survival(1, 2), estimate.cdf(3, 2), estimate.quantile(0.5, axis=1))
    0.5 0.5 2.0
    >>> print(estimate.conditional(2, beyond=2).survival(2))
    0.5
    """

    sample: Sample
    method: str

    _atoms: Atoms  # all that a subclass needs to give, if it has no `distribution` of its own

    @cached_property
    def distribution(self) -> Distribution:
        return Listed(self._atoms)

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
        """The joint distribution of two of the lifetimes, counted from 1, as an ordinary estimate.

        It is this estimate's margin, and not a new fit to those two alone.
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
        """P(T1 > s, T2 > t), with a time for each further lifetime, broadcast like NumPy.

        For a covariate of labels, `t` holds labels, which compare in sorted order. For one of
        vectors, it holds the components along its last axis, and each must be exceeded. Either
        way, −inf gives the lifetime's margin.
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
        """P(T1 ≤ s, T2 ≤ t), with arguments as in `survival`. It is not 1 − `survival`."""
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
        """The value of a functional, a ratio or a quantile: a float, or an array of its shape."""
        return require_quantity(functional).under(self.distribution)[()]

    @property
    def mass(self) -> pd.DataFrame:
        """The regions with mass: left1, right1, left2, right2, any further ends, and mass.

        A covariate's labels stand in left2 and right2, and so do its vectors, as tuples. With
        groups, a first column names the group, and each group's masses sum to 1.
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
        """Where S fails to be monotone, largest failure first: axis, s, t and rise.

        A row says that S goes up by `rise` on reaching (s, t) along `axis`. There is none
        without negative mass, and there may be none with it.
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
        """The distribution of one axis alone."""
        index = axis_index(axis, self.sample.lifetimes)
        if self.sample.lifetimes > 2:
            return self.pair(axis, 1 if index else 2).margin(1)
        return curve_within(self.distribution, self.sample, index, -np.inf, np.inf)

    def conditional(
        self, axis: int, *, beyond: Any = None, up_to: Any = None, at: Any = None
    ) -> Curve:
        """The distribution of one axis, given that the other is in (beyond, up_to] or equals `at`.

        Either end may be left out: ``conditional(2, beyond=30)`` is P(T2 > t | T1 > 30), and
        ``conditional(1, at="placebo")`` is the curve of one group.
        """
        require_pair("conditional", self.sample.lifetimes, ASK_A_PAIR)
        index = axis_index(axis, 2)
        ends = band(self.distribution, self.sample, 1 - index, beyond, up_to, at)
        return curve_within(self.distribution, self.sample, index, *ends)

    def quantile(self, q: ArrayLike, axis: int) -> Any:
        """The first time at which one margin's cdf reaches q; infinite if that is in the tail."""
        return self.margin(axis).quantile(q)

    def states(self, times: ArrayLike) -> pd.DataFrame:
        """For progression and death, the probability of each state at these times.

        `well`, `ill` (alive after progression) and `dead` sum to 1. `progressed` is the probability
        of a progression by then, whether or not death has followed.
        """
        require_pair("states", self.sample.lifetimes, "Fit IllnessDeath to sample.pair(i, j)")
        return state_table(self.distribution, self.method, times)

    def draw(self, size: int, random_state: Any = None) -> pd.DataFrame:
        """Independent draws, each at the upper end of its region, so that a tail gives infinity.

        `random_state` is a seed or a NumPy generator.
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
        """The estimate under a normal kernel, with a `density` and a smooth `survival`.

        `bandwidth` is the kernel's standard deviation: one number, or one for each axis. The
        default is σ n^(−1/6), where σ is that of the margin without its tail. Tail mass stays at
        infinity, and on an axis of non-negative lifetimes the kernel is reflected at 0.
        """
        require_pair("smooth", self.sample.lifetimes, ASK_A_PAIR)
        return smoothed(self.distribution.table(), self.sample, bandwidth)

    def summary(self) -> Summary:
        """The sample, S at its quartiles, and whether the estimate is a distribution."""
        shared = shared_lines(self.distribution, self.sample)
        lines = [f"Estimate: {self.method}", *shared, "", *propriety_lines(self)]
        return Summary("\n".join(lines))

    def __repr__(self) -> str:
        return f"<Estimate: {self.method} on {self.sample.in_words()}>"

    def _repr_html_(self) -> str:
        return titled_text(self.summary())


@dataclass(frozen=True, eq=False, repr=False)
class Plain(Estimate):
    """An estimate with nothing behind its distribution, as a closed form is."""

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
