"""Times that end before they start, or before their subject enters the study."""

import numpy as np

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.options import Options, spell
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.times import just_after


def check_starts(table: Table, layout: Layout, lifetimes: list[Lifetime], rows: Ints) -> None:
    """Refuse an end, a last contact or an entry that comes before its start."""
    for axis, lifetime in enumerate(lifetimes):
        columns = layout.of_axis(axis)
        if "start" not in columns:
            continue
        is_used = np.zeros(len(table.frame) + 1, dtype=bool)  # the last is for an absent row
        is_used[rows[axis]] = True
        early = is_used[:-1] & (lifetime.fields["time"] < 0)
        faults = {"end": early & lifetime.fields["event"] if "last_seen" in columns else early}
        faults["last_seen"] = early
        if "entry" in columns:
            faults["entry"] = is_used[:-1] & (lifetime.fields["entry"] < 0)
        for role, faulty in faults.items():
            fault = f"{columns.get(role)} is before {columns['start']}"
            table.refuse(faulty, fault, "Correct them.")


def after_entry(
    table: Table, layout: Layout, lifetimes: list[Lifetime], rows: Ints, options: Options
) -> Ints:
    """The observations in which every time comes after its entry."""
    drop = spell(drop_before_entry=True)
    if not layout.columns("entry"):
        if options.drop_before_entry:
            raise DataError(f"{drop} needs entry times. Give {spell(late_entry=True)} too.")
        return rows
    early = np.array([_early(e, own, options) for e, own in zip(lifetimes, rows, strict=True)])
    lost = np.asarray(early.any(axis=0))
    if not lost.any():
        return rows
    faults = "; ".join(
        f"{lifetime.name} is at or before {layout.of_axis(axis)['entry']} in "
        + name_rows(table.rows[np.unique(rows[axis, early[axis]])])
        for axis, lifetime in enumerate(lifetimes)
        if early[axis].any()
    )
    scale = (
        "A time and its entry must be on one scale, such as age. If a time is the length of "
        "follow-up since entry, add the entry to it."
    )
    if lost.all():
        raise DataError(f"{faults}. {scale}")
    if not options.drop_before_entry:
        raise DataError(
            f"{faults}. {scale} If they are on one scale, such a subject was never at risk in the "
            f"study. Correct those rows, or leave out their observations with {drop}."
        )
    table.notes.append(f"{lost.sum():,} of {len(lost):,} observations were dropped: {faults}.")
    warn(f"{table.notes[-1]} {scale}" if lost.mean() > 0.5 else table.notes[-1])
    return rows[:, ~lost]


def _early(lifetime: Lifetime, rows: Ints, options: Options) -> Bools:
    """An interval (left, right] may begin before its entry, since the subject was alive then."""
    if "entry" not in lifetime.fields:
        return np.zeros(len(rows), dtype=bool)
    fields = {role: values[rows] for role, values in lifetime.fields.items()}
    if "time" in fields:
        last = fields["time"]
    else:
        last = fields["right" if options.closed == "right" else "left"]
    entry = fields["entry"]
    return np.asarray((rows != ABSENT) & (entry > -np.inf) & (last <= just_after(entry)))
