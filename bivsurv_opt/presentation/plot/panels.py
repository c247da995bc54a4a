"""Room for each group of a plot that fills its axes."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from matplotlib.axes import Axes

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.samples.sample import Sample

MOST_PANELS, MOST_ABREAST = 12, 3
WIDTH, HEIGHT = 12, 4  # inches, of a row of panels
LONGEST_TITLE = 32

Source = TypeVar("Source", bound=Sample | Estimate)


def shape_of(count: int) -> tuple[int, int]:
    """The rows and columns of this many panels.

    >>> shape_of(3), shape_of(4), shape_of(7)
    ((1, 3), (2, 2), (3, 3))
    """
    rows = math.ceil(count / MOST_ABREAST)
    return rows, math.ceil(count / rows)


def size_of(count: int) -> tuple[float, float]:
    """The width and height of a figure for this many panels."""
    return WIDTH, HEIGHT * shape_of(count)[0]


def grid_in(whole: Axes, shape: tuple[int, int]) -> Any:
    """A grid of this many rows and columns in place of some axes, which are left blank."""
    whole.set_axis_off()
    if (room := whole.get_subplotspec()) is not None:
        return room.subgridspec(*shape)
    left, bottom, right, top = whole.get_position().extents
    return whole.figure.add_gridspec(*shape, left=left, bottom=bottom, right=right, top=top)


def divided(ax: Axes | None, count: int, projection: str | None = None) -> tuple[Axes, list[Axes]]:
    """The axes, left blank, and this many panels in their place. One panel is the axes itself."""
    whole = style.axes(ax, projection)
    if count == 1:
        return whole, [whole]
    figure, shape = whole.figure, shape_of(count)
    if ax is None:
        figure.set_size_inches(size_of(count))
    grid = grid_in(whole, shape)
    return whole, [figure.add_subplot(grid[k], projection=projection) for k in range(count)]


def titled(
    labels: Sequence[str], ax: Axes | None, projection: str | None = None
) -> tuple[Axes, list[Axes]]:
    """The axes, and a panel under each label; without labels, the axes as their only panel."""
    if len(labels) > MOST_PANELS:
        raise DataError(
            f"There are {len(labels):,} groups, and this plot has room for {MOST_PANELS}. Draw one "
            f"at a time, as with fit[{labels[0]!r}] or sample.within({labels[0]!r})."
        )
    whole, each = divided(ax, max(len(labels), 1), projection)
    for label, panel in zip(labels, each, strict=False):
        panel.set_title(style.wrapped(label, LONGEST_TITLE), parse_math=False, fontweight="bold")
    return whole, each


def panels(
    source: Source, ax: Axes | None, projection: str | None = None
) -> tuple[Axes, list[tuple[Source, Axes]]]:
    """The axes, and each group's sample or estimate with its panel."""
    given: Any = source
    is_estimate = isinstance(source, Estimate)
    labels = (given.sample if is_estimate else given).groups
    whole, each = titled(labels, ax, projection)
    parts = [given[label] if is_estimate else given.within(label) for label in labels]
    return whole, list(zip(parts or [source], each, strict=True))
