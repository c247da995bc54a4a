"""Missing values, and the observations that they cost."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, distinct, is_unknown
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.columns.statuses import numbered
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options, spell, spell_columns
from bivsurv_opt.reading.table import Table

_NEARLY_ALL, _BY_CHANCE, _FAIR_PART = 0.9, 0.25, 0.05
_ELSEWHERE = (
    "If another column has those times, list both for the role: "
    f"{spell_columns(time=['EVENT_TIME', 'FOLLOW_UP'])}, or likewise for last_seen."
)


def empty_declared_cells(table: Table, layout: Layout, options: Options) -> None:
    """Empty the cells that are one of `na_values`, and the times that are labelled as unknown."""
    declared = {code(value) for value in options.na_values}
    times = layout.time_columns()
    keys = set(map(plain, options.key_names()))
    names = layout.used()
    for name in dict.fromkeys([*names, *(name for name in table.names if plain(name) in keys)]):
        labelled = {
            each
            for each, label in table.labels(name).items()
            if label in declared or (name in times and is_unknown(label))
        }
        if wanted := declared | labelled:
            table.declare_missing(name, _among(table[name], wanted))


def _among(column: pd.Series, codes: set[Any]) -> Bools:
    if column.dtype.kind in "iuf":  # whose distinct cells may be millions
        return column.isin([each for each in codes if not isinstance(each, str)]).to_numpy(bool)
    positions, cells = distinct(column)
    found = [
        cell is not None and bool({code(cell), *numbered(code(cell))} & codes) for cell in cells
    ]
    return np.array(found, dtype=bool)[positions]


def usable_rows(
    table: Table,
    lifetimes: list[Lifetime],
    rows: Ints,
    shared: dict[str, Bools],
    weight: str | None,
    options: Options,
) -> Ints:
    """The observations that can be used.

    Args:
        rows: For each lifetime, the row that it takes in each observation.
        shared: The missing cells of the columns that belong to no one lifetime.
        weight: The one of them that holds frequencies, if any does.
    """
    masks = [shared, *(lifetime.missing for lifetime in lifetimes)]
    if any(mask.any() for each in masks for mask in each.values()):
        rows = _without_missing(table, lifetimes, rows, shared, weight, options)
    if unknown := int((rows == ABSENT).any(axis=0).sum()):
        some, whole = ("One", "pairs") if len(rows) == 2 else ("Some", "observations")
        table.notes.append(f"{some} time is unknown in {unknown:,} of the {whole}.")
    return rows


def _without_missing(
    table: Table,
    lifetimes: list[Lifetime],
    rows: Ints,
    shared: dict[str, Bools],
    weight: str | None,
    options: Options,
) -> Ints:
    biases = [_bias(each, own[own != ABSENT]) for each, own in zip(lifetimes, rows, strict=True)]
    bias = " ".join(dict.fromkeys(filter(None, biases)))
    rows, missing = rows.copy(), dict(shared)
    keep_unpaired = options.keep_unpaired and len(lifetimes) > 1
    for axis, lifetime in enumerate(lifetimes):
        # A member without its time is as good as absent.
        timeless = _timeless(lifetime) & keep_unpaired
        rows[axis, timeless[rows[axis]]] = ABSENT
        for name, mask in lifetime.missing.items():
            missing[name] = missing.get(name, False) | (mask & ~timeless)
    absent = rows == ABSENT
    if keep_unpaired and absent.all(axis=0).any() and not options.drop_missing:
        missing |= {name: mask for each in lifetimes for name, mask in each.missing.items()}
    faults = "; ".join(f"{n} in {table.locate(mask)}" for n, mask in missing.items() if mask.any())
    lost = (_any(missing.values())[rows] & ~absent).any(axis=0)
    lost |= absent.all(axis=0) if keep_unpaired else absent.any(axis=0)
    remarks = [_one_sided(each, own, lost) for each, own in zip(lifetimes, rows, strict=True)]
    bias = bias or " ".join(text for text, is_material in remarks if is_material)
    if faults and not options.drop_missing:
        drop = spell(drop_missing=True)
        cure = bias or f"Fill them in, or leave out those observations with {drop}."
        if weight is not None and missing[weight].any():
            cure = (
                f"If {weight} is not the number of copies of each row, give "
                f"{spell_columns(weight=None)}. Otherwise: {cure}"
            )
        raise DataError(f"Values are missing: {faults}. {cure}")
    if lost.all():
        raise DataError(f"Every observation lacks a value, so none is left: {faults}.")
    if faults or lost.any():
        note = f"{lost.sum():,} of {len(lost):,} observations were dropped for missing values"
        table.notes.append(f"{note}: {faults or 'both times'}.")
        slight = [] if bias else [text for text, _ in remarks if text]
        warn(" ".join([table.notes[-1], *slight]))
    if bias:
        warn(bias)
    return rows[:, ~lost]


def _bias(lifetime: Lifetime, rows: Ints) -> str | None:
    """What is wrong with dropping rows, if it is censoring that left their values missing."""
    if "event" not in lifetime.fields:
        return None
    events, timeless = lifetime.fields["event"][rows], _timeless(lifetime)[rows]
    # Without flags, a blank time is known to be censored only beside a column of last contacts.
    flagless = timeless & (lifetime.followed is None)
    flagless = lifetime.missing[lifetime.flag][rows] if lifetime.flag else flagless
    censored = ~events & ~flagless
    lacking = censored & timeless
    if lacking.any() and (not (events & timeless).any() or lacking.sum() > censored.sum() / 2):
        return (
            "Censored rows need their follow-up time: give the last time at which each was seen. "
            "Leaving out those that lack one makes survival look shorter. " + _ELSEWHERE
        )
    if events.any() and not censored.any() and (flagless & ~timeless).sum() > 1:
        return (
            f"{lifetime.flag} marks nothing but events, so the rows without a flag may be the "
            "censored ones, and leaving them out makes survival look shorter. Give them a flag."
        )
    return None


def _one_sided(lifetime: Lifetime, rows: Ints, lost: Bools) -> tuple[str, bool]:
    """A sentence if nearly all the lost rows are events, or censored; and whether that matters.

    It matters if chance would seldom pick such rows, and they are a fair part of their kind.
    """
    if "event" not in lifetime.fields:
        return "", False
    flagless = lifetime.missing[lifetime.flag][rows] if lifetime.flag else False
    is_known, events = (rows != ABSENT) & ~np.asarray(flagless), lifetime.fields["event"][rows]
    for kind, word, effect in ((events, "events", "longer"), (~events, "censored", "shorter")):
        count, total = int((kind & is_known & lost).sum()), int((kind & is_known).sum())
        if count < 2 or count < _NEARLY_ALL * lost.sum() or total == is_known.sum():
            continue
        share = "All" if count == lost.sum() else f"{count:,} of"
        text = (
            f"{share} the {lost.sum():,} observations that lack a value are {word} in "
            f"{lifetime.name}, so leaving them out makes survival look {effect}."
        )
        if (total / is_known.sum()) ** count > _BY_CHANCE or count < _FAIR_PART * total:
            return text, False
        lacks_times = _timeless(lifetime)[rows][lost].any()
        return f"{text} Fill them in. {_ELSEWHERE if lacks_times else ''}".rstrip(), True
    return "", False


def _timeless(lifetime: Lifetime) -> Bools:
    ends = [values for role, values in lifetime.fields.items() if role in ("time", "left", "right")]
    return np.asarray(np.isnan(ends).all(axis=0))


def _any(masks: Iterable[Bools]) -> Bools:
    return np.asarray(np.logical_or.reduce(list(masks)))
