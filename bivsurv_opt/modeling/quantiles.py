"""Quantiles of one lifetime, which a constraint holds through the survival function."""

from __future__ import annotations

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.modeling.quantities import (
    SIGNS,
    Quantity,
    finite,
    in_group,
    in_words,
    shared_shape,
)
from bivsurv_opt.modeling.rows import Comparison, Rows, together
from bivsurv_opt.samples.groups import label_of
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.terms import POOLED

# A solver leaves a curve that should fall to 1/2 this near it, and the median must still be there.
LEVEL_TOLERANCE = 1e-8
MARGIN = 2 * LEVEL_TOLERANCE  # by which a curve stays short of a level that it must not reach


class Quantile(Quantity):
    """A quantile of one lifetime: the first time t at which P(T ≤ t) ≥ q.

    It is infinite if that time lies in the tail. A comparison with a time x is linear. ``<= x``
    is the row P(T > x) ≤ 1 − q. ``>= x`` is the row P(T ≥ x) > 1 − q, by a margin of 2e-8, so a
    jump at x itself meets both. ``== x`` is the two rows together. The optimum changes with x only
    by jumps, so a dual is the slope in the probability 1 − q. A quantile takes no arithmetic.

    Parameters
    ----------
    q : array_like
        Probabilities between 0 and 1. The median is 0.5.
    axis : int
        Which lifetime, counted from 1.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 4, 2, 3], [1, 1, 1, 1])
    >>> bs.dabrowska(pairs).value(Quantile([0.5, 0.6], axis=1))
    array([2., 3.])
    """

    group = POOLED

    def __init__(self, q: ArrayLike, axis: int) -> None:
        axis_index(axis)
        self.q, self.axis = finite(q), axis
        if not ((self.q > 0) & (self.q < 1)).all():
            raise DataError(f"q is {q!r}. Give probabilities between 0 and 1, such as 0.5.")
        self.text = f"quantile {in_words(self.q)} of T{axis}"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.q.shape

    @property
    def key(self) -> Hashable:
        return self.axis, self.shape, self.q.tobytes(), self.group

    def under(self, distribution: Distribution) -> Floats:
        distribution = distribution.within(self.group) if self.group else distribution
        axis = axis_index(self.axis, distribution.axes)
        times = distribution.cuts[axis]
        return first_reaching(times, distribution.marginal_survival(axis, times), self.q)

    def take(self, source: Ints) -> Quantile:
        taken = Quantile(self.q.ravel()[source], self.axis)
        return taken.within(self.group) if self.group else taken

    def within(self, label: Any) -> Quantile:
        self.beyond(0).within(label)  # which refuses a second group
        other = copy(self)
        other.group, other.text = label_of(label), in_group(self.text, label_of(label))
        return other

    def beyond(self, times: ArrayLike) -> Functional:
        """P(T > t), for its lifetime and its group."""
        survival = marginal(self.axis, times)
        return survival.within(self.group) if self.group else survival

    def compared(self, sense: int, other: Any) -> Rows:
        times = finite(other)
        text = f"{self.text} {SIGNS[sense]} {in_words(times)}"
        shape = shared_shape(self.shape, times.shape)
        if sense:
            rows = self._rows(sense, np.broadcast_to(times, shape))
            return replace(rows.labelled(q=self.q, time=times) if shape else rows, text=text)
        labels = {"q": self.q, "time": times} if shape else {}
        sides = (
            self._rows(each, np.broadcast_to(times, shape)).labelled(side=side, **labels)
            for each, side in ((-1, "lower"), (1, "upper"))
        )
        return replace(together(*sides), text=text)

    def _rows(self, sense: int, times: Floats) -> Comparison:
        share = 1 - self.q + (MARGIN if sense < 0 else 0)
        rows = self.beyond(times).compared(sense, share)
        return replace(rows, quantile_axis=np.full(times.size, self.axis)).timed(times.ravel())


def first_reaching(times: Floats, survival: Floats, levels: Floats) -> Floats:
    """The first of these times at which 1 − survival reaches each level, or else infinity."""
    reached = np.maximum.accumulate(1 - survival)
    return np.append(times, np.inf)[np.searchsorted(reached, levels - LEVEL_TOLERANCE)]
