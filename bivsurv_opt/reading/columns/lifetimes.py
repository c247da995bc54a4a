"""From the columns of times and flags to the lifetimes that each row holds."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns import intervals
from bivsurv_opt.reading.columns.alternatives import warn_of_misplaced_events
from bivsurv_opt.reading.columns.dates import holds_dates
from bivsurv_opt.reading.columns.flags import Flags, read_flags
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.numbers import Numbers, refuse_unreadable
from bivsurv_opt.reading.options import Options, listed, spell_columns
from bivsurv_opt.reading.table import Table


def read_lifetimes(
    table: Table, layout: Layout, numbers: dict[str, Numbers], options: Options
) -> list[Lifetime]:
    """The lifetimes that each row holds. Beside an interval, a right-censored time is one too."""
    if options.closed != "right" and not layout.columns("left"):
        options.forbid("right-censored times", "closed")
    lifetimes = [
        intervals.read_interval(table, columns, numbers)
        if "left" in columns
        else _times(table, columns, numbers)
        for columns in layout.lifetimes
    ]
    flags = _flags(table, layout, lifetimes, options)
    if marked := [name for name in layout.columns("time") if numbers[name].plus is not None]:
        table.notes.append(f"A + after a time in {listed(marked)} means censored.")
    for axis, columns in enumerate(layout.lifetimes):
        lifetime, flag, role = lifetimes[axis], columns.get("event", ""), layout.role("event", axis)
        if "left" not in columns:
            assumed = bool(marked) and not flags
            lifetimes[axis] = _with_events(table, columns, lifetime, flags, numbers, role, assumed)
        elif flag in flags:
            is_chosen = flag in layout.chosen
            lifetimes[axis] = intervals.flagged(table, lifetime, flags[flag], flag, role, is_chosen)
        sources = layout.alternatives.get(columns.get("time") or columns.get("end", ""))
        if sources and flag in flags:
            warn_of_misplaced_events(table, sources, numbers, flags[flag].events)
    if layout.columns("entry"):
        lifetimes = _with_entries(table, layout, lifetimes, numbers)
    if not layout.columns("left"):
        return _with_censoring_times(table, layout, lifetimes, numbers)
    if options.closed == "both" and layout.columns("time"):
        table.notes.append("Intervals are closed, so a time that is censored at c may equal c.")
    return [each.as_interval() if "time" in each.fields else each for each in lifetimes]


def _times(table: Table, columns: dict[str, str], numbers: dict[str, Numbers]) -> Lifetime:
    """The times as they are given, or from the start to the end."""
    if "time" in columns:
        name = columns["time"]
        if numbers[name].unreadable is not None and holds_dates(table[name]):
            number = name[-1] if name[-1] in "123456789" else ""
            origin = "birth" if "entry" in columns else "start"
            roles = {origin + number: "NAME", f"end{number}": name}
            raise DataError(f"{name} holds dates, not durations. Give {spell_columns(**roles)}.")
        missing = {}
    else:
        name = f"{columns['start']} to {columns['end']}"
        start = numbers[columns["start"]]
        in_unit = f" in {start.unit}" if start.is_date else ""
        table.notes.append(f"The time{in_unit} runs from {columns['start']} to {columns['end']}.")
        missing = {columns["start"]: np.isnan(numbers[columns["start"]].values)}
    end = columns.get("time") or columns["end"]
    missing[end] = np.isnan(numbers[end].values)
    lifetime = Lifetime(name, {"time": _since_start(table, columns, end, numbers)}, missing)
    if "last_seen" not in columns:
        return lifetime
    return replace(lifetime, followed=_since_start(table, columns, columns["last_seen"], numbers))


def _since_start(
    table: Table, columns: dict[str, str], name: str, numbers: dict[str, Numbers]
) -> Floats:
    refuse_unreadable(table, name, numbers[name].unreadable)
    if "start" not in columns:
        return numbers[name].values
    return numbers[name].since(numbers[columns["start"]])


def _flags(
    table: Table, layout: Layout, lifetimes: list[Lifetime], options: Options
) -> dict[str, Flags]:
    """The columns of flags. Intervals do without any that are unclear and could change nothing."""
    names = layout.columns("event")
    if not names:
        kind = "intervals, which have no" if layout.columns("left") else "times without"
        options.forbid(f"{kind} event flags", "event_value")
        return {}
    needed = [
        columns["event"]
        for columns, lifetime in zip(layout.lifetimes, lifetimes, strict=True)
        if "event" in columns
        and (
            "left" not in columns
            or columns["event"] in layout.chosen
            or intervals.has_equal_ends(lifetime)
        )
    ]
    try:
        return read_flags(table, names, options)
    except DataError as error:
        if {*needed} != {*names} and (needed or options.event_value is None):
            spare = listed(name for name in names if name not in needed)
            table.notes.append(f"The intervals were read from their ends alone, without {spare}.")
            return read_flags(table, needed, options) if needed else {}
        beside = [axis for axis, columns in enumerate(layout.lifetimes) if "left" in columns]
        if not beside:
            raise
        unused = spell_columns(**{layout.role("event", axis): None for axis in beside})
        raise DataError(f"{error} To read intervals by their ends alone, give {unused}.") from None


def _with_events(
    table: Table,
    columns: dict[str, str],
    lifetime: Lifetime,
    flags: dict[str, Flags],
    numbers: dict[str, Numbers],
    role: str,
    may_be_all_events: bool,
) -> Lifetime:
    """The lifetime with its events: by its flags, by + signs, or by which ends are filled."""
    end, flag = columns.get("time") or columns["end"], columns.get("event")
    plus, is_filled, missing = numbers[end].plus, ~lifetime.missing[end], dict(lifetime.missing)
    cure = f"Name its flags with {spell_columns(**{role: 'NAME'})}."
    if flag is not None:
        events, missing[flag] = flags[flag]
        if plus is not None:
            contrary = (events == plus) & ~missing[flag] & is_filled
            fault = f"{flag} contradicts the + signs of {lifetime.name}"
            table.refuse(contrary, fault, "Correct the one or the other.")
    elif plus is not None:
        events = is_filled & ~plus
    elif "last_seen" in columns:
        events = is_filled
    elif may_be_all_events:
        events = np.ones(len(table.frame), dtype=bool)
        warn(f"No time in {lifetime.name} has a +, so all are events. If not: {cure}")
    else:
        if missing[end].any():
            cure += (
                f" If {end} is blank where there was no event, name the time of last contact "
                f"instead, with {spell_columns(last_seen='NAME')}."
            )
        raise DataError(
            f"Nothing says which times of {lifetime.name} are censored. {table.inventory()} {cure}"
        )
    lifetime = replace(lifetime, fields=lifetime.fields | {"event": events}, missing=missing)
    lifetime = replace(lifetime, flag=flag)
    return _followed_up(table, columns, lifetime, numbers) if "last_seen" in columns else lifetime


def _followed_up(
    table: Table, columns: dict[str, str], lifetime: Lifetime, numbers: dict[str, Numbers]
) -> Lifetime:
    """The lifetime with its blank ends censored at the last contact."""
    end, last_seen = columns.get("time") or columns["end"], columns["last_seen"]
    events, missing, flag = lifetime.fields["event"], dict(lifetime.missing), lifetime.flag
    blank = missing[end]
    unflagged: Bools = missing[flag] if flag else blank
    censored = blank & ~events
    if (unrecorded := numbers[end].unrecorded) is not None:  # an event, for all that is known
        censored &= ~(unrecorded & unflagged)
    if flag and not (~blank & ~events & ~unflagged).any():  # so only events have an end
        events, missing[flag] = events | (unflagged & ~blank), np.zeros_like(blank)
    elif flag:
        missing[flag] = unflagged & ~blank
    assert lifetime.followed is not None
    missing[end] = blank & ~censored
    missing[last_seen] = missing.get(last_seen, False) | (
        censored & np.isnan(numbers[last_seen].values)
    )
    table.notes.append(f"Where {end} is blank, the time is censored at {last_seen}.")
    times = np.where(censored, lifetime.followed, lifetime.fields["time"])
    events = events | missing[end]
    return replace(lifetime, fields={"time": times, "event": events}, missing=missing)


def _with_entries(
    table: Table, layout: Layout, lifetimes: list[Lifetime], numbers: dict[str, Numbers]
) -> list[Lifetime]:
    """The lifetimes with their entry times, which run from the same start as their ends."""
    found = []
    for columns, lifetime in zip(layout.lifetimes, lifetimes, strict=True):
        if name := columns.get("entry"):
            fields = lifetime.fields | {"entry": _since_start(table, columns, name, numbers)}
            missing = lifetime.missing | {name: np.isnan(numbers[name].values)}
            found.append(replace(lifetime, fields=fields, missing=missing))
            table.notes.append(f"{lifetime.name} is watched from the entry times in {name}.")
        else:
            found.append(lifetime)
            table.notes.append(f"{lifetime.name} has no entry times, so it is watched throughout.")
    return found


def _with_censoring_times(
    table: Table, layout: Layout, lifetimes: list[Lifetime], numbers: dict[str, Numbers]
) -> list[Lifetime]:
    names = layout.columns("censor")
    if not names:
        return lifetimes
    if not layout.chosen.intersection(names) and any(_is_flag(numbers[name]) for name in names):
        table.notes.append(f"The flags in {listed(names)} are not censoring times, and are unused.")
        return lifetimes
    if layout.covariates or not all("censor" in columns for columns in layout.lifetimes):
        role = next(f"censor{k}" for k, each in enumerate(layout.lifetimes, 1) if "censor" in each)
        raise DataError(
            f"Censoring times are needed for every lifetime, but there is only {listed(names)}. "
            f"Leave it out with {spell_columns(**{'censor' if layout.covariates else role: None})}."
        )
    table.notes.append(f"Censoring times are in {listed(names)}.")
    found = []
    for columns, lifetime in zip(layout.lifetimes, lifetimes, strict=True):
        name = columns["censor"]
        refuse_unreadable(table, name, numbers[name].unreadable)
        limits = numbers[name].values
        fields, missing = lifetime.fields | {"censor": limits}, {name: np.isnan(limits)}
        found.append(
            replace(lifetime, fields=fields, missing=lifetime.missing | missing, followed=limits)
        )
    return found


def _is_flag(column: Numbers) -> bool:
    """Whether all is words, or zeros and ones. Ones alone may be a study that ended at 1."""
    values = column.values[~np.isnan(column.values)]
    return bool(np.isin(values, (0, 1)).all() and not (len(values) and values.all()))
