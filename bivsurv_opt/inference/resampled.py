"""What the bootstrap, the jackknife and sections have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference import smoothing_error
from bivsurv_opt.inference.arguments import warn_of_bias
from bivsurv_opt.inference.largest_violation import NullDraws, largest_violation_test
from bivsurv_opt.inference.replicates import Recipe, Replicates, Statistic, evaluate
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.inference.violations import hypothesis_on
from bivsurv_opt.inference.weights import stream
from bivsurv_opt.inference.workers import Workers
from bivsurv_opt.samples.groups import named
from bivsurv_opt.samples.sample import Sample


def replicates_of(
    full: Estimate,
    recipe: Recipe,
    count: int,
    workers: Workers,
    given: Statistic | Sequence[Statistic],
) -> Replicates:
    """Run every replicate, once the statistics have been checked on the whole sample."""
    statistics: Any = tuple(given) if isinstance(given, list | tuple) else (given,)
    with quiet():  # their warnings come when they are asked for
        for statistic in statistics:
            evaluate(statistic, full)
    warn_of_bias(full)
    if lone := [label for label, size in _sizes(full.sample).items() if size == 1]:
        warn(f"One observation cannot be resampled, so results show no spread for {named(lone)}.")
    return Replicates(recipe, count, workers, statistics)


def _sizes(sample: Sample) -> dict[str, float]:
    return {label: sample.weights[rows].sum() for label, rows in sample.members.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Resampled(ABC):
    """Replicates of an estimate.

    A statistic is a functional, or a function of an estimate such as `bs.kendall_tau`. A statistic
    that is one number gives floats, and an array gives arrays of its shape.

    Attributes
    ----------
    estimate : Estimate
        The estimate from the whole sample.
    """

    estimate: Estimate
    _replicates: Replicates
    _rows: Sample

    @property
    @abstractmethod
    def method(self) -> str:
        """The way in which the replicates were made, in a few words."""

    @property
    def description(self) -> str:
        """The same at more length, to complete the sentence "Intervals are by …"."""
        smoothing = ", widened by the distance to a fit with more splines"
        return f"{self._in_words}{smoothing if self._finer else ''}"

    @property
    @abstractmethod
    def _in_words(self) -> str: ...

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
        """Evaluate a statistic in each replicate that did not fail.

        Parameters
        ----------
        functional : functional or callable
            The statistic.

        Returns
        -------
        ndarray
            Its values, with the replicates along the first axis.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_kidney(), 20, random_state=0)
        >>> draws.values(bs.Survival([30, 60], 30)).shape
        (20, 2)
        """
        return self._measured(functional)[1]

    def _measured(self, statistic: Statistic) -> tuple[Floats, Floats]:
        """A statistic in the whole sample, and in each replicate."""
        return evaluate(statistic, self.estimate), self._replicates.values(statistic)

    @cached_property
    def _finer(self) -> Estimate | None:
        return smoothing_error.finer_fit(self.estimate)

    def _in_finer_fit(self, statistic: Statistic) -> Floats | None:
        """A statistic with less smoothing, unless it has no counterpart there."""
        if self._finer is None:
            return None
        with quiet():
            finer, own = evaluate(statistic, self._finer), evaluate(statistic, self.estimate)
        return finer if finer.shape == own.shape else None

    def _warn_of_failures(self, alpha: float) -> None:
        """Say what the failed replicates can have done to an interval."""
        if share := self.n_failed / self.n_resamples:
            warn(
                f"This interval leaves out the {share:.1%} of replicates that failed. They are "
                "unlike the others, so it may be too narrow or lie to one side. If all of them "
                f"would have fallen outside it, its level is {(1 - alpha) * (1 - share):.0%} and "
                f"not {1 - alpha:.0%}."
            )

    def __repr__(self) -> str:
        counts = f"{self.n_resamples:,} replicates, {self.n_failed:,} failed"
        return f"<{type(self).__name__}: {self.estimate.method}, {counts}>"


def plain(values: Any) -> Any:
    """An array as it is, and one number as a float."""
    return values if np.ndim(values) else float(values)


@dataclass(frozen=True, eq=False, repr=False)
class Tested(Resampled):
    """Random replicates, which can also test a constraint."""

    _seed: int

    def test(self, constraint: Any) -> Significance:
        """Test the null hypothesis that a constraint holds.

        Each row's violation under the estimate is divided by its standard error. The statistic is
        the largest of those, and it is compared with the same statistic in the recentred
        replicates. No constrained problem is solved, so this works for every estimator.

        Parameters
        ----------
        constraint : Constraint, list or callable
            Anything that `Problem.subject_to` takes: equalities or inequalities, one row or a
            family, within groups or between them. A family that holds for every time is tested at
            up to 100 event times of each lifetime, while at least 10 observations are at risk.

        Returns
        -------
        Significance
            Its `most_violated` gives the coordinates of the row behind the statistic, and its
            `violation` says by how much that row fails.

        Examples
        --------
        In the retinopathy trial, the untreated eye is the second. It does not outlast the other.

        >>> import bivsurv_opt as bs
        >>> draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 199, random_state=0)
        >>> test = draws.test(bs.StochasticOrder(earlier=1))
        >>> test.p_value, list(test.most_violated)
        (0.005, ['time'])
        """
        hypothesis = hypothesis_on(constraint, self.estimate)
        with quiet():  # the test has its own warning of rows that are undefined
            centre, values = self._measured(hypothesis)
        finer = self._in_finer_fit(hypothesis)
        return largest_violation_test(
            hypothesis,
            [centre] if finer is None else [centre, finer],
            values,
            self._null_draws,
            min(_sizes(self._rows).values(), default=self._rows.n),
            stream(self._seed + 2, 0),
            self.n_failed,
        )

    @abstractmethod
    def _null_draws(self, centre: Floats, values: Floats) -> NullDraws:
        """The errors of a statistic that has these values in the sample and in the replicates."""
