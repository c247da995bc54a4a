"""The text of a summary, and the lines that every summary has."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.samples.sample import AXES, KIND_IN_WORDS, Sample
from bivsurv_opt.support.distribution import Distribution


class Summary(str):
    """Text that shows at a prompt as it does when printed."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def shared_lines(distribution: Distribution, sample: Sample) -> list[str]:
    """The sample's size, how it was read, its censoring patterns, and S at its quartiles."""
    return [
        f"Sample: {sample.n:,} {KIND_IN_WORDS[sample.kind]}",
        *(f"Note: {note}" for note in sample.notes),
        "",
        *_pattern_lines(sample),
        "",
        *_quartile_lines(distribution, sample),
    ]


def _pattern_lines(sample: Sample) -> list[str]:
    table = sample.patterns().reset_index(allow_duplicates=True)
    return _indented("Censoring:", table.to_string(index=False, float_format="{:,.10g}".format))


def _quartile_lines(distribution: Distribution, sample: Sample) -> list[str]:
    s, t = (_quartiles(sample, axis) for axis in AXES)
    columns = pd.Index([f"{time:.6g}" for time in t], name=sample.names[1])
    if sample.levels is not None:  # positions among labels have no quartiles worth showing
        t, columns = np.array([-np.inf]), pd.Index(["any"], name=sample.names[1])
    rows = pd.Index([f"{time:.6g}" for time in s], name=sample.names[0])
    table = pd.DataFrame(distribution.survival(s[:, None], t), rows, columns)
    text = table.to_string(float_format="{:z.4f}".format)
    return _indented("Survival at the quartiles of the observed times:", text)


def _quartiles(sample: Sample, axis: int) -> Floats:
    """The distinct quartiles of each row's last finite end."""
    times = np.where(np.isfinite(sample.right[axis]), sample.right[axis], sample.left[axis])
    seen = np.isfinite(times)
    if not seen.any():
        return np.array([-np.inf])
    return np.unique(quantiles(times[seen], sample.weights[seen], [0.25, 0.5, 0.75]))


def _indented(heading: str, table: str) -> list[str]:
    return [heading, *(f"  {line}".rstrip() for line in table.splitlines())]
