"""Sequences of solves and of iterations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.special import chdtri

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.arguments import require_alpha
from bivsurv_opt.likelihoods import sweep as sweeping
from bivsurv_opt.modeling.functionals import Functional, require_functional
from bivsurv_opt.presentation.plot import style

_TANGENT = 0.35  # of the distance between values, on each side


def sweep(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the objective along a sweep, with each dual as a tangent to it.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `bs.sweep`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(s=bs.Survival(30, 30) == 0.5)
    >>> ax = bs.plot.sweep(bs.sweep(problem, "s", [0.4, 0.5, 0.6]), ax=Figure().add_subplot())
    """
    style.require(table, pd.DataFrame, "sweep")
    if not {"objective", "dual"} <= set(table):
        raise DataError("plot.sweep needs the columns objective and dual, as bs.sweep gives them.")
    ax, table = style.axes(ax), table.sort_index()
    values, objective = table.index.to_numpy(), table["objective"].to_numpy()
    entries = _curve(ax, values, objective, "optimum")
    reach = _TANGENT * np.ptp(values) / max(len(values) - 1, 1) * np.array([[-1], [1]])
    tangents = ax.plot(values + reach, objective + reach * table["dual"].to_numpy(), style.ORANGE)
    style.label(ax, str(table.index.name), "objective")
    style.legend(ax, [*entries, (tangents[0], "dual, as a slope")])
    return ax


def profile(
    fit: Fit,
    functional: Functional,
    values: ArrayLike,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
) -> Axes:
    """Draw twice the log-likelihood that is lost by fixing a functional at each value.

    The curve meets the χ² line at the ends of `bs.likelihood_ratio_interval`.

    Parameters
    ----------
    fit : Fit
        A solved problem.
    functional : Functional
        One quantity, such as ``bs.Survival(30, 30)``.
    values : array_like
        The values at which to fix it. Each takes one solve.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    alpha : float, default 0.05
        One minus the confidence level.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> ax = bs.plot.profile(fit, bs.Survival(30, 30), [0.4, 0.6], ax=Figure().add_subplot())
    """
    style.require(fit, Fit, "profile")
    require_alpha(alpha)
    if require_functional(functional).shape:
        raise DataError("A profile is of one functional, not an array of them. Index the array.")
    name = f"{functional} "  # no keyword of the user's has a space
    problem = fit.problem.subject_to(**{name: functional == fit.value(functional)})
    table = sweeping.sweep(problem, name, values, warm_start=fit).sort_index()
    ax, loss = style.axes(ax), 2 * (fit.objective - table["objective"].to_numpy())
    entries = _curve(ax, table.index.to_numpy(), loss, "profile")
    limit = ax.axhline(chdtri(1, alpha), color=style.VERMILION, linestyle="--")
    best = ax.axvline(fit.value(functional), color=style.GREY, linestyle=":")
    style.label(ax, str(functional), "likelihood-ratio statistic")
    style.legend(ax, [*entries, (limit, f"{100 * (1 - alpha):g}% limit"), (best, "estimate")])
    return ax


def _curve(ax: Axes, values: Floats, heights: Floats, name: str) -> list[tuple[Any, str]]:
    """A line through the feasible values, and crosses along the foot for the others."""
    feasible = np.isfinite(heights)
    entries = [(ax.plot(values[feasible], heights[feasible], "o-", c=style.BLUE, ms=4)[0], name)]
    if len(failed := values[~feasible]):
        foot = np.full(len(failed), 0.03)
        crosses = ax.plot(failed, foot, "x", c=style.VERMILION, transform=ax.get_xaxis_transform())
        entries.append((crosses[0], "infeasible"))
    return entries


def convergence(fits: Fit | Sequence[Fit], ax: Axes | None = None) -> Axes:
    """Draw the certificate's gap for each observation by iteration, with the tolerance.

    Parameters
    ----------
    fits : Fit or list of Fit
        The solves to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> bs.plot.convergence(fit, ax=Figure().add_subplot()).get_xlabel()
    'iteration'
    """
    every: list[Any] = list(fits) if isinstance(fits, list | tuple) and fits else [fits]
    for fit in every:
        style.require(fit, Fit, "convergence")
    ax, entries = style.axes(ax), []
    ax.set_yscale("log", nonpositive="mask")
    for fit, line in zip(every, style.line_styles(), strict=False):
        gap = fit.history["gap"].abs()
        (curve,) = ax.plot(gap.index, gap, marker="o" if len(gap) < 60 else "", ms=3, **line)
        ax.axhline(fit.certificate.tol, color=line["color"], linestyle=":", lw=0.8)
        entries.append((curve, f"{fit.method}, {fit.solver}, tol {fit.certificate.tol:g}"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.label(ax, "iteration", "gap for each observation")
    style.legend(ax, entries)
    return ax
