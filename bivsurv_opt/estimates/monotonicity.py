"""Where an estimated survival function goes up."""

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.support.atoms import ROUNDING


def rises_on_grid(cuts: tuple[Floats, Floats], survival: Floats) -> pd.DataFrame:
    """The steps up in a table of S at −inf and at each cut, largest first."""
    s, t = (np.append(-np.inf, times) for times in cuts)
    frames = []
    for axis in AXES:
        change = np.diff(survival, axis=axis, prepend=np.inf)
        i, j = np.nonzero(change > ROUNDING)
        frames.append(pd.DataFrame({"axis": axis + 1, "s": s[i], "t": t[j], "rise": change[i, j]}))
    return pd.concat(frames).sort_values("rise", ascending=False, kind="stable", ignore_index=True)
