"""Weighted boxes of the plane, in times: what a functional asks of any kind of cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints

# A function of one array of times for each axis, whose values are finite.
Integrand = Callable[..., Floats]


@dataclass(frozen=True, eq=False)
class Terms:
    """Multiples of the probabilities of boxes (lower, upper], each added to one entry."""

    entry: Ints
    scale: Floats
    lower: Floats
    upper: Floats

    @staticmethod
    def joined(*parts: Terms) -> Terms:
        return Terms(
            *(np.hstack(same) for same in zip(*(vars(p).values() for p in parts), strict=True))
        )

    def combined(self, weights: object) -> Terms:
        """The terms of `weights` @ the entries."""
        entry, scale, term = combination(weights, self.entry, self.scale)
        return Terms(entry, scale, self.lower[:, term], self.upper[:, term])


NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0), np.empty((2, 0)), np.empty((2, 0)))
WHOLE_PLANE = Terms(
    np.zeros(1, np.int64), np.ones(1), np.full((2, 1), -np.inf), np.full((2, 1), np.inf)
)


def combination(weights: object, entry: Ints, scale: Floats) -> tuple[Ints, Floats, Ints]:
    """For `weights` @ entries that are sums of terms: each new term's entry, scale and source."""
    left, terms = sparse.csr_array(weights), np.arange(len(entry))
    product = (
        left @ sparse.csr_array((scale, (entry, terms)), (left.shape[1], len(terms)))
    ).tocoo()
    return product.row.astype(np.int64), product.data, product.col
