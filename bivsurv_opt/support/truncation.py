"""The truncation sets of a sample with late entry: where each row had to lie to be seen at all."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.search import count_at_most, distinct


@dataclass(frozen=True, eq=False)
class Truncation:
    """The distinct truncation sets (lower, upper], each axes × k, in sorted order.

    For a pair the set is the quadrant beyond its entry times. For a lifetime with a covariate it
    is the ray beyond its entry at its own value, so entry may depend on the covariate.

    Attributes:
        weights: The number of observations with each set.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    _latest: list[Any] = field(default_factory=lambda: [None, None], repr=False)

    @classmethod
    def of(cls, sample: Sample) -> Truncation | None:
        """The sets of a sample of two axes, or None if it has no entry times."""
        if sample.entry is None:
            return None
        is_ray = sample.kind == "covariate"
        columns = sample.entry[0], sample.left[1] if is_ray else sample.entry[1]
        (first, i), (second, j) = map(_ranked, columns)
        keys, position = _ranked((i * len(second) + j).astype(float))
        i, j = np.divmod(keys.astype(np.int64), len(second))
        lower, upper = np.array([first[i], second[j]]), np.full((2, len(keys)), np.inf)
        if is_ray:
            lower[1], upper[1] = np.append(-np.inf, second)[j], second[j]
        return cls(lower, upper, sum_at(position, sample.weights, len(keys)))

    def rows(self, support: Support) -> Matrix:
        """T, with a row for each set and a column for each cell of a support."""
        if self._latest[0] is not support:  # the outer loop asks for the same one at every step
            self._latest[:] = support, support.truncation_rows(self.lower, self.upper)
        return self._latest[1]

    def probabilities(self, distribution: Distribution) -> Floats:
        """The probability of each set."""
        beyond = distribution.survival(*self.lower)
        if (self.upper[1] == np.inf).all():
            return beyond
        return beyond - distribution.survival(self.lower[0], self.upper[1])


def _ranked(values: Floats) -> tuple[Floats, Ints]:
    levels = distinct(values)
    finite = levels[levels > -np.inf]  # since the search lays its buckets between the two ends
    return levels, count_at_most(finite, values) - (len(finite) == len(levels))
