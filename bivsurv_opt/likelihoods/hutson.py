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
    """Maximum likelihood with Kaplan–Meier margins (Hutson 2016, eq. 18–22).

    The cells are the pairs of event times that some observation covers (eq. 16). For
    interval-censored data the margins are Turnbull's, and `tail` has no effect.

    Args:
        sample: Right- or interval-censored pairs, or more lifetimes than two.
        tail: ``"event"`` counts the last time of each axis as an event, as the paper does.
            ``"open"`` leaves Kaplan–Meier's remaining mass beyond it.

    >>> import bivsurv_opt as bs
    >>> fit = Hutson(bs.datasets.load_hutson_example1()).solve()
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
    """Under one censoring time a pair, the fixed margins place each ray's mass well."""
    return [] if has_common_censoring(sample) else bias_remarks(sample)


def _of_rewriting(count: float, n: float) -> list[str]:
    if count <= max(2, MANY_REWRITTEN * n):
        return []
    return [
        f"{count:,.0f} observations are censored at the last time, and Hutson's rule counts them "
        'all as events. Use tail="open" (--tail open) to leave them censored.'
    ]
