"""Further cells inside the tails, with which bounds show that the data do not place that mass."""

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.support.grid import Times, finite_union
from bivsurv_opt.support.illness.paths import Paths, thinned

SOON = 1e-9  # of the largest time: far more than a tie, and far less than any real wait
MOST_WAITS = 64  # in one tail, however many times are asked about


def opened(paths: Paths, cuts: Times) -> Paths:
    """The paths, with each tail's mass free to die at once or on either side of any cut.

    Whoever is still well at the end may also progress then, so each such time is a new stratum.
    """
    strata, last, asked = paths.strata, paths.followed[-1], finite_union(*cuts)
    soon = SOON * (np.abs(np.r_[strata.times[:1], paths.followed, asked]).max() or 1.0)
    lines = []
    for line in range(paths.diagonal):
        # With these gaps the first of a stratum's deaths passes a cut, or the last just meets it.
        times = strata.times[strata.span(line)]
        gaps = np.append(cuts[1] - times[0] + soon, cuts[1] - times[-1])
        own = paths.waits[paths.span(line)][:-1]
        lines.append(np.append(own, _after(paths.followed[line], gaps, soon)))
    later = _after(last, np.append(asked, asked + soon), soon)
    lines += [_after(0.0, later - time, soon / 2) for time in later]
    lines.append(np.append(paths.waits[paths.span(paths.diagonal)][:-1], later))
    followed = np.r_[paths.followed[:-1], np.zeros(len(later)), last]
    return Paths.in_lines(strata.followed_by(later), lines, followed)


def _after(limit: float, waits: Floats, soon: float) -> Floats:
    return thinned(np.unique(np.append(waits[waits > limit + soon], limit + soon)), MOST_WAITS)
