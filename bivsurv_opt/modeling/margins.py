"""Probabilities of one lifetime alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.modeling.functionals import Probability
from bivsurv_opt.samples.lifetimes import ORDINALS, axis_index
from bivsurv_opt.support.grid import Margin, Steps


def marginal(axis: int, after: ArrayLike, up_to: ArrayLike = np.inf) -> Probability:
    """P(after < T ≤ up_to) for one lifetime, counted from 1."""
    return Probability(**{ORDINALS[axis_index(axis)]: (after, up_to)})


def survival_steps(margin: Margin) -> Steps:
    """A margin's times, and P(T > t) at each."""
    return Steps(margin.times, np.append(margin.mass[:0:-1].cumsum()[::-1], 0))
