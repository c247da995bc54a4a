"""Late entry can leave too few at risk, or nobody. This finds the ages at which that happens.

An estimate is a product over ages, so one event among few at risk moves the whole curve after it.
If everyone at risk has the event while others have yet to enter, the likelihood rises for ever as
the mass moves to that age, and it has no maximum.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.delayed_entry import interval_risk_table, unwatched_spans
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.search import positions_by_value

# A risk set is thin if it is below both this share of a later one and the larger of this number and
# that one's square root. One event in it then outweighs the sampling error of all that follows.
FEW, SHARE_OF_LATER = 10, 1 / 3


class Lifetime(NamedTuple):
    """One lifetime's rows. `is_closed` tells those that may have had the event at `left`."""

    left: Floats
    right: Floats
    is_closed: Bools
    weights: Floats
    entry: Floats


def risk_set_warnings(sample: Sample, cells: CellKind) -> list[str]:
    """A warning for each lifetime whose risk sets are thin or empty.

    It is a `DataError` if the likelihood has no maximum on these cells.
    """
    found: dict[int, str] = {}
    for axis, subject, rows in _lifetimes(sample, 1 if cells.is_ordered else None):
        if doubt := _doubt(sample, subject, rows, cells.is_smooth):
            found.setdefault(axis, doubt)
    return list(found.values())


def _lifetimes(sample: Sample, count: int | None) -> Iterator[tuple[int, str, Lifetime]]:
    """Each lifetime that enters late, or the one lifetime at each value of a covariate."""
    if sample.entry is None:
        return
    for axis, name in enumerate(sample.names[:count]):
        is_closed = sample.exact[axis] | (sample.closed == "both")
        ends = sample.left[axis], sample.right[axis]
        whole = Lifetime(*ends, is_closed, sample.weights, sample.entry[axis])
        if sample.kind != "covariate":
            yield axis, name, whole
            continue
        for value, rows in zip(*positions_by_value(sample.left[1]), strict=True):
            if len(rows) > 1:
                shown = f"{value:g}" if sample.levels is None else sample.levels[int(value)]
                subject = f"{name} where {sample.names[1]} is {shown}"
                yield axis, subject, Lifetime(*(column[rows] for column in whole))
        return


def _doubt(sample: Sample, subject: str, rows: Lifetime, is_smooth: bool) -> str | None:
    entry = just_after(rows.entry)
    times, deaths, at_risk = interval_risk_table(*rows[:4], entry)
    later = np.maximum.accumulate(at_risk[::-1])[::-1]
    emptied = times[(deaths == at_risk) & (times <= entry.max())]
    is_thin = (at_risk < np.maximum(FEW, np.sqrt(later))) & (at_risk <= SHARE_OF_LATER * later)
    is_thin &= later >= min(FEW, at_risk.max(initial=0))
    spans = unwatched_spans(np.where(rows.right < np.inf, rows.right, rows.left), entry)

    def is_early(age: float) -> bool:
        return age <= _median(rows.entry, rows.weights)

    def advice(age: float) -> str:
        if not is_early(age):
            return f"Leave out the rows that enter after {age:g}, or read the estimate only so far."
        ages = np.concatenate([emptied, times[is_thin], spans[:, 0]])
        ends = np.concatenate([emptied, times[is_thin], spans[:, 1]])
        return cure(sample, ends[ages <= _median(rows.entry, rows.weights)].max(initial=age))

    if len(emptied):
        cause = f"Everyone at risk for {subject} at {emptied[0]:g} has the event by then"
        if not is_smooth or is_early(emptied[0]):
            raise DataError(
                f"{cause}, although others enter later. The estimate would fall to 0 there, and "
                f"the likelihood has no maximum. {advice(emptied[0])}"
            )
    if is_thin.any():
        k = np.argmax(np.where(is_thin, deaths / at_risk, 0))
        return (
            f"Only {at_risk[k]:,.10g} are at risk for {subject} at {times[k]:g}, against "
            f"{later[k]:,.10g} later on. The events there lower the whole curve after it by "
            f"{deaths[k] / at_risk[k]:.0%}, so the estimate is unreliable. {advice(times[k])}"
        )
    if len(spans):
        return (
            f"Nobody is at risk for {subject} between {spans[0, 0]:g} and {spans[0, 1]:g}. The "
            "data cannot say how many have the event there, so the level of the curve after it is "
            f"not determined. {advice(spans[0, 0])}"
        )
    if len(emptied):
        return f"{cause}, so the estimate after that rests on smoothing. {advice(emptied[0])}"
    return None


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def cure(sample: Sample, age: float) -> str:
    """The advice to condition on outlasting an age, which is rounded up to three digits."""
    step = 10.0 ** (np.floor(np.log10(abs(age) or 1)) - 2)
    shown = f"{np.ceil(age / step - 1e-9) * step if sample.kind != 'interval' else age:.10g}"
    if sample.kind == "covariate":
        return (
            f"Describe those who reach a later age, as with sample.given({shown}) or --given "
            f"{shown}, or merge the covariate's values into fewer levels."
        )
    return (
        f"Describe those who reach a later age, as with sample.given({shown}, {shown}) or "
        f"--given {shown},{shown}."
    )
