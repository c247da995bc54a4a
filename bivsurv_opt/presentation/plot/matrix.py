"""Every two lifetimes of an estimate, in a matrix of panels."""

from matplotlib.axes import Axes

from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import grid_in
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, draw_steps, step_times
from bivsurv_opt.presentation.plot.surfaces import Tiles, colour_scale
from bivsurv_opt.presentation.plot.window import Window
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, pairs_among
from bivsurv_opt.samples.sample import require_kind

MOST_TILES = 100  # along each side of a panel
LONGEST_NAME = 24


def matrix_size(lifetimes: int) -> tuple[float, float]:
    """The width and height of a figure for the matrix."""
    width = min(3.0 * lifetimes, 14.0)
    return width, 0.78 * width


def pairs(estimate: Estimate, ax: Axes | None = None) -> Axes:
    """Draw the joint survival of every two lifetimes, under each lifetime's own curve.

    A column's lifetime runs along the horizontal axis. Any groups are pooled.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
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
    >>> fit = bs.Campbell(bs.datasets.load_bladder()).solve()
    >>> ax = bs.plot.pairs(fit, ax=Figure().add_subplot())
    """
    style.require(estimate, Estimate, "pairs")
    require_kind(estimate.sample, "plot.pairs", "right", "interval", most=MOST_LIFETIMES)
    whole, window, count = style.axes(ax), Window.of(estimate), estimate.sample.lifetimes
    figure, grid = whole.figure, grid_in(whole, (count, count))
    if ax is None:
        figure.set_size_inches(matrix_size(count))
    names = [style.wrapped(name, LONGEST_NAME) for name in estimate.sample.names]
    limits = [(low, high) for (low,), (high,) in zip(window.low, window.high, strict=True)]

    def panel(row: int, column: int) -> Axes:
        made = figure.add_subplot(grid[row, column], xlim=limits[column])
        if row == count - 1:
            made.set_xlabel(names[column], parse_math=False)
        made.tick_params(labelbottom=row == count - 1, labelleft=column in (0, row))
        return made

    for axis in range(count):
        own, times = panel(axis, axis), step_times(estimate, axis, MOST_STEPS)
        draw_steps(own, times, estimate.value(marginal(axis + 1, times)), color=style.BLUE)
        own.set_title(names[axis], parse_math=False, fontsize="medium")
        style.note_population(own, estimate.sample)
        own.set(ylim=(0, 1.03), ylabel="survival")
    tiled = {axes: Tiles.of(estimate.pair(*axes), MOST_TILES) for axes in pairs_among(count)}
    scale = colour_scale(*tiled.values())
    for (first, second), (s, t, values) in tiled.items():
        both = panel(second - 1, first - 1)
        mesh = both.pcolormesh(s, t, values.T, cmap=style.SEQUENTIAL, rasterized=True, **scale)
        both.set_ylim(limits[second - 1])
        if first == 1:
            both.set_ylabel(names[second - 1], parse_math=False)
    corner = figure.add_subplot(grid[0, count - 1])
    corner.set_axis_off()
    bar = corner.inset_axes((0.1, 0.6, 0.8, 0.1))
    figure.colorbar(mesh, bar, orientation="horizontal", label="joint survival")
    return whole
