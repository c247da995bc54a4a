"""Each margin beside the estimate from that lifetime alone."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.special import ndtri

from bivsurv_opt.analysis.contrasts import parts_of
from bivsurv_opt.analysis.joint import needs_joint_margins
from bivsurv_opt.analysis.kaplan_meier import KaplanMeier
from bivsurv_opt.analysis.times import lifetimes_of
from bivsurv_opt.analysis.turnbull import turnbull
from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.arguments import require_alpha
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.modeling.functionals import Functional
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.curves import MOST_CURVES
from bivsurv_opt.presentation.plot.panels import divided
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, draw_steps, finish, step_times
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.samples.sample import Sample

MOST_STEPS_OF_BAND = 200


def margins(
    estimate: Estimate,
    ax: Axes | None = None,
    *,
    draws: Bootstrap | None = None,
    alpha: float = 0.05,
    axis: int | None = None,
) -> Axes:
    """Draw each lifetime's margin beside Kaplan–Meier's estimate, or Turnbull's for intervals.

    With groups, each lifetime has a panel that holds all their curves. More than seven groups are
    drawn in one colour, with no bands. Pairs with late entry have no reference curve, because
    Kaplan–Meier's is biased for them.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    draws : Bootstrap, optional
        Replicates from which to draw pointwise bands. Without them, Kaplan–Meier's curve has
        Greenwood's band on the log(−log) scale, and Turnbull's has none.
    alpha : float, default 0.05
        One minus the confidence level.
    axis : int, optional
        One lifetime to draw alone, counted from 1.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> bs.plot.margins(fit, ax=Figure().add_subplot()).get_ylabel()
    'survival'
    """
    style.require(estimate, Estimate, "margins")
    require_alpha(alpha)
    if draws is not None:
        style.require(draws, Bootstrap, "margins")
    sample, lifetimes = estimate.sample, lifetimes_of(estimate.sample)
    if axis is not None:
        if axis_index(axis, sample.lifetimes) not in lifetimes:
            raise DataError("The second axis is a covariate. Give axis=1, or use plot.conditional.")
        lifetimes = (axis_index(axis),)
    if not sample.groups:
        ax, colours = (
            style.axes(ax),
            [line["color"] for line in islice(style.line_styles(), sample.lifetimes)],
        )
        curves = [
            _Curve(estimate, None, k, sample.names[k], {"color": colours[k]}) for k in lifetimes
        ]
        x = ", ".join(curve.name for curve in curves) if len(curves) <= 2 else "time"
        _draw(ax, curves, draws, alpha, x)
        return ax
    ax, each = divided(ax, len(lifetimes))
    for k, panel in zip(lifetimes, each, strict=True):
        if len(sample.groups) > MOST_CURVES:
            _draw_crowd(panel, estimate, k)
        else:
            lines = zip(sample.groups, style.line_styles(), strict=False)
            curves = [_Curve(estimate[label], label, k, label, line) for label, line in lines]
            _draw(panel, curves, draws, alpha, sample.names[k])
    return ax


class _Curve(NamedTuple):
    """One lifetime of an estimate, which may be that of the group with this label."""

    estimate: Estimate
    label: str | None
    axis: int
    name: str
    line: dict[str, Any]


def _draw(ax: Axes, curves: list[_Curve], draws: Bootstrap | None, alpha: float, x: str) -> None:
    entries: list[tuple[Any, str]] = []
    sample, limits = curves[0].estimate.sample, list[Floats]()
    has_reference = not needs_joint_margins(sample)
    steps = [step_times(curve.estimate, curve.axis, MOST_STEPS) for curve in curves]
    for (estimate, label, axis, name, line), times in zip(curves, steps, strict=True):
        if label is not None:  # so that a group whose first event is late starts with the others
            times = np.append(min(each[0] for each in steps), times[1:])
        fitted = estimate.value(marginal(axis + 1, times))
        entries.append((draw_steps(ax, times, fitted, lw=2, **line), name))
        if has_reference:
            alone, *limits = _alone(estimate.sample, axis, times, alpha)
            reference = draw_steps(ax, times, alone, color=style.INK, lw=0.9, linestyle="--")
        if draws is not None:
            times = step_times(estimate, axis, MOST_STEPS_OF_BAND)
            limits = [*draws.interval(_band(estimate, label, axis), alpha)]
        if limits:
            lower, upper = limits
            ax.fill_between(times, lower, upper, step="post", color=line["color"], alpha=0.18, lw=0)
    if has_reference:
        entries.append((reference, "Turnbull" if sample.kind == "interval" else "Kaplan–Meier"))
    if limits:
        source = "Greenwood" if draws is None else "bootstrap"
        entries.append((Patch(color=style.GREY, alpha=0.3), f"{100 * (1 - alpha):g}%, {source}"))
    finish(ax, sample, x, "survival", entries)


def _draw_crowd(ax: Axes, estimate: Estimate, axis: int) -> None:
    for part in (parts := parts_of(estimate)):
        times = step_times(part, axis, MOST_STEPS_OF_BAND)
        fitted = part.value(marginal(axis + 1, times))
        line = draw_steps(ax, times, fitted, color=style.BLUE, lw=0.8, alpha=0.4, rasterized=True)
    finish(
        ax,
        estimate.sample,
        estimate.sample.names[axis],
        "survival",
        [(line, f"each of {len(parts):,} groups")],
    )


def _band(estimate: Estimate, label: str | None, axis: int) -> Functional:
    survival = marginal(axis + 1, step_times(estimate, axis, MOST_STEPS_OF_BAND))
    return survival if label is None else survival.within(label)


def _alone(sample: Sample, axis: int, times: Floats, alpha: float) -> list[Floats]:
    """One lifetime's own estimate, followed by the limits of its band if it has one.

    Those are S^exp(±z σ / (S log S)), where σ is Greenwood's standard error.
    """
    if sample.kind == "interval":
        return [turnbull(sample, axis).survival(times)]
    own = KaplanMeier.of(sample, axis)
    survival = own.curve.survival(times)
    with np.errstate(divide="ignore", invalid="ignore"):  # the band has no width where S is 0 or 1
        reach = ndtri(alpha / 2) * own.standard_error(times) / (survival * np.log(survival))
    power = np.exp(np.nan_to_num(reach))
    return [survival, survival**power, survival ** (1 / power)]
