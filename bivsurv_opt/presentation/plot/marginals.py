"""Each margin beside the estimate from that lifetime alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.special import ndtri

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.arguments import require_alpha
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, draw_steps, finish, step_times
from bivsurv_opt.samples.sample import AXES, Sample

MOST_STEPS_OF_BAND = 200


def margins(
    estimate: Estimate,
    ax: Axes | None = None,
    *,
    draws: Bootstrap | None = None,
    alpha: float = 0.05,
) -> Axes:
    """Each lifetime's margin beside Kaplan–Meier's estimate, or Turnbull's for intervals.

    The bands are pointwise: from `draws` of `bs.bootstrap` if they are given, and otherwise
    Greenwood's about Kaplan–Meier, on the log(−log) scale. Turnbull's estimate has none of its own.
    """
    style.require(estimate, Estimate, "margins")
    require_alpha(alpha)
    if draws is not None:
        style.require(draws, Bootstrap, "margins")
    ax, sample = style.axes(ax), estimate.sample
    entries: list[tuple[Any, str]] = []
    for axis, band in enumerate(banded_margins(estimate)):
        times, colour = step_times(estimate, axis, MOST_STEPS), (style.BLUE, style.VERMILION)[axis]
        fitted = estimate.value(marginal(axis + 1, times))
        entries.append((draw_steps(ax, times, fitted, color=colour, lw=2), sample.names[axis]))
        alone, *limits = _alone(sample, axis, times, alpha)
        reference = draw_steps(ax, times, alone, color=style.INK, lw=0.9, linestyle="--")
        if draws is not None:
            times, limits = (
                step_times(estimate, axis, MOST_STEPS_OF_BAND),
                [*draws.interval(band, alpha)],
            )
        if limits:
            ax.fill_between(times, *limits, step="post", color=colour, alpha=0.18, lw=0)
    names = ", ".join(name for _, name in entries)
    entries.append((reference, "Turnbull" if sample.kind == "interval" else "Kaplan–Meier"))
    if limits:
        source = "Greenwood" if draws is None else "bootstrap"
        entries.append((Patch(color=style.GREY, alpha=0.3), f"{100 * (1 - alpha):g}%, {source}"))
    finish(ax, names, "survival", entries)
    return ax


def banded_margins(estimate: Estimate) -> list[Functional]:
    """For each lifetime, the survival probabilities about which `margins` draws a band."""
    lifetimes = AXES[:1] if estimate.sample.kind == "covariate" else AXES
    return [
        marginal(axis + 1, step_times(estimate, axis, MOST_STEPS_OF_BAND)) for axis in lifetimes
    ]


def _alone(sample: Sample, axis: int, times: Floats, alpha: float) -> list[Floats]:
    """One lifetime's own estimate, followed by the limits of its band if it has one."""
    if sample.kind == "interval":
        return [Campbell(sample).model.margins(axis).survival(times)]
    return list(_greenwood(sample, axis, times, alpha))


def _greenwood(sample: Sample, axis: int, times: Floats, alpha: float) -> Floats:
    """Kaplan–Meier's S at these times, and S^exp(±z σ / log S) with σ² = Σ d / (R (R − d))."""
    distinct, index = np.unique(sample.left[axis], return_inverse=True)
    events = np.bincount(index, sample.weights * sample.exact[axis])
    at_risk = np.bincount(index, sample.weights)[::-1].cumsum()[::-1]
    survival = np.cumprod(1 - events / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):  # the band has no width where S is 0 or 1
        sigma = np.cumsum(events / (at_risk * (at_risk - events))) ** 0.5
        power = np.exp(np.nan_to_num(ndtri(alpha / 2) * sigma / np.log(survival)))
    curves = np.column_stack([np.ones(3), survival ** np.array([power**0, power, 1 / power])])
    return curves[:, distinct.searchsorted(times, "right")]
