"""Slices of the surface: conditional distributions, and estimators side by side."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import panels, titled
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, draw_steps, finish, step_times
from bivsurv_opt.presentation.wording import in_full
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.samples.sample import Sample

MOST_CURVES = 7


def conditional(
    estimate: Estimate,
    axis: Literal[1, 2] = 1,
    ax: Axes | None = None,
    *,
    cuts: Iterable[Any] | None = None,
    at: Iterable[Any] | None = None,
) -> Axes:
    """Draw the survival curve of one axis within groups of the other.

    By default the groups are the values of a covariate that has up to seven, and otherwise the
    thirds of the other axis.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
    axis : {1, 2}, default 1
        The axis whose survival is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    cuts : sequence of float, optional
        Times that cut the other axis into intervals, each of which gets a curve.
    at : sequence, optional
        Single values of the other axis, in place of `cuts`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> bs.plot.conditional(fit, cuts=[30], ax=Figure().add_subplot()).get_ylabel()
    'conditional survival'
    """
    style.require(estimate, Estimate, "conditional")
    style.require_plane(estimate.sample, "conditional")
    other = 1 - axis_index(axis, 2)
    if cuts is not None and at is not None:
        raise DataError("Give cuts or at, not both.")
    if estimate.sample.groups:
        cuts, at = (list(each) if isinstance(each, Iterator) else each for each in (cuts, at))
        ax, parts = panels(estimate, ax)
        for part, panel in parts:
            conditional(part, axis, panel, cuts=cuts, at=at)
        return ax
    if cuts is None and at is None:
        cuts, at = _default_groups(estimate, other)
    groups = _groups(estimate.sample.names[other], cuts, at)
    curves = {name: estimate.conditional(axis, **group) for name, group in groups.items()}
    ax, times = style.axes(ax), step_times(estimate, 1 - other, MOST_STEPS)
    entries = [
        (draw_steps(ax, times, curve.survival(times), **line), name)
        for (name, curve), line in zip(curves.items(), style.line_styles(), strict=False)
    ]
    finish(ax, estimate.sample, estimate.sample.names[1 - other], "conditional survival", entries)
    return ax


def _default_groups(estimate: Estimate, axis: int) -> tuple[Any, Any]:
    sample = estimate.sample
    if sample.kind == "covariate" and axis == 1:
        values = estimate.distribution.cuts[1]
        if len(values) <= MOST_CURVES:
            return None, values if sample.levels is None else sample.levels[values.astype(int)]
        if sample.levels is not None:
            raise DataError(f"The covariate has {len(values):,} values. Choose some with at=[...].")
    margin = estimate.margin(2 if axis else 1)
    seen = 1 - margin.values.min(initial=1)
    thirds = margin.quantile(np.array([1, 2]) / 3 if seen > 2 / 3 else [seen / 2, seen])
    cuts = np.unique(thirds[np.isfinite(thirds)])
    return cuts[margin.survival(cuts) > 1e-9], None  # so that the last group is not empty


def _groups(name: str, cuts: Any, at: Any) -> dict[str, dict[str, Any]]:
    """The arguments of `Estimate.conditional` for each group, under its name in the legend."""
    given = at if cuts is None else cuts
    values: list[Any] = [given] if np.isscalar(given) else list(given)
    if cuts is None:
        return {f"{name} = {in_full(value)}": {"at": value} for value in values}
    ends, groups = [-np.inf, *sorted(values), np.inf], {}
    for low, high in pairwise(ends):
        text = f"{_brief(low)} < {name} ≤ {_brief(high)}".removeprefix("-inf < ")
        groups[text.removesuffix(" ≤ inf")] = {"beyond": low, "up_to": high}
    return groups


def estimators(
    estimates: Iterable[Estimate] | Mapping[str, Estimate], ax: Axes | None = None, *, t: Any = None
) -> Axes:
    """Draw S(s, t) along s for several estimates, to compare them.

    If all have the same groups, each group has a panel. Otherwise any groups are pooled.

    Parameters
    ----------
    estimates : list or dict of Estimate
        The legend has their methods, or the keys of the dict.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    t : float, optional
        The time on the second axis. The default is the median observed time, or −inf for a
        covariate of labels or vectors.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> ax = bs.plot.estimators([fit, bs.dabrowska(fit.sample)], t=30, ax=Figure().add_subplot())
    """
    if not isinstance(estimates, Iterable) or not (every := list(_values(estimates))):
        raise DataError("plot.estimators needs a list or a dict of one or more estimates.")
    for estimate in every:
        style.require(estimate, Estimate, "estimators")
        style.require_plane(estimate.sample, "estimators")
    keys = estimates if isinstance(estimates, Mapping) else [each.method for each in every]
    sample, names = every[0].sample, list(map(str, keys))
    groups = sample.groups if len({each.sample.groups for each in every}) == 1 else ()
    (ax, each), t = titled(groups, ax), _median(sample) if t is None else t
    beyond = f"joint survival, {sample.names[1]} > {_brief(t)}".replace("> -inf", "unrestricted")
    for k, panel in enumerate(each):
        entries = []
        for name, whole, line in zip(names, every, style.line_styles(), strict=False):
            estimate = whole[groups[k]] if groups else whole
            times = step_times(estimate, 0, MOST_STEPS)
            entries.append((draw_steps(panel, times, estimate.survival(times, t), **line), name))
        finish(panel, sample, sample.names[0], beyond, entries)
    return ax


def _values(estimates: Iterable[Any]) -> Iterable[Any]:
    return estimates.values() if isinstance(estimates, Mapping) else estimates


def _median(sample: Sample) -> float:
    if sample.levels is not None:
        return -np.inf
    return float(quantiles(sample.left[1], sample.weights, 0.5))


def _brief(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else in_full(value)
