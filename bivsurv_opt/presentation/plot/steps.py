"""What all plots of survival curves share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bivsurv_opt.analysis.joint import has_states
from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.window import Window
from bivsurv_opt.samples.sample import Sample

MOST_STEPS = 1000


def step_times(estimate: Estimate, axis: int, most: int) -> Floats:
    """The estimate's steps and the data's, on to the end of follow-up."""
    # A progression and a gap can sum to a time that nobody was followed to.
    window = Window.of(estimate.sample if has_states(estimate) else estimate)
    steps = window.steps(estimate, axis, most)
    return np.append(steps[steps < window.high[axis]], window.high[axis])


def draw_steps(ax: Axes, times: Floats, values: Floats, **line: Any) -> Line2D:
    """A right-continuous step function."""
    return ax.plot(times, values, drawstyle="steps-post", **line)[0]


def finish(ax: Axes, sample: Sample, x: str, y: str, entries: list[tuple[Any, str]]) -> None:
    """Name the axes, the curves and the population."""
    style.note_population(ax, sample)
    style.label(ax, x, y)
    style.legend(ax, entries)
