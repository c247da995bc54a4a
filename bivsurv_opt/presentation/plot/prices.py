"""Dual variables: of the constraints along their times, and of the cells in the plane."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import titled
from bivsurv_opt.presentation.plot.window import Window
from bivsurv_opt.presentation.wording import in_full
from bivsurv_opt.samples.lifetimes import require_pair

SQUARES = 120  # along each axis; cells closer than this would hide one another


def duals(fit: Fit, name: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a constraint's duals on its own coordinates, with the active rows filled.

    A family on pairs of times, such as `Exchangeable`, is drawn in the plane. A family that holds
    in each group has a panel for each.

    Parameters
    ----------
    fit : Fit
        A solved problem.
    name : str, optional
        The constraint. The default is every one that has a row for each time, or else the only one.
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
    >>> fit = bs.Hutson(bs.datasets.load_kidney()).solve()
    >>> bs.plot.duals(fit, "margin1", ax=Figure().add_subplot()).get_ylabel()
    'dual'
    """
    style.require(fit, Fit, "duals")
    tables = {each: _rows(fit, each) for each in _chosen(fit, name)}
    groups = fit.groups if all(has_panels(fit, each) for each in tables) else ()
    ax, each = titled(groups, ax)
    for k, panel in enumerate(each):
        own = (
            {name: _of_group(rows, groups[k]) for name, rows in tables.items()}
            if groups
            else tables
        )
        only, rows = next(iter(own.items()))
        if {"s", "t"} <= set(rows):
            _in_plane(panel, fit, only, rows)
        else:
            _along_time(panel, fit, own)
    return ax


def has_panels(fit: Fit, name: str) -> bool:
    """Whether a constraint is a family of rows in each group."""
    labels = fit.optimum.activities[name].labels
    return bool(fit.groups) and "group" in labels and len(labels) > 1


def _of_group(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    return rows[rows["group"] == label].drop(columns="group")


def _chosen(fit: Fit, name: str | None) -> list[str]:
    names = list(fit.problem.constraints)
    if not names:
        raise DataError("This fit has no constraints. Add one with subject_to, or use bs.Hutson.")
    if name is None:
        timed = [each for each in names if "time" in fit.optimum.activities[each].labels]
        if timed or len(names) == 1:
            return timed or names
    require_choice("name", name, names)
    return [str(name)]


def _rows(fit: Fit, name: str) -> pd.DataFrame:
    """The coordinates of a constraint's rows, then dual and active."""
    activity = fit.optimum.activities[name]
    table = pd.DataFrame(activity.labels or {"row": [0]})
    if fit.sample.lifetimes > 2 and len(table.columns.difference(["group", "axis", "side"])) > 1:
        table = table.filter(["group"]).assign(row=table.index)  # more times than a plot has axes
    table = table.rename(columns={"right1": "s", "right2": "t"})
    return table.assign(dual=activity.dual, active=fit.optimum.active(activity))


def _along_time(ax: Axes, fit: Fit, tables: dict[str, pd.DataFrame]) -> None:
    ax.axhline(0, color=style.GREY, lw=0.6)
    entries, styles, along = [], style.line_styles(), ""
    for name, rows in tables.items():
        *others, along = sorted(rows.columns[:-2], key=lambda column: column == "time")
        for key, part in rows.groupby(others) if others else [((), rows)]:
            where = (f", {o} {in_full(value)}" for o, value in zip(others, key, strict=True))
            entries.append((_stems(ax, part, along, next(styles)["color"]), name + "".join(where)))
    for fill, state in ((style.GREY, "active"), ("none", "slack")):
        entries.append((Line2D([], [], c=style.GREY, marker="o", mfc=fill, ls=""), state))
    style.label(ax, _axis_name(fit, list(tables), along), "dual")
    style.legend(ax, entries, above=True)


def _stems(ax: Axes, rows: pd.DataFrame, along: str, colour: str) -> Line2D:
    at, size = rows[along], float(np.clip(45 / max(len(rows), 1) ** 0.5, 2, 5))
    if pd.api.types.is_float_dtype(at):  # the row of a tail is drawn just past the last time
        finite = at[np.isfinite(at)]
        at = at.clip(upper=finite.max() + 0.05 * (finite.max() - finite.min()))
    ax.vlines(at, 0, rows["dual"], colors=colour, linewidths=0.7, alpha=size / 8)
    for active, fill in ((False, "none"), (True, "full")):
        chosen = rows["active"] == active
        marks: dict[str, Any] = {"color": colour, "markersize": size, "fillstyle": fill}
        ax.plot(at[chosen], rows["dual"][chosen], "o", markeredgewidth=0.7, **marks)
    return Line2D([], [], color=colour, lw=3)


def _axis_name(fit: Fit, names: list[str], along: str) -> str:
    """The user's own name for a coordinate, where the constraints say which lifetime they bind."""
    if along != "time":
        return {"s": fit.sample.names[0], "t": fit.sample.names[1]}.get(along, along)
    stated = (fit.problem.constraints[name] for name in names)
    axes = {
        axis for each in stated for axis in getattr(each, "axes", [getattr(each, "axis", None)])
    }
    return ", ".join(n for k, n in enumerate(fit.sample.names, 1) if k in axes or None in axes)


def _in_plane(ax: Axes, fit: Fit, name: str, rows: pd.DataFrame) -> None:
    window, active = Window.of(fit), rows["active"].to_numpy()
    times = rows[["s", "t"]].to_numpy(float).T
    (s, t), area = window.place(times), _area(len(rows))
    rims: dict[str, Any] = {"linewidths": 0.4, "edgecolors": style.GREY, "rasterized": True}
    ax.scatter(s[~active], t[~active], area / 3, facecolors="none", **rims)
    dual = rows["dual"].to_numpy()[active]
    scale = CenteredNorm(halfrange=np.abs(dual).max(initial=0) or 1)
    marks = ax.scatter(s[active], t[active], area, dual, cmap="PuOr", norm=scale, **rims)
    style.colour_bar(ax, marks, f"dual of {name}")
    window.frame(ax, strips=bool((times == np.inf).any()))


def reduced_costs(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw each cell's reduced cost, which is 0 where there is mass and negative elsewhere.

    A cell is drawn at its upper corner, and tails lie in the grey strip. Where cells would overlap,
    the most negative is drawn.

    Parameters
    ----------
    fit : Fit
        A solved problem.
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
    >>> ax = bs.plot.reduced_costs(fit, ax=Figure().add_subplot())
    """
    style.require(fit, Fit, "reduced_costs")
    require_pair("plot.reduced_costs", fit.sample.lifetimes, "Read fit.duals['reduced_cost']")
    (ax, each), window = titled(fit.groups, ax), Window.of(fit)
    if not fit.groups:  # which may have too many cells for a table
        (solved,) = fit.optimum.components.values()
        corners, costs = solved.compiled.support.regions()[1], solved.prices()[1]
        _costs(ax, window, corners, costs, costs.min())
        return ax
    table = fit.duals["reduced_cost"].reset_index()
    for label, panel in zip(fit.groups, each, strict=True):
        own = _of_group(table, label)[["right1", "right2", "reduced_cost"]].to_numpy().T
        _costs(panel, window, own[:2], own[2], table["reduced_cost"].min())
    return ax


def _costs(ax: Axes, window: Window, corners: Floats, costs: Floats, lowest: float) -> None:
    shown = pd.Series(costs).groupby(window.bins(corners, SQUARES)).idxmin().to_numpy()
    shown = shown[np.argsort(-costs[shown])]
    s, t = window.place(corners[:, shown])
    scale: dict[str, Any] = {"vmin": min(lowest, -1), "vmax": 0, "cmap": "viridis_r"}
    marks = ax.scatter(
        s, t, _area(len(s)), costs[shown], marker="s", lw=0, rasterized=True, **scale
    )
    style.colour_bar(ax, marks, "reduced cost")
    window.frame(ax, strips=bool(np.isinf(corners).any()))


def _area(count: int) -> float:
    return float(np.clip(500 / max(count, 1) ** 0.5, 6, 50))
