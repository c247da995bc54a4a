"""Colours, labels and legends. Names are drawn as they are spelled, never as mathtext."""

import textwrap
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bivsurv_opt.errors import DataError
from bivsurv_opt.presentation.wording import printable
from bivsurv_opt.samples.entry import population_in_words
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.sample import Sample

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#888888"
SEQUENTIAL = "viridis"
LONGEST_LABEL, LONGEST_ENTRY, MOST_LINES = 56, 44, 4  # letters in a line; lines in a name
ABREAST_IN_PANEL = 24  # letters in a name, up to which a panel has room for two columns


def axes(ax: Axes | None, projection: str | None = None) -> Any:
    """The user's axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt  # which a caller that brings its own axes need not load

        return plt.figure(layout="constrained").add_subplot(projection=projection)
    if not isinstance(ax, Axes):
        raise DataError(f"ax is {ax!r}. Give one Matplotlib Axes, and other options by keyword.")
    if projection and ax.name != projection:
        raise DataError(f"This plot needs axes made with projection={projection!r}.")
    return ax


def require(value: Any, kind: type, plot: str) -> None:
    """Refuse to plot anything but this kind of object."""
    if not isinstance(value, kind):
        raise DataError(f"plot.{plot} needs the type {kind.__name__}, not {type(value).__name__}.")


def require_plane(sample: Sample, plot: str) -> None:
    """Refuse to draw three or more lifetimes in the plane."""
    cure = "Give it the .pair(i, j) of an estimate or a sample, or use plot.pairs"
    require_pair(f"plot.{plot}", sample.lifetimes, cure)


def line_styles() -> Iterator[dict[str, Any]]:
    """Lines that differ in both colour and dashes, so that they survive printing in grey."""
    colours = cycle([BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK])
    for colour, dashes in zip(colours, cycle(["-", "--", "-.", ":"]), strict=False):
        yield {"color": colour, "linestyle": dashes}


def wrapped(name: str, width: int) -> str:
    """A name on as many lines as it needs, so that it does not crowd out the plot."""
    text = printable(name)
    if len(text) <= width:
        return text
    return textwrap.fill(text, width, max_lines=MOST_LINES, placeholder="…")


def label(ax: Axes, x: str, y: str) -> None:
    """Name both axes."""
    ax.set_xlabel(wrapped(x, LONGEST_LABEL), parse_math=False)
    ax.set_ylabel(wrapped(y, LONGEST_LABEL), parse_math=False)


def note_population(ax: Axes, sample: Sample) -> None:
    """With late entry, say in a corner whom the plot describes."""
    ages = () if sample.entry is None else sample.entry.min(axis=1)
    if len(ages) and (words := population_in_words(sample.names, np.asarray(ages))):
        look: dict[str, Any] = {
            "xycoords": "axes fraction",
            "fontsize": "small",
            "parse_math": False,
        }
        backing = {"color": "white", "alpha": 0.8, "lw": 0, "pad": 1.5}
        ax.annotate(wrapped(f"given {words}", LONGEST_ENTRY), (0.02, 0.02), bbox=backing, **look)


def legend(ax: Axes, entries: list[tuple[Any, str]], *, above: bool = False) -> None:
    """A legend of artists and their names: in a corner, or above a plot that fills the axes."""
    place: dict[str, Any] = {"loc": "best", "framealpha": 0.85, "edgecolor": "none"}
    if above:
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
        place |= {"borderaxespad": 0.1, "columnspacing": 1.0, "handlelength": 1.2}
        place["ncols"] = len(entries) if sum(len(name) for _, name in entries) < 30 else 2
        if max(len(name) for _, name in entries) > (
            ABREAST_IN_PANEL if ax.get_title() else LONGEST_ENTRY
        ):
            place["ncols"] = 1
    # The names are set afterwards, since Matplotlib would skip one that starts with "_".
    box = ax.legend([each for each, _ in entries], [" "] * len(entries), fontsize="small", **place)
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=wrapped(name, LONGEST_ENTRY), parse_math=False)
    if above and ax.get_title():  # which would otherwise lie under the legend
        height = box.get_window_extent().height * 72 / ax.figure.dpi
        ax.set_title(ax.get_title(), pad=height + 4, fontweight=ax.title.get_fontweight())


def colour_bar(ax: Axes, artist: Any, name: str) -> None:
    """A scale for the colours of an artist."""
    ax.figure.colorbar(artist, ax=ax).set_label(wrapped(name, LONGEST_LABEL), parse_math=False)
