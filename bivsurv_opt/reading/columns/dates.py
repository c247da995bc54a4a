"""Dates, from which durations are taken."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.cells import code, distinct, is_unknown
from bivsurv_opt.reading.columns.numbers import Numbers, unrecorded_among
from bivsurv_opt.reading.options import Options, spell
from bivsurv_opt.reading.table import Table

_DAY_AND_CLOCK = re.compile(r"(.*?)(?:[Tt:,\s]\s*(\d\d?:\d\d.*))?", re.DOTALL)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_LIKE_A_DAY = re.compile(rf"(?i)(\d{{4}}|\d\d?|{_MONTH}) (\d\d?|{_MONTH}) \d{{1,4}}")
_SWAPPABLE = re.compile(r"(\d\d?) (\d\d?) (\d{4}|\d\d)")
_COMPACT = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_CLEAR_FORMATS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_EPOCH = pd.Timestamp(0, tz="UTC").as_unit("s")


def holds_dates(column: pd.Series) -> bool:
    """Whether a column's first cells are dates, and not numbers."""
    cells = [cell for cell in distinct(column.dropna().head(20))[1] if cell is not None]
    return any(isinstance(cell, date) or _LIKE_A_DAY.fullmatch(_split(cell)[0]) for cell in cells)


def read_dates(table: Table, names: list[str], options: Options) -> dict[str, Numbers]:
    """Each column in seconds since 1970, with one order of day and month for them all."""
    columns = {name: table.cells(name) for name in names}
    written = {name: [_split(cell) for cell in cells] for name, (_, cells) in columns.items()}
    formats = _CLEAR_FORMATS + _swappable_formats(table, written, options.dayfirst)
    seconds = {}
    for name, (positions, cells) in columns.items():
        values = _seconds(written[name], formats)
        unreadable = np.isnan(values) & np.array([not (c is None or is_unknown(c)) for c in cells])
        table.refuse(
            unreadable[positions],
            f"{name} is not a date ({str(cells[unreadable.argmax()])[:40]!r})",
            f"Write it as 2020-01-31, or check {spell(dayfirst=True)}.",
        )
        unknown = np.isnan(values) & np.array([cell is not None for cell in cells])
        dates = Numbers(values, unrecorded=unrecorded_among(cells, unknown), is_date=True)
        seconds[name] = dates.take(positions)
    return seconds


def _split(cell: Any) -> tuple[str, str]:
    """The parts of the day with single spaces between them, and the time of day.

    >>> _split("31JAN2020:08:30"), _split(20200131)
    (('31 JAN 2020', '08:30'), ('2020 01 31', ''))
    """
    if _COMPACT.fullmatch(digits := str(code(cell))):
        return f"{digits[:4]} {digits[4:6]} {digits[6:]}", ""
    match = _DAY_AND_CLOCK.fullmatch("" if cell is None else str(cell))
    assert match is not None
    return " ".join(re.findall(r"\d+|[^\W\d_]+", match[1])), match[2] or ""


def _swappable_formats(
    table: Table, written: dict[str, list[tuple[str, str]]], dayfirst: bool | None
) -> tuple[str, ...]:
    days = [(name, _SWAPPABLE.fullmatch(day)) for name in written for day, _ in written[name]]
    found = [(name, match) for name, match in days if match]
    if not found:
        return ()
    if dayfirst is None:
        # With a two-digit year, 20/01/31 proves nothing: the year may come first.
        proofs = {
            part == 1 for _, m in found for part in (1, 2) if int(m[part]) > 12 and len(m[3]) == 4
        }
        if len(proofs) != 1:
            name, match = found[0]
            raise DataError(
                f"The order of day and month is not clear from dates such as "
                f"{'/'.join(match.groups())} in {name}. Give {spell(dayfirst=True)} or "
                f"{spell(dayfirst=False)}."
            )
        dayfirst = proofs.pop()
    table.notes.append(f"Dates have the {'day' if dayfirst else 'month'} first.")
    order = "%d %m" if dayfirst else "%m %d"
    return f"{order} %Y", f"{order} %y"


def _seconds(written: list[tuple[str, str]], formats: tuple[str, ...]) -> Floats:
    days, clocks = (pd.Series(part, dtype=object) for part in zip(*written, strict=True))
    standard = pd.Series("", index=days.index, dtype=object)
    for layout in formats:
        parsed = pd.to_datetime(days[standard == ""], format=layout, errors="coerce").dropna()
        standard[parsed.index] = parsed.dt.strftime("%Y-%m-%d ")
    stamps = (standard + clocks).where(standard != "")
    moments = pd.to_datetime(stamps, format="mixed", errors="coerce", utc=True)
    return np.asarray((moments - _EPOCH).dt.total_seconds(), dtype=np.float64)
