"""The part of the plane that a plot shows, with a strip along its edge to stand for infinity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from bivsurv_opt.analysis.curves import thinned
from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot.style import label
from bivsurv_opt.presentation.wording import in_full, printable
from bivsurv_opt.samples.sample import Sample

MARGIN, STRIP = 0.03, 0.07  # as shares of the range of the times
MOST_TICKS = 20
MOST_LINES = 200  # of each axis, where an estimate has mass at all pairs of times


@dataclass(frozen=True, eq=False)
class Window:
    """The range of a sample's finite times. `low` and `high` have a row for each axis."""

    sample: Sample
    low: Floats
    high: Floats

    @classmethod
    def of(cls, source: Sample | Estimate) -> Window:
        """The window that holds a sample, and any further times to which constraints move mass."""
        sample = source if isinstance(source, Sample) else source.sample
        ends = np.empty((2, sample.lifetimes, 1))
        for axis in range(sample.lifetimes):
            cuts = np.empty(0) if isinstance(source, Sample) else source.distribution.cuts[axis]
            times = np.concatenate([sample.left[axis], sample.right[axis], cuts])
            ends[:, axis, 0] = _range(times[np.isfinite(times)])
        if sample.levels is not None:
            ends[:, 1, 0] = -0.5, len(sample.levels) - 0.5
        margin = MARGIN * (ends[1] - ends[0])
        return cls(sample, ends[0] - margin, ends[1] + margin)

    @property
    def edge(self) -> Floats:
        """The far side of the strip."""
        return self.high + STRIP * (self.high - self.low)

    def place(self, times: Floats) -> Floats:
        """Where to draw 2 × k times: infinity in the middle of the strip, −inf at the near edge."""
        return np.clip(times, self.low, (self.high + self.edge) / 2)

    def bins(self, times: Floats, count: int) -> Ints:
        """A number for each of 2 × k times, shared by those in one square of a count² grid."""
        line = ((self.place(times) - self.low) / (self.high - self.low) * count).astype(np.int64)
        return line[0] * 2 * count + line[1]

    def frame(self, ax: Axes, *, strips: bool = False) -> None:
        """Set the limits and the names of the axes, and shade the strips if they are in use."""
        far = self.edge if strips else self.high
        if self.sample.kind == "covariate":  # which is never censored
            far = np.array([far[0], self.high[1]])
        if strips:
            ax.axvspan(self.high[0, 0], self.edge[0, 0], color="#eeeeee", lw=0, zorder=0)
            ax.axhspan(self.high[1, 0], self.edge[1, 0], color="#eeeeee", lw=0, zorder=0)
        ax.set(xlim=(self.low[0, 0], far[0, 0]), ylim=(self.low[1, 0], far[1, 0]))
        label(ax, *self.sample.names)
        if (levels := self.sample.levels) is not None:
            shown = range(0, len(levels), -(-len(levels) // MOST_TICKS))
            ax.set_yticks(shown, [printable(in_full(levels[k])) for k in shown], parse_math=False)

    def steps(self, estimate: Estimate, axis: int, most: int) -> Floats:
        """The near edge, then the times at which S steps: all, or a spread of at most `most`."""
        observed = self.sample.right[axis]  # where Kaplan–Meier's and Turnbull's curves step
        cuts = np.union1d(estimate.distribution.cuts[axis], observed[np.isfinite(observed)])
        return np.append(self.low[axis], thinned(cuts, most))


def _range(times: Floats) -> tuple[float, float]:
    low, high = (times.min(), times.max()) if len(times) else (0.0, 0.0)
    spare = 0.0 if low < high else abs(low) / 2 or 0.5
    return low - spare, high + spare
