"""Interval-censored lifetimes, and the event flags that some files put beside them."""

import re
from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.flags import Flags
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.numbers import Numbers, refuse_unreadable
from bivsurv_opt.reading.options import spell_columns
from bivsurv_opt.reading.table import Table


def read_interval(table: Table, columns: dict[str, str], numbers: dict[str, Numbers]) -> Lifetime:
    """The intervals that the two ends state."""
    ends = {role: columns[role] for role in ("left", "right")}
    for name in ends.values():
        refuse_unreadable(table, name, numbers[name].unreadable)
        refuse_unreadable(table, name, numbers[name].plus, "Leave an open end empty.")
    fields = {role: numbers[name].values for role, name in ends.items()}
    endless = np.isnan(fields["left"]) & np.isnan(fields["right"])
    for name in ends.values():
        _note_declared_ends(table, name, numbers[name], endless)
    name = f"{ends['left']} to {ends['right']}"
    name = next((whole for whole, p in table.lifetimes.items() if ends.items() <= p.items()), name)
    name = re.sub(r"^left(\d+) to right\1$", r"time\1", name)
    return Lifetime(name, fields, dict.fromkeys(ends.values(), endless))


def has_equal_ends(interval: Lifetime) -> bool:
    """Whether some row is an exact time by its ends, which a flag may overrule."""
    return bool((interval.fields["left"] == interval.fields["right"]).any())


def flagged(
    table: Table, interval: Lifetime, flags: Flags, flag: str, role: str, is_chosen: bool
) -> Lifetime:
    """The intervals, in which equal ends with the flag of censoring are right-censored."""
    left, right = interval.fields["left"], interval.fields["right"]
    equal, censored = left == right, ~flags.events & ~flags.missing
    is_open = ~np.isfinite(right) & ~np.isnan(left)
    contrary = (flags.events & is_open) | (censored & np.isfinite(right) & ~equal)
    if contrary.any() and (flags.events == equal)[~flags.missing].all() and equal.any():
        table.notes.append(f"{flag} marks the exact times, which the ends show too.")
        return interval
    if contrary.any():
        fault = f"{flag} contradicts the ends of {interval.name} in {table.locate(contrary)}"
        cure = (
            "An event needs a right end, and a censored time needs equal ends or an empty right "
            f"end. Correct those rows, or give {spell_columns(**{role: None})} if {flag} means "
            "something else."
        )
        if is_chosen or equal.any():
            raise DataError(f"{fault}. {cure}")
        warn(f"{fault}, and only the ends were used. {cure}")
        return interval
    if (opened := equal & censored).any():
        table.notes.append(
            f"{interval.name} is right-censored in {table.locate(opened)}, where its ends are "
            f"equal and {flag} says so."
        )
    missing = interval.missing | {flag: flags.missing & equal}
    return replace(interval.censored_at(np.flatnonzero(opened), left[opened]), missing=missing)


def _note_declared_ends(table: Table, name: str, numbers: Numbers, endless: Bools) -> None:
    """An empty end is open. One that is said to be missing is too, but may not be meant so."""
    if name in table.declared_missing or numbers.unknown is not None:
        declared = np.isin(table.rows, table.declared_missing.get(name, []))
        declared |= False if numbers.unknown is None else numbers.unknown
        if (opened := declared & ~endless).any():
            table.notes.append(
                f"{name} has a user-missing or unknown value in {table.locate(opened)}, which was "
                "read as an open end."
            )
