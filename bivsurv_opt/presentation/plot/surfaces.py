"""The survival surface, and how far the data leave it open."""

from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers, require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.modeling.functionals import Survival
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import panels, titled
from bivsurv_opt.presentation.plot.window import Window
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.sample import AXES, Sample
from bivsurv_opt.waiting import waiting

MOST_STEPS = 300
MOST_STEPS_IN_3D = 40
BOUNDED_TIMES = 8
_ROUNDING = 1e-6


class Tiles(NamedTuple):
    """S as a table: `values[i, j]` holds from (s[i], t[j]) up to (s[i + 1], t[j + 1])."""

    s: Floats
    t: Floats
    values: Floats

    @classmethod
    def of(
        cls, estimate: Estimate, most: int = MOST_STEPS, window: Window | None = None
    ) -> "Tiles":
        window = window or Window.of(estimate)
        s, t = (window.steps(estimate, axis, most) for axis in AXES)
        values = estimate.distribution.survival(s[:, None], t).round(9)  # so that 1 is not 1 + ε
        return cls(np.append(s, window.high[0]), np.append(t, window.high[1]), values)


def survival(
    estimate: Estimate,
    ax: Axes | None = None,
    *,
    kind: Literal["heatmap", "contour", "steps"] = "heatmap",
) -> Axes:
    """Draw the joint survival function S(s, t) = P(T1 > s, T2 > t).

    Every step is drawn, up to 300 on each axis, or 40 in three dimensions. Past that, S is exact at
    the lower corner of each tile.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    kind : {"heatmap", "contour", "steps"}, default "heatmap"
        ``"steps"`` is a surface in three dimensions, and needs axes with ``projection="3d"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> bs.plot.survival(fit, ax=Figure().add_subplot()).get_xlabel()
    'first infection'
    """
    style.require(estimate, Estimate, "survival")
    style.require_plane(estimate.sample, "survival")
    require_choice("kind", kind, ("heatmap", "contour", "steps"))
    _require_order(estimate.sample)
    ax, parts = panels(estimate, ax, "3d" if kind == "steps" else None)
    window, most = Window.of(estimate), MOST_STEPS_IN_3D if kind == "steps" else MOST_STEPS
    tiled = [Tiles.of(part, most, window) for part, _ in parts]
    scale = colour_scale(*tiled)
    draw = {"heatmap": _heat_map, "contour": _contours, "steps": _staircase}[kind]
    for tiles, (_, panel) in zip(tiled, parts, strict=True):
        draw(panel, tiles, scale)
        style.note_population(panel, estimate.sample)
        window.frame(panel)
    return ax


def heat_map(tiles: Tiles, window: Window, scale: dict[str, Any], ax: Axes) -> Axes:
    """`survival`'s default picture, from tiles that the caller has."""
    _heat_map(ax, tiles, scale)
    window.frame(ax)
    return ax


def _heat_map(ax: Axes, tiles: Tiles, scale: dict[str, Any]) -> None:
    s, t, values = tiles
    mesh = ax.pcolormesh(s, t, values.T, cmap=style.SEQUENTIAL, **scale)
    mesh.set_rasterized(True)
    style.colour_bar(ax, mesh, "joint survival")


def colour_scale(*tiled: Tiles) -> dict[str, Any]:
    """The range of S: narrow under heavy censoring, and past [0, 1] for some closed forms."""
    values = np.concatenate([tiles.values.ravel() for tiles in tiled])
    return {"vmin": min(values.min(), 0.99), "vmax": max(values.max(), 1)}


def _contours(ax: Axes, tiles: Tiles, scale: dict[str, Any]) -> None:
    levels, grid = MaxNLocator(10).tick_values(**scale), _treads(tiles)
    bands = ax.contourf(*grid, levels, cmap=style.SEQUENTIAL)
    ax.contour(*grid, levels[1:-1], colors="white", linewidths=0.6)
    style.colour_bar(ax, bands, "joint survival")


def _staircase(ax: Any, tiles: Tiles, scale: dict[str, Any]) -> None:
    ax.plot_surface(*_treads(tiles), rstride=1, cstride=1, cmap=style.SEQUENTIAL, **scale)
    ax.set_zlim(scale["vmin"], scale["vmax"])
    ax.zaxis.set_rotate_label(False)
    ax.set_zlabel("joint survival", rotation=90)
    ax.view_init(elev=25, azim=40)  # from the far corner, where the steps face the viewer
    ax.set_box_aspect(None, zoom=0.9)


def _treads(tiles: Tiles) -> tuple[Floats, Floats, Floats]:
    """All four corners of every tile, so that what is drawn between them is flat or upright."""
    s, t = np.meshgrid(tiles.s.repeat(2)[1:-1], tiles.t.repeat(2)[1:-1], indexing="ij")
    return s, t, tiles.values.repeat(2, axis=0).repeat(2, axis=1)


def bounds(
    fit: Fit, ax: Axes | None = None, *, s: ArrayLike | None = None, t: ArrayLike | None = None
) -> Axes:
    """Draw the width of `fit.bounds` on S, which shows what the data leave open.

    Parameters
    ----------
    fit : Fit
        A solved problem.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    s, t : array_like, optional
        The times on each axis; by default eight, evenly spaced. Each pair of times costs two linear
        programs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> ax = bs.plot.bounds(fit, s=[30, 150], t=[30, 150], ax=Figure().add_subplot())
    """
    style.require(fit, Fit, "bounds")
    require_pair("plot.bounds", fit.sample.lifetimes, "Use fit.bounds, or fit sample.pair(i, j)")
    _require_order(fit.sample)
    window = Window.of(fit)
    first, second = _centres(window, 0, s), _centres(window, 1, t)
    (ax, each), whole = titled(fit.sample.groups, ax), Survival(first[:, None], second)
    asked = [whole.within(label) for label in fit.sample.groups] or [whole]
    with waiting("Finding the bounds"):
        widths = np.array([highest - lowest for lowest, highest in map(fit.bounds, asked)])
    edges = [_edges(window, axis, times) for axis, times in enumerate((first, second))]
    top = widths.max() if widths.max() > _ROUNDING else 1
    for own, panel in zip(widths, each, strict=True):
        mesh = panel.pcolormesh(*edges, own.T, cmap="Blues", vmin=0, vmax=top)
        panel.plot(*np.meshgrid(first, second), ".", color=style.GREY, markersize=2)
        style.colour_bar(panel, mesh, "width of the bounds on joint survival")
        window.frame(panel)
    return ax


def _centres(window: Window, axis: int, given: ArrayLike | None) -> Floats:
    if given is None:
        ends = window.low[axis, 0], window.high[axis, 0]
        return np.linspace(*ends, 2 * BOUNDED_TIMES + 1)[1::2]
    times = np.unique(as_numbers(given, "st"[axis]))
    if not len(times) or np.isinf(times).any():
        raise DataError(f"{'st'[axis]} is {given!r}. Give one or more finite times.")
    return times


def _edges(window: Window, axis: int, times: Floats) -> Floats:
    low, high = min(window.low[axis, 0], times[0]), max(window.high[axis, 0], times[-1])
    return np.r_[low, (times[1:] + times[:-1]) / 2, high]


def has_surface(sample: Sample) -> bool:
    """Whether there are two axes, and the second has an order, which vectors lack."""
    return sample.lifetimes == 2 and (sample.levels is None or sample.levels.ndim == 1)


def _require_order(sample: Sample) -> None:
    if not has_surface(sample):
        raise DataError("A covariate of vectors has no surface. Use bs.plot.conditional.")
