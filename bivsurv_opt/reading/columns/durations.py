"""Times that carry their unit, as "2 days" and a timedelta do."""

import re
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import is_unknown
from bivsurv_opt.reading.options import listed
from bivsurv_opt.reading.table import Table

SECONDS_A_DAY = 86_400

# For each unit: its spellings, what it is converted to, and a multiplier and a divisor for that.
# Months and years have no fixed length in days, so they stay as they are.
_UNITS = (
    ("days?|d", "days", 1, 1),
    ("weeks?|wks?|w", "days", 7, 1),
    ("hours?|hrs?|h", "days", 1, 24),
    ("minutes?|mins?", "days", 1, 1440),
    ("seconds?|secs?|s", "days", 1, SECONDS_A_DAY),
    ("months?|mos?|mths?", "months", 1, 1),
    ("years?|yrs?|y", "years", 1, 1),
)
_SPELLINGS = "|".join(f"({spellings})" for spellings, *_ in _UNITS)
_WITH_UNIT = re.compile(rf"(?i)([-+−]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?)\s*(?:{_SPELLINGS})\s*(\+?)")
# As pandas and Python print a timedelta, and as ISO 8601 writes one.
_WITH_CLOCK = re.compile(r"(?:(-?\d{1,9}) days?,? \+?)?(\d{1,9}):(\d\d):(\d\d(?:\.\d+)?)")
_ISO = re.compile(r"P(?=.*\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")
_UNITLESS = re.compile(r"(?i)[-+]?(?:0+(?:[.,]0*)?|inf|infinity|∞)")


class Durations(NamedTuple):
    """The distinct cells of a column, each as an amount and the size of its unit."""

    amounts: list[Any]
    multipliers: Floats
    divisors: Floats
    units: set[str]

    def scaled(self, amounts: Floats) -> Floats:
        """The amounts, once they are numbers, in the common unit."""
        return amounts * self.multipliers / self.divisors


def split(cells: list[Any]) -> Durations | None:
    """The cells as durations, or None unless each one that needs a unit has it."""
    parts, units = [], set()
    for cell in cells:
        if cell is None or is_unknown(cell) or _UNITLESS.fullmatch(str(cell)):
            parts.append((cell, 1, 1))
        elif found := _duration(cell):
            parts.append(found[1:])
            units.add(found[0])
        elif isinstance(cell, str) and not re.search(r"\d", cell):
            parts.append((cell, 1, 1))  # and so it is this cell that is refused
        else:
            return None
    if not units - {"clock"}:  # 08:30:00 alone may be a time of day
        return None
    amounts, multipliers, divisors = zip(*parts, strict=True)
    units = {"days" if unit == "clock" else unit for unit in units}
    return Durations(list(amounts), np.array(multipliers), np.array(divisors), units)


def plain_or_days(table: Table, name: str) -> Floats:
    """A column of numbers as it is, and one of timedeltas in days."""
    column = table[name]
    if column.dtype.kind == "m":
        table.in_days.add(name)
        column = pd.to_timedelta(column) / pd.Timedelta(days=1)
    return column.to_numpy(dtype=float, na_value=np.nan)


def settle_units(
    table: Table, names: list[str], times: list[str], written: dict[str, Durations]
) -> None:
    """Note the unit of each column that has one, and refuse units that cannot be compared."""
    units = {name: {"days"} for name in names if name in table.in_days}
    units |= {name: found.units for name, found in written.items()}
    timed = [name for name in times if name in units]
    if len(every := {unit for name in timed for unit in units[name]}) > 1:
        raise DataError(
            f"The times in {listed(timed)} mix {listed(sorted(every))}, and months and years have "
            "no fixed length. Give them all in one unit."
        )
    for name, (unit,) in units.items():
        were = "were converted to" if unit == "days" else "are in"
        table.notes.append(f"The durations in {name} {were} {unit}.")
    bare = [name for name in times if timed and name not in units and table[name].notna().any()]
    if bare := [name for name in bare if table[name].dtype.kind in "iuf"]:
        warn(
            f"{listed(timed)} is in {every.pop()}, but {listed(bare)} has no unit. If that is "
            "another, convert one of them."
        )


def _duration(cell: Any) -> tuple[str, Any, int, int] | None:
    """The unit to which a cell is converted, its amount, a multiplier and a divisor."""
    if isinstance(cell, timedelta | np.timedelta64):
        return "days", pd.Timedelta(cell) / pd.Timedelta(days=1), 1, 1
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    if found := _WITH_UNIT.fullmatch(cell):
        amount, *spellings, plus = found.groups()
        _, unit, multiplier, divisor = _UNITS[[bool(each) for each in spellings].index(True)]
        return unit, amount + plus, multiplier, divisor
    if found := _WITH_CLOCK.fullmatch(cell) or _ISO.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        unit = "days" if found[1] or cell[0] == "P" else "clock"
        return unit, ((days * 24 + hours) * 60 + minutes) * 60 + seconds, 1, SECONDS_A_DAY
    return None
