"""Kaplan and Meier's estimator, for one lifetime and for two that are taken to be independent."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.closed_forms.formula import Formula
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.many_lifetimes import ManyMargins
from bivsurv_opt.closed_forms.surface import Surface
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples import checks
from bivsurv_opt.samples.entry import after_entry, entry_times
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample, require_kind
from bivsurv_opt.samples.times import merge_near_ties
from bivsurv_opt.support.delayed_entry import delayed_risk_table, unwatched_spans
from bivsurv_opt.support.product_limit import product_limit


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    weights: ArrayLike | None = None,
    form: Literal["product", "mass"] = "product",
    entry: ArrayLike | None = None,
) -> Curve:
    """Estimate the survival curve of one right-censored lifetime.

    At a tie, events come first, so a row censored at t is at risk at t.

    Parameters
    ----------
    time : array_like
        The time of each row's event or censoring.
    event : array_like
        1 where the event was seen, and 0 where the time is censored.
    weights : array_like, optional
        Frequencies: a weight of 3 equals three copies of the row.
    form : {"product", "mass"}, default "product"
        The formula, with d events among R rows at risk at time u. The two differ only if a row is
        censored at the last time, and only from that time on.

        - ``"product"``: S(t) is the product of 1 − d/R over u ≤ t, and keeps its last value.
        - ``"mass"``: Hutson's eq. 4. The mass at u is d / (n G(u−)), where G is the survival curve
          of the censoring time. The last time takes whatever mass is left, as if it were an event.
    entry : array_like, optional
        For late entry (left truncation), the time from which each row was watched. A row is at
        risk after its entry and up to its time. The curve then describes those who outlast the
        earliest entry. Only ``form="product"`` takes entry times.

    Returns
    -------
    Curve
        The estimated distribution, with `survival`, `cdf`, `quantile` and `to_frame`.

    Warns
    -----
    BivsurvWarning
        If, with `entry`, the risk set empties before the last rows have entered. The data then do
        not determine the curve from that time on.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations.
    Journal of the American Statistical Association 53, 457–481.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> time, event = [1, 2, 2, 3, 4], [1, 1, 0, 1, 0]
    >>> bs.kaplan_meier(time, event).survival([1, 2, 3, 4])
    array([0.8, 0.6, 0.3, 0.3])
    >>> bs.kaplan_meier(time, event, form="mass").survival([1, 2, 3, 4])
    array([0.8, 0.6, 0.3, 0. ])

    The third subject enters at time 2, so only two are at risk of the first event.

    >>> bs.kaplan_meier([2, 4, 5], [1, 1, 0], entry=[0, 0, 2]).survival([2, 4])
    array([0.5 , 0.25])
    """
    require_choice("form", form, ("product", "mass"))
    times, events = checks.lifetime(time, event)
    counts = checks.frequencies(weights, len(times))
    kept = counts > 0
    entries = entry_times([entry], ["entry"], len(times))
    if entries is not None:
        if form != "product":
            raise DataError("form='mass' cannot take entry times. Use form='product'.")
        after_entry(times[None], times[None], entries, ["entry"], is_open=False)
        times, entered = merge_near_ties(np.vstack([times, entries])[:, kept])
        return _with_delayed_entry(times, events[kept], counts[kept], entered)
    estimator = product_limit if form == "product" else _summed_masses
    return Curve(*estimator(merge_near_ties(times[kept]), events[kept], counts[kept]))


def _with_delayed_entry(times: Floats, events: Bools, weights: Floats, entry: Floats) -> Curve:
    steps, deaths, at_risk = delayed_risk_table(times, events, weights, entry)
    curve = Curve(steps, np.cumprod(1 - deaths / at_risk))
    cure = (
        "To describe those who reach a later time, keep the rows that outlast it, and raise "
        "earlier entries to it."
    )
    ended, spans = steps[curve.values == 0], unwatched_spans(times, entry)
    if len(ended) and ended[0] <= entry.max():
        warn(
            f"Everyone at risk at time {ended[0]:g} has the event then, so the curve falls to 0 "
            f"and ignores the rows that enter later. {cure}"
        )
    elif len(spans):
        warn(
            f"Nobody is at risk between {spans[0, 0]:g} and {spans[0, 1]:g}. The curve assumes "
            f"that no event can happen there, so it may be too high from then on. {cure}"
        )
    return curve


def censoring_curve(times: Floats, events: Bools, weights: Floats) -> Curve:
    """G(t) = P(C > t). Events come first, so they are not at risk of censoring at their time."""
    distinct, index = np.unique(times, return_inverse=True)
    lost = np.bincount(index, weights * ~events)
    later = np.append(np.bincount(index, weights)[:0:-1].cumsum()[::-1], 0.0)
    steps = lost > 0
    return Curve(distinct[steps], np.cumprod(later[steps] / (later + lost)[steps]))


def _summed_masses(times: Floats, events: Bools, weights: Floats) -> tuple[Floats, Floats]:
    last, censoring = times.max(), censoring_curve(times, events, weights)
    if last == -np.inf:
        return np.empty(0), np.empty(0)
    early = events & (times < last)
    distinct, index = np.unique(times[early], return_inverse=True)
    followed = np.append(1.0, censoring.values)[np.searchsorted(censoring.times, distinct)]
    mass = np.bincount(index, weights[early]) / (weights.sum() * followed)
    return np.append(distinct, last), np.append(1 - mass.cumsum(), 0.0)


@in_each_group
def independent_margins(sample: Sample) -> Estimate:
    """S1(s) S2(t), the product of the Kaplan–Meier margins: a baseline with no dependence.

    >>> sample = Sample.right_censored([1, 2], [1, 1], [1, 2], [1, 1])
    >>> print(independent_margins(sample).survival(1, 1))
    0.25
    """
    require_kind(sample, "kaplan_meier", "right", most=MOST_LIFETIMES)
    return margin_product(sample).estimate()


def margin_product(sample: Sample) -> Formula:
    """The product of the margins of any sample whose times are exact or right-censored."""
    if sample.lifetimes > 2:
        return ManyMargins(sample, "kaplan_meier", MarginProduct)
    return MarginProduct(sample, "kaplan_meier")


@dataclass(frozen=True, eq=False, repr=False)
class MarginProduct(Surface):
    """The product of the Kaplan–Meier margins, which a subclass may correct for dependence."""

    sample: Sample
    method: str

    @cached_property
    def _margins(self) -> list[Curve]:
        axes = zip(self.sample.left, self.sample.exact, strict=True)
        return [Curve(*product_limit(*axis, self.sample.weights)) for axis in axes]

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        first, second = self._margins
        return first.times, second.times

    def _table(self, s: Floats, t: Floats) -> Floats:
        first, second = self._margins
        return np.outer(first.survival(s), second.survival(t))
