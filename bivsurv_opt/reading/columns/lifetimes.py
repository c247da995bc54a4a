"""One lifetime's columns, as the arrays that `Sample` takes."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.dates import holds_dates, read_dates
from bivsurv_opt.reading.columns.durations import SECONDS_A_DAY
from bivsurv_opt.reading.columns.flags import Flags, read_flags
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers, refuse_unreadable
from bivsurv_opt.reading.options import Options, listed, spell_columns
from bivsurv_opt.reading.table import Table

_UNKNOWN = {"time": -np.inf, "event": 0, "censor": -np.inf, "left": -np.inf, "right": np.inf}


@dataclass(frozen=True)
class Lifetime:
    """One lifetime, for every row.

    Attributes:
        name: What to call its axis.
        fields: ``time``, ``event`` and perhaps ``censor``; or ``left`` and ``right``.
        missing: For each column that it came from, the rows that lack a needed value.
        flag: The column of its event flags, if it has one.
    """

    name: str
    fields: dict[str, NDArray[Any]]
    missing: dict[str, Bools]
    flag: str | None = None

    def take(self, rows: Ints) -> dict[str, NDArray[Any]]:
        """The fields at these rows. Row −1 stands for a time of which nothing is known."""
        return {
            role: np.append(values, _UNKNOWN[role])[rows] for role, values in self.fields.items()
        }


def read_lifetimes(
    table: Table, layout: Layout, numbers: dict[str, Numbers], options: Options
) -> list[Lifetime]:
    """The lifetimes that each row holds."""
    if layout.columns("left"):
        options.forbid("intervals, which have no event flags", "event_value")
        return [_interval(table, columns, numbers) for columns in layout.lifetimes]
    if options.closed != "right":
        options.forbid("right-censored times", "closed")
    if layout.columns("end"):
        lifetimes = _elapsed(table, layout, numbers, options)
    else:
        lifetimes = [_times(table, columns, numbers) for columns in layout.lifetimes]
    flags = read_flags(table, layout.columns("event"), options) if layout.columns("event") else {}
    _add_events(table, layout, lifetimes, flags, numbers)
    if not flags:
        options.forbid("times without event flags", "event_value")
    _add_censoring_times(table, layout, lifetimes, numbers)
    both = zip(lifetimes, layout.lifetimes, strict=True)
    return [replace(lifetime, flag=columns.get("event")) for lifetime, columns in both]


def _interval(table: Table, columns: dict[str, str], numbers: dict[str, Numbers]) -> Lifetime:
    for name in columns.values():
        refuse_unreadable(table, name, numbers[name].unreadable)
        refuse_unreadable(table, name, numbers[name].plus, "Leave an open end empty.")
    fields = {role: numbers[name].values for role, name in columns.items()}
    endless = np.isnan(fields["left"]) & np.isnan(fields["right"])
    for name in columns.values():
        _note_declared_ends(table, name, numbers[name], endless)
    name = f"{columns['left']} to {columns['right']}"
    name = next(
        (whole for whole, p in table.lifetimes.items() if columns.items() <= p.items()), name
    )
    name = re.sub(r"^left(\d+) to right\1$", r"time\1", name)
    return Lifetime(name, fields, dict.fromkeys(columns.values(), endless))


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


def _times(table: Table, columns: dict[str, str], numbers: dict[str, Numbers]) -> Lifetime:
    name = columns["time"]
    times = numbers[name]
    if times.unreadable is not None and holds_dates(table[name]):
        number = name[-1] if name[-1] in "123456789" else ""
        roles = {f"start{number}": "NAME", f"end{number}": name}
        raise DataError(f"{name} holds dates, not durations. Give {spell_columns(**roles)}.")
    refuse_unreadable(table, name, times.unreadable)
    return Lifetime(name, {"time": times.values}, {name: np.isnan(times.values)})


def _elapsed(
    table: Table, layout: Layout, numbers: dict[str, Numbers], options: Options
) -> list[Lifetime]:
    names = layout.columns("start", "end")
    if any(holds_dates(table[name]) for name in names):
        moments, unit, in_unit = read_dates(table, names, options), SECONDS_A_DAY, " in days"
    else:
        moments, unit, in_unit = _numeric_moments(table, layout, numbers), 1, ""
    lifetimes = []
    for columns in layout.lifetimes:
        start, end = columns["start"], columns["end"]
        table.refuse(moments[end] < moments[start], f"{end} is before {start}", "Correct them.")
        table.notes.append(f"The time{in_unit} runs from {start} to {end}.")
        missing = {name: np.isnan(moments[name]) for name in (start, end)}
        times = (moments[end] - moments[start]) / unit
        lifetimes.append(Lifetime(f"{start} to {end}", {"time": times}, missing))
    return lifetimes


def _numeric_moments(
    table: Table, layout: Layout, numbers: dict[str, Numbers]
) -> dict[str, Floats]:
    names = layout.columns("start", "end")
    for name in names:
        refuse_unreadable(table, name, numbers[name].unreadable, "Give a date, as 2020-01-31.")
        refuse_unreadable(table, name, numbers[name].plus, "Give a column of event flags.")
        table.refuse(np.isinf(numbers[name].values), f"{name} is infinite", "Correct it.")
    if not layout.chosen.intersection(names):
        end = {"end1" if layout.lifetimes[1:] else "end": layout.lifetimes[0]["end"]}
        raise DataError(
            f"{listed(names)} are numbers, not dates, so they may mean left truncation, which is "
            f"not modelled. If the time is their difference, say so with {spell_columns(**end)}."
        )
    return {name: numbers[name].values for name in names}


def _add_events(
    table: Table,
    layout: Layout,
    lifetimes: list[Lifetime],
    flags: dict[str, Flags],
    numbers: dict[str, Numbers],
) -> None:
    marked = {n: plus for n in layout.columns("time") if (plus := numbers[n].plus) is not None}
    if marked:
        table.notes.append(f"A + after a time in {listed(marked)} means censored.")
    for number, (columns, lifetime) in enumerate(zip(layout.lifetimes, lifetimes, strict=True), 1):
        plus, flag = marked.get(lifetime.name), columns.get("event")
        role = f"event{number}" if lifetimes[1:] else "event"
        cure = f"Name its flags with {spell_columns(**{role: 'NAME'})}."
        if flag is not None:
            events, lifetime.missing[flag] = flags[flag]
            if plus is not None:
                fault = f"{flag} contradicts the + signs of {lifetime.name}"
                contrary = (
                    (events == plus) & ~lifetime.missing[flag] & ~lifetime.missing[lifetime.name]
                )
                table.refuse(contrary, fault, "Correct the one or the other.")
        elif plus is not None:
            events = ~plus
        elif marked and not flags:
            events = np.ones(len(table.frame), dtype=bool)
            warn(f"No time in {lifetime.name} has a +, so all are events. If not: {cure}")
        else:
            raise DataError(
                f"Nothing says which times of {lifetime.name} are censored. {table.inventory()} "
                f"{cure}"
            )
        lifetime.fields["event"] = events


def _add_censoring_times(
    table: Table, layout: Layout, lifetimes: list[Lifetime], numbers: dict[str, Numbers]
) -> None:
    names = layout.columns("censor")
    if not names:
        return
    if not layout.chosen.intersection(names) and any(_is_flag(numbers[name]) for name in names):
        table.notes.append(f"The flags in {listed(names)} are not censoring times, and are unused.")
        return
    if layout.covariates or not all("censor" in columns for columns in layout.lifetimes):
        role = next(f"censor{k}" for k, each in enumerate(layout.lifetimes, 1) if "censor" in each)
        raise DataError(
            f"Censoring times are needed for every lifetime, but there is only {listed(names)}. "
            f"Leave it out with {spell_columns(**{'censor' if layout.covariates else role: None})}."
        )
    for columns, lifetime in zip(layout.lifetimes, lifetimes, strict=True):
        name = columns["censor"]
        refuse_unreadable(table, name, numbers[name].unreadable)
        lifetime.fields["censor"] = numbers[name].values
        lifetime.missing[name] = np.isnan(numbers[name].values)
    table.notes.append(f"Censoring times are in {listed(names)}.")


def _is_flag(column: Numbers) -> bool:
    """Whether all is words, or zeros and ones. Ones alone may be a study that ended at 1."""
    values = column.values[~np.isnan(column.values)]
    return bool(np.isin(values, (0, 1)).all() and not (len(values) and values.all()))
