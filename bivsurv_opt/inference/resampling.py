"""The bootstrap and the jackknife, for any estimator."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference import percentiles, smoothing_error, weights
from bivsurv_opt.inference.arguments import require_alpha, require_resamples
from bivsurv_opt.inference.largest_violation import NullDraws
from bivsurv_opt.inference.refitting import Estimator, Refit, full_and_refit
from bivsurv_opt.inference.replicates import Recipe, Replicates, Statistic, evaluate
from bivsurv_opt.inference.resampled import Resampled, Tested, plain, replicates_of
from bivsurv_opt.inference.workers import Workers
from bivsurv_opt.samples.sample import Sample

MOST_DELETIONS = 200  # refits spent on BCa's acceleration


def bootstrap(
    estimator: Estimator,
    sample: Sample | None = None,
    n_resamples: int = 1000,
    random_state: Any = None,
    n_jobs: int | None = 1,
    *,
    statistics: Statistic | Sequence[Statistic] = (),
    progress: bool | None = None,
) -> Bootstrap:
    """Estimate again from samples of n pairs drawn with replacement, within any groups.

    Whatever the estimator takes from the data, such as its margins, is estimated anew each time.
    Only the knots that a `Sieve` chose are kept. The result depends on `random_state`, but not on
    `n_jobs` or on the order of the rows.

    Parameters
    ----------
    estimator : Problem, Fit or callable
        A problem or a fit, with its constraints. Or a problem class, a closed form or any other
        function from a sample to a problem or an estimate.
    sample : Sample, optional
        The data, unless the estimator has its own.
    n_resamples : int, default 1000
        How many replicates to make.
    random_state : int or numpy.random.Generator, optional
        The seed.
    n_jobs : int, default 1
        How many processes to use, as in joblib, or −1 for every core.
    statistics : statistic or list of statistics, optional
        Any that are known in advance. These see each whole fit, with its duals. They also save
        solving again when the replicates' masses are too many to keep, which is over 256 MiB.
    progress : bool, optional
        Whether to show a progress bar on standard error. By default one appears after two
        seconds, on a terminal or in a notebook.

    Returns
    -------
    Bootstrap
        The replicates, which give intervals, standard errors, bands and tests.

    See Also
    --------
    resample : A quicker method for large samples.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 200, random_state=0)
    >>> [round(end, 1) for end in draws.interval(bs.Survival(24, 24))]
    [0.5, 0.6]
    """
    require_resamples(n_resamples)
    seed, workers = weights.seed_from(random_state), Workers(n_jobs, progress)
    full, refit = full_and_refit(estimator, sample)
    rows = weights.canonical(full.sample)
    return bootstrapped(full, refit, rows, n_resamples, seed, workers, statistics)


def bootstrapped(
    full: Estimate,
    refit: Refit,
    rows: Sample,
    count: int,
    seed: int,
    workers: Workers,
    statistics: Statistic | Sequence[Statistic],
) -> Bootstrap:
    """Fit resamples of a sample's `canonical` rows."""
    recipe = Recipe(refit, partial(weights.with_replacement, rows, seed))
    return Bootstrap(full, replicates_of(full, recipe, count, workers, statistics), rows, seed)


def jackknife(
    estimator: Estimator,
    sample: Sample | None = None,
    n_jobs: int | None = 1,
    *,
    statistics: Statistic | Sequence[Statistic] = (),
    progress: bool | None = None,
) -> Jackknife:
    """Estimate again without each observation in turn, which is once for each distinct row.

    The jackknife involves no random numbers. Unlike the bootstrap, it does not suit quantiles.

    Parameters
    ----------
    estimator : Problem, Fit or callable
        As in `bootstrap`.
    sample : Sample, optional
        The data, unless the estimator has its own.
    n_jobs : int, default 1
        How many processes to use, or −1 for every core.
    statistics : statistic or list of statistics, optional
        Any that are known in advance, as in `bootstrap`.
    progress : bool, optional
        Whether to show a progress bar, as in `bootstrap`.

    Returns
    -------
    Jackknife
        The replicates, which give standard errors, biases and intervals.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> round(jackknife(bs.Campbell, pairs).standard_error(bs.Survival(1, 1)), 6)
    0.25
    """
    workers = Workers(n_jobs, progress)
    full, refit = full_and_refit(estimator, sample)
    rows = weights.canonical(full.sample)
    recipe = Recipe(refit, partial(weights.without_one, rows))
    return Jackknife(full, replicates_of(full, recipe, len(rows), workers, statistics), rows)


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife(Resampled):
    """The replicates that `jackknife` returns.

    Below, θᵢ is a statistic without observation i, θ̄ is the mean of those, and θ is its value in
    the whole sample.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.jackknife(bs.dabrowska, bs.datasets.load_kidney())
    <Jackknife: dabrowska, 38 replicates, 0 failed>
    """

    @property
    def method(self) -> str:
        """The way in which the replicates were made, in a few words."""
        return "jackknife"

    @property
    def _in_words(self) -> str:
        return "Student's t with the jackknife's standard error"

    def standard_error(self, functional: Statistic) -> Any:
        """Compute √((n − 1) × the mean of (θᵢ − θ̄)²). The variances of groups add.

        Parameters
        ----------
        functional : functional or callable
            The statistic.

        Returns
        -------
        float or ndarray
            The standard error of each entry.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> left_out = bs.jackknife(bs.dabrowska, bs.datasets.load_kidney())
        >>> round(left_out.standard_error(bs.Survival(30, 30)), 2)
        0.09
        """
        values = self.values(functional)
        squares = ((size - 1) * mean((values - mean(values)) ** 2) for size, mean in self._strata())
        return plain(np.sqrt(sum(squares)))

    def bias(self, functional: Statistic) -> Any:
        """Compute (n − 1)(θ̄ − θ). The biases of groups add.

        Parameters
        ----------
        functional : functional or callable
            The statistic.

        Returns
        -------
        float or ndarray
            The estimated bias of each entry.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> left_out = bs.jackknife(bs.dabrowska, bs.datasets.load_kidney())
        >>> abs(left_out.bias(bs.Survival(30, 30))) < 0.01
        True
        """
        whole, values = self._measured(functional)
        return plain(sum((size - 1) * (mean(values) - whole) for size, mean in self._strata()))

    def interval(self, functional: Statistic, alpha: float = 0.05) -> tuple[Any, Any]:
        """Compute θ ± t × its standard error, with n − 1 degrees of freedom for each group.

        For a `Sieve` it is widened by the smoothing error, as `Bootstrap.interval` is.

        Parameters
        ----------
        functional : functional or callable
            The statistic.
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        low, high : float or ndarray
            The ends, for each entry on its own.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> left_out = bs.jackknife(bs.dabrowska, bs.datasets.load_kidney())
        >>> [round(end, 1) for end in left_out.interval(bs.Survival(30, 30))]
        [0.2, 0.6]
        """
        require_alpha(alpha)
        freedom = self._rows.n - len(weights.strata(self._rows))
        reach = stdtrit(freedom, 1 - alpha / 2) * self.standard_error(functional)
        with quiet():
            centre = evaluate(functional, self.estimate)
        low, high = centre - reach, centre + reach
        self._warn_of_failures(alpha)
        if (finer := self._in_finer_fit(functional)) is not None:
            low, high = smoothing_error.allowing_for(low, high, centre, finer)
        return plain(low), plain(high)

    def _strata(self) -> Iterator[tuple[float, Callable[[Floats], Floats]]]:
        """Each group's size, and the mean over the replicates that lack one of its rows."""
        rows, numbers = self._rows, self._replicates.numbers
        for own in weights.strata(rows):
            copies = rows.weights[numbers] * np.isin(numbers, own)
            yield rows.weights[own].sum(), partial(_mean, copies)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Tested):
    """The replicates that `bootstrap` returns.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.bootstrap(bs.dabrowska, bs.datasets.load_kidney(), 50)
    <Bootstrap: dabrowska, 50 replicates, 0 failed>
    """

    @property
    def method(self) -> str:
        """The way in which the replicates were made, in a few words."""
        return f"bootstrap, {self.n_resamples:,} resamples"

    @property
    def _in_words(self) -> str:
        return f"the percentile bootstrap with {self.n_resamples:,} resamples"

    def standard_error(self, functional: Statistic) -> Any:
        """Compute the standard deviation of a statistic over the replicates.

        Parameters
        ----------
        functional : functional or callable
            The statistic.

        Returns
        -------
        float or ndarray
            The standard error of each entry. It is infinite if some replicate is, as in a tail.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 200, random_state=0)
        >>> round(draws.standard_error(bs.Survival(24, 24)), 2)
        0.04
        """
        return plain(_deviation(self.values(functional)))

    def interval(
        self,
        functional: Statistic,
        alpha: float = 0.05,
        method: Literal["percentile", "bca"] = "percentile",
    ) -> tuple[Any, Any]:
        """Compute a confidence interval for a statistic.

        The interval of a `Sieve` is widened to allow for the error that smoothing makes, which
        takes one more fit. It comes with a warning if the statistic rests on very few events.

        Parameters
        ----------
        functional : functional or callable
            The statistic.
        alpha : float, default 0.05
            One minus the confidence level.
        method : {"percentile", "bca"}, default "percentile"
            The first takes the replicates' alpha/2 and 1 − alpha/2 quantiles. The second shifts
            those levels for bias and skewness, at the cost of up to 200 more estimates.

        Returns
        -------
        low, high : float or ndarray
            The ends, for each entry on its own.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 200, random_state=0)
        >>> [round(end, 1) for end in draws.interval(bs.Survival(24, 24), alpha=0.1)]
        [0.5, 0.6]
        """
        require_alpha(alpha)
        require_choice("method", method, ("percentile", "bca"))
        (centre, values), levels = self._measured(functional), np.array([alpha / 2, 1 - alpha / 2])
        self._warn_if_few(alpha / 2)
        self._warn_of_failures(alpha)
        if method == "bca":
            deletions, copies = self._deletions
            skew = percentiles.acceleration(deletions.values(functional), copies[deletions.numbers])
            levels = percentiles.bca_levels(values, centre, skew, alpha)
        low, high = percentiles.order_statistics(values, *levels)
        if (finer := self._in_finer_fit(functional)) is not None:
            smoothing_error.warn_of_coincidences(self._rows)
            smoothing_error.warn_of_few_events(centre, _deviation(values), np.fmin.reduce(values))
            drifted = None if method == "bca" else values  # BCa has allowed for their drift
            low, high = smoothing_error.allowing_for(low, high, centre, finer, drifted)
        return plain(low), plain(high)

    def band(
        self, s: ArrayLike, t: ArrayLike, *further: Any, alpha: float = 0.05
    ) -> tuple[Any, Any]:
        """Compute bounds that hold the survival function at many points at once.

        On the scale g = arcsin √S, which steadies the variance, the band is g ± cσ. Here σ² is the
        mean of (g* − g)² but at least the 1/(4n) of uncensored data, and c is the 1 − alpha
        quantile of max |g* − g| / σ.

        Parameters
        ----------
        s, t : array_like
            The times. They broadcast, so ``band(s[:, None], t)`` is a grid.
        *further : array_like
            The times of any further lifetimes. `alpha` may follow the last.
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        low, high : float or ndarray
            Bounds that hold S at all the points with probability 1 − alpha.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 200, random_state=0)
        >>> draws.band([[12], [24]], [12, 24, 36])[0].shape
        (2, 3)
        """
        if len(further) == self._rows.lifetimes - 1:
            further, alpha = further[:-1], further[-1]
        require_alpha(alpha)
        self._warn_if_few(alpha)
        angle = partial(_angle, (s, t, *further))
        # Two passes, because the replicates of a whole surface may not fit in memory together.
        centre, surfaces = angle(self.estimate), partial(self._replicates.each, angle)
        squares = sum((surface - centre) ** 2 for surface in surfaces())
        scale = np.sqrt(np.maximum(squares / len(self._replicates.numbers), 0.25 / self._rows.n))
        largest = np.array([np.max(abs(each - centre) / scale, initial=0) for each in surfaces()])
        reach = scale * percentiles.order_statistics(largest, 0, 1 - alpha)[1]
        finer = self._in_finer_fit(angle)
        centres = [centre] if finer is None else [centre, finer]
        ends = [np.min(centres, axis=0) - reach, np.max(centres, axis=0) + reach]
        low, high = np.sin(np.clip(ends, 0, np.pi / 2)) ** 2
        return plain(low), plain(high)

    def _null_draws(self, centre: Floats, values: Floats) -> NullDraws:
        """No replicate counts towards its own standard error, as the estimate does not."""
        squares = (values - centre) ** 2
        others = np.maximum(squares.sum(axis=0) - squares, 0) / (len(values) - 1)
        return NullDraws(
            np.sqrt(squares.mean(axis=0)), values - centre, np.sqrt(others), "bootstrap"
        )

    @cached_property
    def _deletions(self) -> tuple[Replicates, Floats]:
        """A jackknife and its weights. A large sample loses a random group at a time instead."""
        rows, main = self._rows, self._replicates
        resample, copies = partial(weights.without_one, rows), rows.weights
        if len(rows) > MOST_DELETIONS:
            size = round(rows.n / MOST_DELETIONS)
            resample = partial(weights.without_some, rows, size, self._seed + 1)
            copies = np.full(MOST_DELETIONS, rows.n / size / MOST_DELETIONS)
        recipe = Recipe(main.recipe.refit, resample)
        return Replicates(recipe, len(copies), main.workers, main.statistics), copies

    def _warn_if_few(self, tail: float) -> None:
        count, needed = len(self._replicates.numbers), int(np.ceil(1 / tail - 1 - 1e-9))
        if count < needed:
            warn(
                f"{count:,} replicates are too few for this alpha, so the result is too narrow. "
                f"Use n_resamples of {needed:,} at the very least."
            )


def _mean(copies: Floats, values: Floats) -> Floats:
    own, counted = values[copies > 0], copies[copies > 0]
    known = ~np.isnan(own)
    return np.tensordot(counted, np.where(known, own, 0), 1) / np.tensordot(counted, known, 1)


def _angle(times: tuple[ArrayLike, ...], estimate: Estimate) -> Floats:
    return np.arcsin(np.sqrt(np.clip(estimate.survival(*times), 0, 1)))


def _deviation(values: Floats) -> Floats:
    spread = np.nanstd(np.where(np.isinf(values), 0, values), axis=0, ddof=1)
    return np.where(np.isinf(values).any(axis=0), np.inf, spread)
