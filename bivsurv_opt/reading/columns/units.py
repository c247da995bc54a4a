"""Units that a table states beside its times: in a column, as CDISC's AVALU does, or in a name."""

import re
from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import distinct
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.names import plain, without_number
from bivsurv_opt.reading.options import listed
from bivsurv_opt.reading.table import Table

_DAYS = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}
_WORDS = {
    "hours": "hours?|hrs?",
    "days": "days?",
    "weeks": "weeks?|wks?",
    "months": "months?|mos?|mths?",
    "years": "years?|yrs?",
}
_UNIT = "|".join(f"(?P<{unit}>{words})" for unit, words in _WORDS.items())
# "Survival (months)" and "Survival in months" state a unit, but "Death within 30 days" does not.
_IN_A_PHRASE = re.compile(rf"(?i)(?:^|[(\[,:-]\s*|\bin\s+)(?:{_UNIT})(?:\(s\))?\s*(?:[)\]]|$)")
_IN_A_NAME = re.compile(rf"(?i)(?<![a-z\d])(?<!\d[ _-])(?:{_UNIT})(?![a-z])")
_IN_THE_PLURAL = re.compile(f"{_IN_A_NAME.pattern}(?<=s)")  # "Days to death", not "One-year rate"
_LETTERS = {"h": "hours", "d": "days", "w": "weeks", "y": "years", "a": "years"}
_ROUNDING = 0.16  # days, by which months that are kept to two decimals may miss a whole day
_UNSTATED = ""


def in_one_unit(table: Table, layout: Layout, numbers: dict[str, Numbers]) -> dict[str, Numbers]:
    """The times in days, if their rows state different units. Otherwise nothing is changed.

    Months and years have no fixed length, and an approximate one would part the times of a death
    that ends two lifetimes. So they are converted only if that restores whole days.
    """
    _warn_of_names(table, layout, numbers)
    names = layout.sources("time", "left", "right")
    stated = {name: found for name in names if (found := _row_units(table, name))}
    timed = {name: ~np.isnan(numbers[name].values) for name in stated}
    every = {
        units[position]
        for name, (_, positions, units) in stated.items()
        for position in np.flatnonzero(np.bincount(positions[timed[name]]))
    }
    if len(every - {_UNSTATED}) < 2:
        return {}
    mixture = (
        f"{listed(dict.fromkeys(column for column, *_ in stated.values()))} gives the times in "
        f"{listed(stated)} in different units, {listed(sorted(every - {_UNSTATED}))}"
    )
    converted = {}
    for name, (_, positions, units) in stated.items():
        days = numbers[name].values * np.array([_DAYS.get(u, np.nan) for u in units])[positions]
        is_inexact = np.isin(units, ("months", "years"))[positions] & np.isfinite(days)
        whole = np.where(is_inexact, days.round(), days)
        is_whole = np.abs(whole[is_inexact] - days[is_inexact]) <= _ROUNDING
        unstated = np.isin(units, _UNSTATED)[positions] & timed[name]
        table.refuse(unstated, f"{mixture}, and none", "State the unit of every time.")
        is_known = every <= _DAYS.keys() and len(stated) == len(layout.time_columns())
        if not (is_known and is_whole.all()):
            raise DataError(f"{mixture}. Convert them all to one unit, and say so in that column.")
        converted[name] = replace(numbers[name], values=whole.round(9))
    table.notes.append(
        f"{mixture}. All were converted to days, with 30.4375 to a month and 365.25 to a year."
    )
    return converted


def _row_units(table: Table, name: str) -> tuple[str, Ints, list[str]] | None:
    """The column that states each time's unit, each row's place in its cells, and their units."""
    stem = without_number(plain(name))
    number = plain(name)[len(stem) :]
    own = rf"(?:{re.escape(stem)}u|(?:{re.escape(stem)}|time)units?){number}"
    own += rf"|{re.escape(plain(name))}u(?:nits?)?"
    for column in table.called(own, f"units?{number}", f"(?:param|parameter|endpoint){number}"):
        try:
            positions, cells = distinct(table[column])
        except DataError:  # nested values state no unit
            continue
        units = [_unit(_IN_A_PHRASE, cell) or _unit(_IN_THE_PLURAL, cell) for cell in cells]
        if re.fullmatch(own, plain(column)):  # in which any other word is a unit too
            words = (_UNSTATED if cell is None else str(cell).casefold() for cell in cells)
            units = [u or _LETTERS.get(word, word) for u, word in zip(units, words, strict=True)]
        if any(units):
            return column, positions, units
    return None


def _warn_of_names(table: Table, layout: Layout, numbers: dict[str, Numbers]) -> None:
    """Two lifetimes may have a unit each, but columns that make up one lifetime may not."""
    units = {
        name: unit
        for name in layout.time_columns()
        if not numbers[name].is_date and name not in table.in_days
        if (unit := _unit(_IN_A_NAME, name) or _unit(_IN_A_PHRASE, table.descriptions.get(name)))
    }
    if len(set(units.values())) < 2:
        return
    stated = listed(f"{name} is in {unit}" for name, unit in units.items())
    for columns in layout.lifetimes:
        own = [source for name in columns.values() for source in layout.sources_of(name)]
        if len({units[name] for name in own if name in units}) > 1:
            raise DataError(f"By their names, {stated}. Convert them to one unit, and rename them.")
    warn(
        f"By their names, {stated}. They were not converted, so whatever compares the lifetimes "
        "is wrong, as an estimate for progression and death would be. Convert them to one unit."
    )


def _unit(pattern: re.Pattern[str], text: object) -> str:
    found = {m.lastgroup for m in pattern.finditer(text[:200])} if isinstance(text, str) else set()
    return str(found.pop()) if len(found) == 1 else _UNSTATED
