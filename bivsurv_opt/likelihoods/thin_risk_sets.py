"""Late entry can leave too few at risk, or nobody. This finds the ages at which that happens.

An estimate is a product over ages, so one event among few at risk moves the whole curve after it.
If everyone at risk has the event while others have yet to enter, the likelihood rises for ever as
the mass moves to that age, and it has no maximum.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.group_messages import by_group
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.delayed_entry import interval_risk_table, unwatched_spans
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.search import positions_by_value

# A risk set is thin if it is below both this share of a later one and the larger of this number and
# that one's square root. One event in it then outweighs the sampling error of all that follows.
FEW, SHARE_OF_LATER = 10, 1 / 3
STRAGGLERS = 0.01  # of the entrants: any curve is thin so far out, with late entry or without


class Lifetime(NamedTuple):
    """One lifetime's rows. `is_closed` tells those that may have had the event at `left`."""

    left: Floats
    right: Floats
    is_closed: Bools
    weights: Floats
    entry: Floats
    positions: Ints

    def risk_table(self) -> tuple[Floats, Floats, Floats, Bools]:
        """The event times, the events and the number at risk, and whether the events empty the
        risk set while some have yet to enter."""
        times, deaths, at_risk = interval_risk_table(*self[:5])
        return times, deaths, at_risk, (deaths == at_risk) & (times <= self.entry.max())

    def share_entering(self, age: float) -> float:
        """The share that enters at this age or later."""
        return float(self.weights @ (self.entry >= age) / self.weights.sum())


class Doubt(NamedTuple):
    """What is wrong with one lifetime's risk sets.

    Attributes:
        age: Where it is.
        share: The share of the rows that enter after that.
        safe_age: An age past all such faults among the first half of the entries.
    """

    text: str
    age: float
    share: float
    safe_age: float
    is_fatal: bool = False


def risk_set_warnings(sample: Sample, cells: CellKind) -> list[str]:
    """The warnings of thin or empty risk sets.

    It is a `DataError` if the likelihood has no maximum on these cells.
    """
    lifetimes = _lifetimes(sample, 1 if cells.is_ordered else None)
    doubts = [doubt for each in lifetimes if (doubt := _doubt(*each, cells.is_smooth))]
    safe_age = max((doubt.safe_age for doubt in doubts), default=-np.inf)

    def in_words(doubt: Doubt) -> str:
        if doubt.age <= doubt.safe_age:
            return f"{doubt.text} {cure(sample, safe_age)}"
        instead = "" if doubt.is_fatal else ", or read the estimate only up to that age"
        return f"{doubt.text} Leave out the rows that enter at {doubt.age:g} or later{instead}."

    for doubt in doubts:
        if doubt.is_fatal:
            raise DataError(in_words(doubt))
    return [in_words(doubt) for doubt in doubts if doubt.share > STRAGGLERS][:2]


def up_to_extinction(sample: Sample, lifetimes: int | None) -> tuple[Sample, list[str]]:
    """The sample without the rows that enter after a curve has fallen to 0, and warnings of it.

    Such rows have no bearing on the estimate before then, so this is the limit that the likelihood
    approaches, and what Kaplan–Meier gives. If they are half of a group or more, they stay, and the
    group is refused when its model is made.
    """
    if sample.entry is None:
        return sample, []
    kept, messages = np.ones(len(sample), bool), []
    for label, members in (sample.members or {"": np.arange(len(sample))}).items():
        own, texts = sample.within(label) if label else sample, []
        remaining, half = members, own.n / 2
        while own.n > half and (found := list(_after_extinction(own, lifetimes))):
            texts += [text for text, _ in found]
            left = np.setdiff1d(np.arange(len(own)), np.concatenate([rows for _, rows in found]))
            own, remaining = own.taken(left, own.weights[left]), remaining[left]
        if texts and own.n > half:
            kept[np.setdiff1d(members, remaining)] = False
            messages += by_group({label: texts}) if label else texts
    if kept.all():
        return sample, []
    rows = name_rows(sample.rows[~kept])
    note = f"Left out, because they enter after a curve has reached 0: {rows}."
    rest = sample.taken(kept.nonzero()[0], sample.weights[kept])
    return replace(rest, notes=(*sample.notes, note)), [f"{messages[0]} {note}"]


def _after_extinction(sample: Sample, count: int | None) -> Iterator[tuple[str, Ints]]:
    for subject, rows in _lifetimes(sample, count):
        times, _, _, is_emptied = rows.risk_table()
        if is_emptied.any():
            age = times[is_emptied][0]
            text = (
                f"Everyone at risk for {subject} at {age:g} has the event by then, so the estimate "
                f"falls to 0 there. Those who enter later can be described only apart, with "
                "sample.given or --given at that age."
            )
            yield text, rows.positions[rows.entry >= age]


def _lifetimes(sample: Sample, count: int | None) -> Iterator[tuple[str, Lifetime]]:
    """Each lifetime, or the one lifetime at each value of a covariate, after what to call it."""
    if sample.entry is None:
        return
    for axis, name in enumerate(sample.names[:count]):
        is_closed = sample.exact[axis] | (sample.closed == "both")
        ends = sample.left[axis], sample.right[axis]
        entry, positions = just_after(sample.entry[axis]), np.arange(len(sample))
        whole = Lifetime(*ends, is_closed, sample.weights, entry, positions)
        if sample.kind != "covariate":
            yield name, whole
            continue
        for value, rows in zip(*positions_by_value(sample.left[1]), strict=True):
            if len(rows) > 1:
                shown = f"{value:g}" if sample.levels is None else sample.levels[int(value)]
                subject = f"{name} where {sample.names[1]} is {shown}"
                yield subject, Lifetime._make(column[rows] for column in whole)
        return


def _doubt(subject: str, rows: Lifetime, is_smooth: bool) -> Doubt | None:
    times, deaths, at_risk, is_emptied = rows.risk_table()
    later = np.maximum.accumulate(at_risk[::-1])[::-1]
    emptied = times[is_emptied]
    is_thin = (at_risk < np.maximum(FEW, np.sqrt(later))) & (at_risk <= SHARE_OF_LATER * later)
    is_thin &= later >= min(FEW, at_risk.max(initial=0))
    spans = unwatched_spans(np.where(rows.right < np.inf, rows.right, rows.left), rows.entry)
    if not (len(emptied) or is_thin.any() or len(spans)):
        return None
    middle = np.quantile(rows.entry, 0.5, weights=rows.weights, method="inverted_cdf")
    starts, ends = (np.concatenate([emptied, times[is_thin], end]) for end in spans.T)
    safe_age = ends[starts <= middle].max(initial=-np.inf)
    is_fatal = bool(len(emptied)) and (not is_smooth or emptied[0] <= middle)
    if is_fatal or not (is_thin.any() or len(spans)):
        age = emptied[0]
        text = (
            f"Everyone at risk for {subject} at {age:g} has the event by then, although others "
            "enter later. "
        ) + (
            "The estimate would fall to 0 there, and the likelihood has no maximum."
            if is_fatal
            else "The estimate after that age rests on smoothing alone."
        )
    elif is_thin.any():
        k = np.argmax(np.where(is_thin, deaths / at_risk, 0))
        age = times[k]
        text = (
            f"Only {at_risk[k]:,.10g} are at risk for {subject} at {age:g}, against "
            f"{later[k]:,.10g} later on. The events there lower the whole curve after it by "
            f"{deaths[k] / at_risk[k]:.0%}, so the estimate is unreliable."
        )
    else:
        age = spans[0, 0]
        text = (
            f"Nobody is at risk for {subject} between {age:g} and {spans[0, 1]:g}. The data cannot "
            "say how many have the event there, so the level of the curve after it is not "
            "determined."
        )
    return Doubt(text, age, rows.share_entering(age), safe_age, is_fatal)


def cure(sample: Sample, age: float) -> str:
    """The advice to condition on outlasting an age, which is rounded up to three digits."""
    step = 10.0 ** (np.floor(np.log10(abs(age) or 1)) - 2)
    shown = f"{np.ceil(age / step - 1e-8) * step if sample.kind != 'interval' else age:.10g}"
    if sample.kind == "covariate":
        return (
            f"Describe those who reach a later age, as with sample.given({shown}) or --given "
            f"{shown}, or merge the covariate's values into fewer levels."
        )
    return (
        f"Describe those who reach a later age, as with sample.given({shown}, {shown}) or "
        f"--given {shown},{shown}."
    )
