"""The report's pictures, as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bivsurv_opt.analysis.contrasts import parts_of
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot.matrix import matrix_size, pairs
from bivsurv_opt.presentation.plot.panels import MOST_PANELS, size_of
from bivsurv_opt.presentation.plot.surfaces import Tiles, colour_scale, heat_map
from bivsurv_opt.presentation.plot.window import Window
from bivsurv_opt.presentation.wording import in_full
from bivsurv_opt.samples.sample import Sample

Size = tuple[float, float]

SIZE, SMALL = (5.6, 4.4), (4.2, 3.5)  # inches
MOST_MATRICES = 4
MOST_TILES = 150  # along each side of a surface
# Text stays text, for the browser to draw in any script, and the same input gives the same bytes.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "bivsurv"}


@dataclass(frozen=True)
class Picture:
    """An image's data address, and its axes' left, bottom, width and height as shares of it."""

    address: str
    box: tuple[float, ...]
    is_wide: bool


def picture(
    draw: Callable[..., Axes],
    *subjects: Any,
    size: Size = SIZE,
    labels: Mapping[str, str] | None = None,
    **options: Any,
) -> Picture:
    """A plot as SVG, whatever Matplotlib style and back end are in use.

    `labels` has the text to put in place of an axis's own.
    """
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, svg = Figure(size, layout="constrained"), io.BytesIO()
        ax = draw(*subjects, ax=figure.add_subplot(), **options)
        for each in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
            each.label.set_text((labels or {}).get(each.label.get_text(), each.label.get_text()))
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    encoded = base64.b64encode(svg.getvalue()).decode()
    return Picture(
        f"data:image/svg+xml;base64,{encoded}", ax.get_position().bounds, size[0] > SIZE[0]
    )


def of_each_group(
    draw: Callable[..., Axes], source: Sample | Estimate, *more: Any, **options: Any
) -> Picture | None:
    """A plot that has a panel for each group, unless there are too many."""
    count = len((source if isinstance(source, Sample) else source.sample).groups)
    size = size_of(count) if count > 1 else SIZE
    return picture(draw, source, *more, size=size, **options) if count <= MOST_PANELS else None


def apart(
    draw: Callable[..., Axes], estimate: Estimate, **options: Any
) -> list[tuple[Picture, str]]:
    """A small picture for each group with its label, so that a narrow window can stack them."""
    if not estimate.groups:
        return [(picture(draw, estimate, **options), "")]
    groups = estimate.groups if len(estimate.groups) <= MOST_PANELS else ()
    return [(picture(draw, estimate[g], size=SMALL, **options), g) for g in groups]


def matrices(estimate: Estimate, labels: Mapping[str, str]) -> list[tuple[str, Picture]]:
    """The matrix of pairs after each group's label, or the pooled one if groups are many."""
    groups = estimate.groups if len(estimate.groups) <= MOST_MATRICES else ()
    parts = [(label, estimate[label]) for label in groups] or [("", estimate)]
    size = matrix_size(estimate.sample.lifetimes)
    return [(label, picture(pairs, part, size=size, labels=labels)) for label, part in parts]


def surface(estimate: Estimate, labels: Mapping[str, str]) -> dict[str, Any]:
    """The heat map of S in each group; or one, with the values that the page's script reads off."""
    window, groups = Window.of(estimate), estimate.groups
    if len(groups) > MOST_PANELS:
        return {"pictures": [], "table": None}
    tiled = [Tiles.of(part, MOST_TILES, window) for part in parts_of(estimate)]
    scale, size = colour_scale(*tiled), SMALL if groups else SIZE
    maps = [picture(heat_map, each, window, scale, size=size, labels=labels) for each in tiled]
    table = None if groups else _surface_values(tiled[0], estimate.sample)
    return {"pictures": list(zip(maps, groups or [""], strict=True)), "table": table}


def _surface_values(tiles: Tiles, sample: Sample) -> dict[str, Any]:
    levels = sample.levels
    corners = [[in_full(time) for time in (-float("inf"), *edges[1:-1])] for edges in tiles[:2]]
    if levels is not None:
        corners[1][1:] = [str(levels[int(position)]) for position in tiles.t[1:-1]]
    return {
        "names": sample.names,
        "edges": [((edges - edges[0]) / (edges[-1] - edges[0])).tolist() for edges in tiles[:2]],
        "corners": corners,
        "values": (tiles.values.round(4) + 0.0).tolist(),
    }
