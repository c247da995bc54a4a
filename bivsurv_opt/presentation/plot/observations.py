"""The data as boxes in the plane, and the regions to which an estimate gives mass."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import panels
from bivsurv_opt.presentation.plot.window import MOST_LINES, Window
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.atoms import Atoms

CROWD = 100  # past this many marks, each is drawn smaller and fainter
PIXELS = 600  # boxes whose corners agree on a grid this fine are drawn once


def data(source: Sample | Estimate, ax: Axes | None = None) -> Axes:
    """Draw each observation as a point, a ray, a quadrant or a rectangle.

    The colour says which times are censored. A quadrant is drawn as its two edges, and a right-
    censored time runs into the grey strip.

    Parameters
    ----------
    source : Sample or Estimate
        The data. Given an estimate, the upper corner of each region with mass is ringed too.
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
    >>> bs.plot.data(bs.datasets.load_kidney(), ax=Figure().add_subplot()).get_xlabel()
    'first infection'
    """
    sample = source.sample if isinstance(source, Estimate) else source
    style.require(sample, Sample, "data")
    style.require_plane(sample, "data")
    (ax, parts), window = panels(source, ax), Window.of(source)
    for part, panel in parts:
        _draw_all(panel, window, part)
    return ax


def _draw_all(ax: Axes, window: Window, source: Sample | Estimate) -> None:
    sample = source.sample if isinstance(source, Estimate) else source
    (first, second), bounded = sample.names, np.isfinite(sample.right).T
    patterns = {
        (False, False): (style.GREEN, "both censored"),
        (False, True): (style.BLUE, f"{first} censored"),
        (True, False): (style.ORANGE, f"{second} censored"),
        (True, True): (style.INK, "both bounded" if sample.kind == "interval" else "exact"),
    }
    entries: list[tuple[Any, str]] = []
    for pattern, (colour, name) in patterns.items():
        if (rows := (bounded == pattern).all(axis=1)).any():
            key = _draw(ax, window, sample.left[:, rows], sample.right[:, rows], colour)
            entries.insert(0, (key, f"{name} ({sample.weights[rows].sum():,.10g})"))
    if isinstance(source, Estimate):
        entries.append((_ring(ax, window, source.distribution.sketch(MOST_LINES)), "support"))
    window.frame(ax, strips=bool(np.isinf(window.sample.right).any()))
    style.legend(ax, entries, above=True)


def _draw(ax: Axes, window: Window, left: Floats, right: Floats, colour: str) -> Any:
    """Draw the boxes of one pattern, and return its key for the legend."""
    near, far = (window.bins(ends, PIXELS) for ends in (left, right))
    distinct = np.unique(near * (far.max() + 1) + far, return_index=True)[1]
    left, right = left[:, distinct], right[:, distinct]
    (a, c), (b, d) = window.place(left), window.place(right)
    fade, is_point, is_wide = _fade(len(a)), (left == right).all(axis=0), (left < right).all(axis=0)
    ink: dict[str, Any] = {"color": colour, "rasterized": fade < 1}
    dots: dict[str, Any] = ink | {"lw": 0, "alpha": 0.4 + 0.6 * fade}
    ax.scatter(a[is_point], c[is_point], 2 + 12 * fade, zorder=3, **dots)
    if is_point.all():
        return Line2D([], [], color=colour, marker="o", markersize=4, linestyle="")
    outlines = np.array([[a, d], [a, c], [b, c], [b, d]]).transpose(2, 0, 1)
    # A crowd of quadrants would hide the rays, which say more.
    opacity = max(fade**2, 0.015) if np.isinf(right).all() else fade
    lines = ink | {"linewidths": 0.5 + 0.5 * fade, "alpha": 0.8 * opacity}
    is_closed = is_wide & np.isfinite(right).any(axis=0)
    ax.add_collection(LineCollection(list(outlines[~is_closed, :3]), **lines))
    ax.scatter(a[~is_closed], c[~is_closed], 1 + 5 * fade, **dots)
    rectangles = list(outlines[is_closed][:, [0, 1, 2, 3, 0]])
    ax.add_collection(LineCollection(rectangles, **lines))
    ax.add_collection(PolyCollection(rectangles, lw=0, alpha=max(0.08 * fade, 0.01), **ink))
    return Patch(color=colour, alpha=0.5) if rectangles else Line2D([], [], color=colour)


def _ring(ax: Axes, window: Window, atoms: Atoms) -> Line2D:
    distinct = np.unique(window.bins(atoms.right, PIXELS // 4), return_index=True)[1]
    (s, t), fade = window.place(atoms.right[:, distinct]), _fade(len(distinct))
    rings: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": style.VERMILION,
        "rasterized": fade < 1,
    }
    ax.scatter(s, t, 45 * fade, linewidths=0.2 + 0.7 * fade, zorder=4, **rings)
    return Line2D([], [], color=style.VERMILION, marker="o", fillstyle="none", linestyle="")


def _fade(count: int) -> float:
    return min(1.0, (CROWD / count) ** 0.5)
