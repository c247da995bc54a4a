"""The states of progression and death over time."""

import numpy as np
from matplotlib.axes import Axes

from bivsurv_opt.analysis.contrasts import parts_of
from bivsurv_opt.analysis.times import span_of
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.states import require_states
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import panels
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, step_times

BANDS = {
    "well": ("well", style.BLUE),
    "ill": ("alive after progression", style.ORANGE),
    "dead": ("dead", "#dddddd"),
}


def states(estimate: Estimate, ax: Axes | None = None) -> Axes:
    """Draw the probabilities of being well, ill and dead, stacked, up to the end of follow-up.

    The top of the lowest band is progression-free survival, and the top of the next is overall
    survival.

    Parameters
    ----------
    estimate : Estimate
        A fit of `IllnessDeath`, or the result of `aalen_johansen`.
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
    >>> fit = bs.IllnessDeath(bs.datasets.load_colon()).solve()
    >>> bs.plot.states(fit, ax=Figure().add_subplot()).get_ylabel()
    'probability'
    """
    style.require(estimate, Estimate, "states")
    require_states(parts_of(estimate)[0].distribution, estimate.method)
    ax, parts = panels(estimate, ax)
    sample = estimate.sample
    start, end = min(span_of(sample, 0)[0], sample.left.min()), sample.left.max()
    for part, panel in parts:
        _draw(panel, part, start)
        if start < end:
            panel.set_xlim(start, end)
    return ax


def _draw(ax: Axes, estimate: Estimate, start: float) -> None:
    end = estimate.sample.left.max()
    steps = np.concatenate([step_times(estimate, axis, MOST_STEPS) for axis in (0, 1)])
    times = np.union1d([start, end], steps[(start < steps) & (steps < end)])
    table = estimate.states(times)
    names, colours = zip(*BANDS.values(), strict=True)
    bands = ax.stackplot(times, table[list(BANDS)].to_numpy().T, colors=colours, step="post", lw=0)
    ax.set_ylim(0, 1)
    style.label(ax, "time", "probability")
    style.note_population(ax, estimate.sample)
    style.legend(ax, list(zip(bands, names, strict=True)), above=True)
