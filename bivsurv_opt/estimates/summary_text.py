"""The text of a summary, and the lines that every summary has."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.samples.sample import AXES, Sample, last_ends
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.illness.mixture import PathMixture

MOST_SHOWN = 10  # groups
STATIONARY = (
    "Stationary means that no small change improves the estimate within any constraints. The "
    "problem is not convex, so a better estimate may exist elsewhere; solve(starts=5) looks for "
    "one."
)


class Summary(str):
    """Text that shows at a prompt as it does when printed."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def status_lines(status: str) -> list[str]:
    """What a status does and does not prove, where the word alone would not say."""
    return textwrap.wrap(STATIONARY, 100) if status == "stationary" else []


def shared_lines(distribution: Distribution, sample: Sample) -> list[str]:
    """The sample's size, how it was read, its censoring patterns, and S at its quartiles."""
    return [
        f"Sample: {sample.in_words()}",
        *filter(None, [sample.population()]),
        *(f"Note: {note}" for note in sample.notes),
        "",
        *_pattern_lines(sample),
        "",
        *_quartile_lines(distribution, sample, "Pooled survival" if sample.groups else "Survival"),
        *_group_lines(distribution, sample),
    ]


def censoring_by_lifetime(sample: Sample) -> pd.DataFrame:
    """How often each lifetime is censored in each way, for when joint patterns are too many."""
    patterns = sample.patterns()
    each = [patterns.groupby(level=axis).sum() for axis in range(sample.lifetimes)]
    return pd.DataFrame(each, list(sample.names)).fillna(0).rename_axis(columns=None)


def _pattern_lines(sample: Sample) -> list[str]:
    if sample.lifetimes > 2:
        table = censoring_by_lifetime(sample).reset_index(names="")
    else:
        table = sample.patterns().reset_index(allow_duplicates=True)
    return _indented("Censoring:", table.to_string(index=False, float_format="{:,.10g}".format))


def _group_lines(distribution: Distribution, sample: Sample) -> list[str]:
    """Each group's size and events, and its S at the times of the pooled table."""
    if not sample.groups:
        return []
    shown, lifetimes = (
        sample.groups[:MOST_SHOWN],
        1 if sample.kind == "covariate" else sample.lifetimes,
    )
    parts = [sample.within(label) for label in shown]
    counts = [[each.n, *((each.right < np.inf) @ each.weights)[:lifetimes]] for each in parts]
    columns = ["n", *(f"events of {name}" for name in sample.names[:lifetimes])]
    if isinstance(distribution.within(shown[0]), PathMixture):  # a death is a first event too
        columns[1:] = "progression or death", "death"
    table = pd.DataFrame(counts, shown, columns).to_string(float_format="{:,.10g}".format)
    lines = ["", *_indented("Groups:", table)]
    if rest := len(sample.groups) - len(shown):
        lines.append(f"  and {rest:,} more, each with a summary of its own")
    for label in shown:
        lines += ["", *_quartile_lines(distribution.within(label), sample, f"Survival in {label}")]
    return lines


def _quartile_lines(distribution: Distribution, sample: Sample, subject: str) -> list[str]:
    if sample.lifetimes > 2:
        return _diagonal_lines(distribution, sample, subject)
    s, t = (quartiles(sample, axis) for axis in AXES)
    columns = pd.Index([f"{time:.6g}" for time in t], name=sample.names[1])
    if sample.levels is not None:  # positions among labels have no quartiles worth showing
        t, columns = np.array([-np.inf]), pd.Index(["any"], name=sample.names[1])
    rows = pd.Index([f"{time:.6g}" for time in s], name=sample.names[0])
    table = pd.DataFrame(distribution.survival(s[:, None], t), rows, columns)
    text = table.to_string(float_format="{:z.4f}".format)
    return _indented(f"{subject} at the quartiles of the observed times:", text)


def _diagonal_lines(distribution: Distribution, sample: Sample, subject: str) -> list[str]:
    times = quartiles_together(sample)
    table = pd.DataFrame([[f"{time:.6g}" for time in at] for at in times], list(sample.names)).T
    values = [f"{value:z.4f}" for value in distribution.survival(*times)]
    table.insert(len(times), "survival", values, allow_duplicates=True)
    heading = f"{subject} at the quartiles of the observed times:"
    return _indented(heading, table.to_string(index=False))


def quartiles(sample: Sample, axis: int) -> Floats:
    """The distinct quartiles of each row's last finite end."""
    return np.unique(_three_quartiles(sample, axis))


def quartiles_together(sample: Sample) -> Floats:
    """The distinct points at which every axis is at the same one of those, as axes × points."""
    return np.unique([_three_quartiles(sample, axis) for axis in range(sample.lifetimes)], axis=1)


def _three_quartiles(sample: Sample, axis: int) -> Floats:
    times = last_ends(sample, axis)
    seen = np.isfinite(times)
    if not seen.any():
        return np.full(3, -np.inf)
    return quantiles(times[seen], sample.weights[seen], [0.25, 0.5, 0.75])


def _indented(heading: str, table: str) -> list[str]:
    return [heading, *(f"  {line}".rstrip() for line in table.splitlines())]
