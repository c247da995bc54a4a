"""Standard errors for large samples, from fits to disjoint random sections of the rows.

Together the sections hold each observation once, so they cost about as much as a few fits. If the
variance falls as 1/n, the standard error is their standard deviation over the root of their number.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference import smoothing_error, weights
from bivsurv_opt.inference.arguments import require_alpha
from bivsurv_opt.inference.largest_violation import NullDraws
from bivsurv_opt.inference.refitting import Refit
from bivsurv_opt.inference.replicates import Recipe, Statistic
from bivsurv_opt.inference.resampled import Tested, plain, replicates_of
from bivsurv_opt.inference.workers import Workers
from bivsurv_opt.samples.sample import Sample

COUNT = 20
LEAST_ROWS, LEAST_EVENTS = 200, 20  # in each group of each section; the events are joint ones
TIED = 10  # observations of a section for each distinct time, from which times count as discrete
FLIPS = 1999
MOST_SHUFFLED = 3 * 10**7  # observations, each of which is listed to split them


def suits_sections(estimate: Estimate) -> bool:
    """Whether each section is large enough, and its fit is the same estimator on fewer rows.

    A penalty weighs more in a section, and a constraint may bind there though not in the whole.
    """
    if isinstance(estimate, Fit) and (estimate.problem.model.added or estimate.problem.penalties):
        return False
    sample = estimate.sample
    joint = sample.weights * (sample.right < np.inf).all(axis=0)
    return sample.n <= MOST_SHUFFLED and all(
        sample.weights[rows].sum() >= COUNT * LEAST_ROWS
        and joint[rows].sum() >= COUNT * LEAST_EVENTS
        for rows in weights.strata(sample)
    )


def sections(
    full: Estimate,
    refit: Refit,
    rows: Sample,
    seed: int,
    workers: Workers,
    statistics: Statistic | Sequence[Statistic],
) -> Sections:
    """Fit each section of a sample's `canonical` rows."""
    recipe = Recipe(refit, partial(_section, rows, _split(rows, seed)))
    replicates = replicates_of(full, recipe, COUNT, workers, statistics)
    return Sections(full, replicates, rows, seed, 1 / 3 if _converges_slowly(rows) else 1 / 2)


def _split(sample: Sample, seed: int) -> list[tuple[Ints, Floats]]:
    """Each section's rows and their weights. Every group is shared out evenly."""
    generator, counts = weights.stream(seed, 0), sample.weights.astype(np.int64)
    parts: list[list[Ints]] = [[] for _ in range(COUNT)]
    for rows in weights.strata(sample):
        shuffled = generator.permutation(rows.repeat(counts[rows]))
        for part, own in zip(parts, np.array_split(shuffled, COUNT), strict=True):
            part.append(own)
    found = (np.unique(np.concatenate(part), return_counts=True) for part in parts)
    return [(rows, copies.astype(float)) for rows, copies in found]


def _section(sample: Sample, parts: list[tuple[Ints, Floats]], number: int) -> Sample:
    return sample.taken(*parts[number])


def _converges_slowly(sample: Sample) -> bool:
    """Whether visit times, or a covariate's values, are about as many as a section's rows.

    Turnbull's estimate then converges as n^(−1/3), and a conditional curve no faster.
    """
    ends = {"interval": sample.right, "covariate": sample.right[1:]}.get(sample.kind, ())
    return any(TIED * COUNT * len(np.unique(each)) > sample.n for each in ends)


@dataclass(frozen=True, eq=False, repr=False)
class Sections(Tested):
    """Fits to disjoint sections of a large sample, which are used as a `Bootstrap` is."""

    _rate: float  # the power of n at which the error falls

    @property
    def method(self) -> str:
        return f"{self.n_resamples} sections"

    @property
    def _in_words(self) -> str:
        return f"Student's t on fits to {self.n_resamples} disjoint random sections of the sample"

    def standard_error(self, functional: Statistic) -> Any:
        """The sections' standard deviation, scaled down to the size of the whole sample."""
        return plain(self._error(self.values(functional)))

    def _error(self, values: Floats) -> Floats:
        """Only the sections in which an entry is defined count. Fewer than two bound nothing."""
        finite = np.ma.masked_invalid(values)
        error = np.ma.filled(finite.std(axis=0, ddof=1), np.inf)
        error = error / np.maximum(finite.count(axis=0), 1) ** self._rate
        return np.where(np.isinf(values).any(axis=0), np.inf, error)

    def interval(self, functional: Statistic, alpha: float = 0.05) -> tuple[Any, Any]:
        """The estimate ± t × its standard error, for each entry on its own.

        If no section's value is negative, the lower end is taken on the log scale. If none exceeds
        1 either, the upper end is taken on the scale of log(1 − value).
        """
        require_alpha(alpha)
        centre, values = self._measured(functional)
        error, freedom = self._error(values), np.maximum((~np.isnan(values)).sum(axis=0) - 1, 1)
        least, reach = np.fmin.reduce(values), stdtrit(freedom, 1 - alpha / 2) * error
        is_positive = (least >= -1e-12) & (centre > 0)
        is_share = is_positive & (np.fmax.reduce(values) <= 1 + 1e-12) & (centre < 1)
        with np.errstate(all="ignore"):
            low = np.where(is_positive, centre * np.exp(-reach / centre), centre - reach)
            high = np.where(
                is_share, 1 - (1 - centre) * np.exp(reach / (centre - 1)), centre + reach
            )
        if (finer := self._in_finer_fit(functional)) is not None:
            smoothing_error.warn_of_coincidences(self._rows)
            smoothing_error.warn_of_few_events(centre, error, least)
            low, high = smoothing_error.allowing_for(low, high, centre, finer)
        return plain(low), plain(high)

    def _null_draws(self, centre: Floats, values: Floats) -> NullDraws:
        """Student's statistics, with the sign of each section's deviation set at random."""
        count, deviations = len(values), values - values.mean(axis=0)
        signs = weights.stream(self._seed, 1).choice([-1.0, 1.0], (FLIPS, count))
        means, squares = signs @ deviations / count, (deviations**2).mean(axis=0)
        errors = np.sqrt(np.maximum(squares - means**2, 0) / (count - 1))
        scale = count ** (0.5 - self._rate)
        return NullDraws(self._error(values), scale * means, scale * errors, "sections")
