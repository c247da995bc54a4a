"""Where an estimated survival function goes up."""

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.lifetimes import time_names
from bivsurv_opt.support.atoms import ROUNDING


def rises_on_grid(cuts: tuple[Floats, ...], survival: Floats) -> pd.DataFrame:
    """The steps up in a table of S at −inf and at each cut, largest first."""
    lines = [np.append(-np.inf, times) for times in cuts]
    frames = []
    for axis in range(len(cuts)):
        change = np.diff(survival, axis=axis, prepend=np.inf)
        cells = np.nonzero(change > ROUNDING)
        times = dict(zip(time_names(len(cuts)), map(np.take, lines, cells), strict=True))
        frames.append(pd.DataFrame({"axis": axis + 1, **times, "rise": change[cells]}))
    return pd.concat(frames).sort_values("rise", ascending=False, kind="stable", ignore_index=True)
