"""The Kaplan–Meier product, which margins and closed forms share."""

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, sum_at
from bivsurv_opt.support.search import count_at_most


def risk_table(times: Floats, events: Bools, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct event times, with the events and the number at risk at each.

    At a tie events come first, so one censored at t is still at risk at t.
    """
    distinct = np.unique(times)
    index = count_at_most(distinct, times) - 1
    deaths = sum_at(index, weights * events, len(distinct))
    at_risk = sum_at(index, weights, len(distinct))[::-1].cumsum()[::-1]
    return distinct[deaths > 0], deaths[deaths > 0], at_risk[deaths > 0]


def product_limit(times: Floats, events: Bools, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct event times, and the estimate of P(T > t) at each.

    >>> product_limit(np.array([1.0, 2, 3, 4]), np.array([1, 0, 1, 0], bool), np.ones(4))
    (array([1., 3.]), array([0.75 , 0.375]))
    """
    distinct, deaths, at_risk = risk_table(times, events, weights)
    return distinct, np.cumprod(1 - deaths / at_risk)
