"""The columns of a layout as numbers or dates, all in one unit."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns import units
from bivsurv_opt.reading.columns.dates import holds_dates, read_dates
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers, read_numbers, refuse_unreadable
from bivsurv_opt.reading.columns.suspicions import warn_of_codes
from bivsurv_opt.reading.options import Options, listed, spell, spell_columns
from bivsurv_opt.reading.table import Table

_LAST_YEAR = 2200  # births may be given as years, such as 1931.3


def parse_columns(table: Table, layout: Layout, options: Options) -> dict[str, Numbers]:
    """Every column that the layout uses, apart from its event flags."""
    times, others = layout.time_columns(), layout.other_numbers()
    if layout.columns("end") and any(holds_dates(table[name]) for name in times):
        numbers = read_numbers(table, [], others, options) | read_dates(table, times, options)
        for name in layout.sources("start") if layout.from_birth else ():
            numbers[name] = replace(numbers[name], unit="years")
    else:
        numbers = read_numbers(table, times, others, options)
        if layout.columns("end"):
            _check_differences(table, layout, numbers, options)
        for name in layout.sources("last_seen", "entry"):
            cure = (
                "Give it as a time since the start, as the other times are. Or give them all as "
                f"dates, with {spell_columns(birth='NAME', **{layout.role('end', 0): 'NAME'})}."
            )
            is_date = numbers[name].unreadable is not None and holds_dates(table[name])
            refuse_unreadable(table, name, numbers[name].unreadable, cure if is_date else "")
            refuse_unreadable(table, name, numbers[name].plus)
    for name in times:
        warn_of_codes(table, name, numbers[name])
    return numbers | units.in_one_unit(table, layout, numbers)


def _check_differences(
    table: Table, layout: Layout, numbers: dict[str, Numbers], options: Options
) -> None:
    """Starts and ends that are numbers are subtracted only if the user says so."""
    names = layout.sources("start", "end")
    for name in names:
        refuse_unreadable(table, name, numbers[name].unreadable, "Give a date, as 2020-01-31.")
        refuse_unreadable(table, name, numbers[name].plus, "Give a column of event flags.")
        table.refuse(np.isinf(numbers[name].values), f"{name} is infinite", "Correct it.")
    if layout.from_birth:
        births = layout.sources("start")
        if any(np.nanmax(np.abs(numbers[n].values), initial=0) > _LAST_YEAR for n in births):
            warn(
                f"{listed(births)} holds numbers, not dates, so the ages are in the unit of those "
                "numbers, which may be days. Write the dates as 2020-01-31 to get ages in years."
            )
    if not (layout.chosen.intersection(names) or options.successive or layout.columns("entry")):
        end = spell_columns(**{layout.role("end", 0): layout.lifetimes[0]["end"]})
        episodes = f" For the episodes of a counting process, give {spell(successive=True)}."
        raise DataError(
            f"{listed(names)} are numbers, not dates, so they may mean left truncation. If they "
            f"do, give {spell(late_entry=True)}. If the time is their difference, say so with "
            f"{end}." + (episodes if options.pair is not None else "")
        )
