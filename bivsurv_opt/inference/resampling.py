"""The bootstrap and the jackknife, for any estimator."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import warn
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference import percentiles, weights
from bivsurv_opt.inference.arguments import require_alpha, require_resamples, warn_of_bias
from bivsurv_opt.inference.refitting import Estimator, full_and_refit
from bivsurv_opt.inference.replicates import Recipe, Replicates, Statistic, evaluate
from bivsurv_opt.inference.workers import Workers
from bivsurv_opt.samples.groups import named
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

    Whatever the estimator takes from the data, such as Hutson's margins, is taken anew each time.
    Only the number of splines that a `Sieve` chose is kept.
    The result depends on `random_state`, but not on `n_jobs`, the back end or the order of rows.

    Args:
        estimator: A problem or a fit, with its constraints; or a problem class, a closed form or
            any other function from a sample to a problem or an estimate.
        sample: The data, unless the estimator has its own.
        n_resamples: How many replicates to make.
        random_state: A seed or a NumPy generator.
        n_jobs: How many processes to use, as in joblib; −1 for every core.
        statistics: Any that are known in advance. They see each whole fit, duals included, and
            save solving again when the replicates' masses are too many to keep (over 256 MiB).
        progress: Whether to show a bar on standard error; by default, if that is a terminal.

    >>> import bivsurv_opt as bs
    >>> draws = bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 200, random_state=0)
    >>> np.round(draws.interval(bs.Survival(24, 24)), 1)
    array([0.5, 0.6])
    """
    require_resamples(n_resamples)
    seed, workers = weights.seed_from(random_state), Workers(n_jobs, progress)
    full, refit = full_and_refit(estimator, sample)
    rows = weights.canonical(full.sample)
    recipe = Recipe(refit, partial(weights.with_replacement, rows, seed))
    return Bootstrap(full, _run(full, recipe, n_resamples, workers, statistics), rows, seed)


def jackknife(
    estimator: Estimator,
    sample: Sample | None = None,
    n_jobs: int | None = 1,
    *,
    statistics: Statistic | Sequence[Statistic] = (),
    progress: bool | None = None,
) -> Jackknife:
    """Estimate again without each observation in turn: once for each distinct row.

    The arguments are those of `bootstrap`. Unlike it, this does not suit quantiles.

    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> round(jackknife(bs.Campbell, pairs).standard_error(bs.Survival(1, 1)), 6)
    0.25
    """
    workers = Workers(n_jobs, progress)
    full, refit = full_and_refit(estimator, sample)
    rows = weights.canonical(full.sample)
    recipe = Recipe(refit, partial(weights.without_one, rows))
    return Jackknife(full, _run(full, recipe, len(rows), workers, statistics), rows)


def _run(full: Estimate, recipe: Recipe, count: int, workers: Workers, given: Any) -> Replicates:
    statistics = tuple(given) if isinstance(given, list | tuple) else (given,)
    for statistic in statistics:
        evaluate(statistic, full)  # so that a faulty one is refused before the work
    warn_of_bias(full)
    if lone := [label for label in full.groups if full.sample.within(label).n == 1]:
        warn(f"One observation cannot be resampled, so results show no spread for {named(lone)}.")
    return Replicates(recipe, count, workers, statistics)


@dataclass(frozen=True, eq=False, repr=False)
class Resampled:
    """Replicates of an estimate.

    A statistic is a functional, or a function of an estimate such as `bs.kendall_tau`. One number
    gives floats, and an array gives arrays of its shape.

    Attributes:
        estimate: The estimate from the whole sample.
    """

    estimate: Estimate
    _replicates: Replicates
    _rows: Sample

    @property
    def n_resamples(self) -> int:
        """How many replicates were tried."""
        return self._replicates.count

    @property
    def n_failed(self) -> int:
        """How many of them gave no estimate."""
        return len(self._replicates.failures)

    @property
    def failures(self) -> pd.Series:
        """The error of each replicate that failed, by its number."""
        errors = pd.Series(self._replicates.failures, name="error", dtype=object)
        return errors.rename_axis("replicate")

    def values(self, functional: Statistic) -> Floats:
        """The statistic in each replicate that did not fail, along the first axis."""
        evaluate(functional, self.estimate)
        return self._replicates.values(functional)

    def __repr__(self) -> str:
        counts = f"{self.n_resamples:,} replicates, {self.n_failed:,} failed"
        return f"<{type(self).__name__}: {self.estimate.method}, {counts}>"


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife(Resampled):
    """What `jackknife` returns. θᵢ is a statistic without observation i, and θ̄ their mean."""

    def standard_error(self, functional: Statistic) -> Any:
        """√((n − 1) × the mean of (θᵢ − θ̄)²). The groups' variances add."""
        values = self.values(functional)
        squares = ((size - 1) * mean((values - mean(values)) ** 2) for size, mean in self._strata())
        return _plain(np.sqrt(sum(squares)))

    def bias(self, functional: Statistic) -> Any:
        """(n − 1)(θ̄ − θ). The groups' biases add."""
        values, whole = self.values(functional), evaluate(functional, self.estimate)
        return _plain(sum((size - 1) * (mean(values) - whole) for size, mean in self._strata()))

    def interval(self, functional: Statistic, alpha: float = 0.05) -> tuple[Any, Any]:
        """θ ± t × its standard error, with Student's t on n − 1 degrees of freedom a group."""
        require_alpha(alpha)
        freedom = self._rows.n - len(weights.strata(self._rows))
        reach = stdtrit(freedom, 1 - alpha / 2) * self.standard_error(functional)
        centre = evaluate(functional, self.estimate)
        return _plain(centre - reach), _plain(centre + reach)

    def _strata(self) -> Iterator[tuple[float, Callable[[Floats], Floats]]]:
        """Each group's size, and the mean over the replicates that lack one of its rows."""
        rows, numbers = self._rows, self._replicates.numbers
        for own in weights.strata(rows):
            copies = rows.weights[numbers] * np.isin(numbers, own)
            yield rows.weights[own].sum(), partial(_mean, copies)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Resampled):
    """What `bootstrap` returns."""

    _seed: int

    def standard_error(self, functional: Statistic) -> Any:
        """The standard deviation of the replicates; infinite if one is, as in a tail."""
        values = self.values(functional)
        spread = np.nanstd(np.where(np.isinf(values), 0, values), axis=0, ddof=1)
        return _plain(np.where(np.isinf(values).any(axis=0), np.inf, spread))

    def interval(
        self,
        functional: Statistic,
        alpha: float = 0.05,
        method: Literal["percentile", "bca"] = "percentile",
    ) -> tuple[Any, Any]:
        """The ends (low, high) of a 1 − alpha confidence interval, for each entry on its own.

        ``"percentile"`` takes the replicates' alpha/2 and 1 − alpha/2 quantiles. ``"bca"`` shifts
        those levels for bias and skewness, at the cost of up to 200 more estimates.
        """
        require_alpha(alpha)
        require_choice("method", method, ("percentile", "bca"))
        values, levels = self.values(functional), np.array([alpha / 2, 1 - alpha / 2])
        self._warn_if_few(alpha / 2)
        if method == "bca":
            deletions, copies = self._deletions
            skew = percentiles.acceleration(deletions.values(functional), copies[deletions.numbers])
            centre = evaluate(functional, self.estimate)
            levels = percentiles.bca_levels(values, centre, skew, alpha)
        low, high = percentiles.order_statistics(values, *levels)
        return _plain(low), _plain(high)

    def band(
        self, s: ArrayLike, t: ArrayLike, *further: Any, alpha: float = 0.05
    ) -> tuple[Any, Any]:
        """Bounds (low, high) that hold S at all these points at once, with probability 1 − alpha.

        On the scale g = arcsin √S, which steadies the variance, the band is g ± cσ. Here σ² is the
        mean of (g* − g)² but at least the 1/(4n) of uncensored data, and c is the 1 − alpha
        quantile of max |g* − g| / σ. `s` and `t` broadcast, so ``band(s[:, None], t)`` is a grid.
        Each further lifetime has a time too, and `alpha` may follow the last.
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
        low, high = np.sin(np.clip([centre - reach, centre + reach], 0, np.pi / 2)) ** 2
        return _plain(low), _plain(high)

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


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
