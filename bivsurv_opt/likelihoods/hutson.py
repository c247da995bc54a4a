"""Hutson's estimator."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.empty_rays import bias_remarks, has_common_censoring
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.constraints.kaplan_meier_margins import KaplanMeierMargins
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample

MANY_REWRITTEN = 0.02  # of the sample, and more than two observations
OWN_MARGINS = {"margin1": KaplanMeierMargins(1), "margin2": KaplanMeierMargins(2)}


class Hutson(Problem):
    """Maximum likelihood among the distributions whose margins are the Kaplan–Meier curves.

    Parameters
    ----------
    sample : Sample
        Two or more right- or interval-censored lifetimes. For interval-censored data the margins
        are Turnbull's estimates, and `tail` has no effect.
    tail : {"event", "open"}, default "event"
        What to do if the last time of an axis is censored. ``"event"`` counts it as an event, as
        the paper does. ``"open"`` leaves Kaplan–Meier's remaining mass beyond that time. Use
        ``"open"`` if many subjects are censored at the end of the study.

    See Also
    --------
    Sieve : Has the same margins, and is more accurate on continuous times.
    KaplanMeierMargins : The constraint, which you can add to any problem.

    Notes
    -----
    The program is eq. 18–22 of the paper. Mass may lie on each pair of event times that some
    observation allows (eq. 16). The constraints are named ``"margin1"`` and ``"margin2"``.

    References
    ----------
    Hutson, A. D. (2016). Nonparametric rank based estimation of bivariate densities given
    censored data conditional on marginal probabilities. Journal of Statistical Distributions and
    Applications 3:9.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Hutson(bs.datasets.load_hutson_example1()).solve()
    >>> (12 * fit.mass["mass"]).round(6).tolist()
    [2.0, 2.0, 2.0, 3.0, 2.0, 1.0]
    """

    method = "hutson"
    most_lifetimes = MOST_LIFETIMES

    def __init__(self, sample: Sample, tail: Literal["event", "open"] = "event") -> None:
        if tail not in ("event", "open"):
            raise DataError(f"tail is {tail!r}. Use 'event', the paper's rule, or 'open'.")
        super().__init__(sample, tail=tail)

    def design(self) -> Design:
        sample = self.sample
        is_last = sample.left == sample.left.max(axis=1, keepdims=True)
        applies = sample.kind == "right" and self.options["tail"] == "event"
        rewritten = is_last & ~sample.exact & np.isfinite(sample.left) & applies
        further = range(3, sample.lifetimes + 1)
        return Design(
            cells="covered",
            constraints=OWN_MARGINS | {f"margin{k}": KaplanMeierMargins(k) for k in further},
            sample=replace(sample, right=np.where(rewritten, sample.left, sample.right)),
            warnings=_of_rewriting((rewritten @ sample.weights).max(), sample.n),
            remarks=partial(_of_bias, sample),
        )


def _of_bias(sample: Sample) -> list[str]:
    """The remarks on bias. There are none if both members of a pair share one censoring time,
    because the fixed margins then place the mass of each ray well.
    """
    return [] if has_common_censoring(sample) else bias_remarks(sample)


def _of_rewriting(count: float, n: float) -> list[str]:
    if count <= max(2, MANY_REWRITTEN * n):
        return []
    return [
        f"{count:,.0f} observations are censored at the last time, and Hutson's rule counts them "
        'all as events. Use tail="open" (--tail open) to leave them censored.'
    ]
