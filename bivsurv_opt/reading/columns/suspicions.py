"""Warnings about what was left unread or had to be assumed."""

import re

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, distinct, is_unknown
from bivsurv_opt.reading.columns.dates import holds_dates
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.names import as_role, names_a_birth, names_a_mass, names_an_entry, plain
from bivsurv_opt.reading.options import Options, listed, spell, spell_columns
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.sample import Sample

_CODE = re.compile(r"(99+[0-9]?|88+|77+)(\.9+)?")
_MOST_CODES = 6
_FAR_FUTURE = pd.Timestamp("2200-01-01").timestamp()
_EPOCHS = [pd.Timestamp(day).timestamp() for day in ("1800-01-01", "1899-12-30", "1899-12-31")]
_FOLLOW_UP = re.compile("futime|follow|duration|days|months|surv")
_FREQUENCY = re.compile("freq|frequency|counts?|n|w|wt|wgt")


def warn_of_unread_columns(table: Table, layout: Layout, options: Options) -> None:
    """Warn of columns that would change the answer if they mean what their names suggest."""
    used = {plain(name) for name in (*options.named_columns(), *layout.columns("start", "entry"))}
    may_weigh = layout.weight is None and "weight" not in options.columns
    is_declined = any(as_role(r) == "entry" and not n for r, n in options.columns.items())
    may_enter = not (is_declined or all("entry" in columns for columns in layout.lifetimes))
    is_age = layout.from_birth or any(map(names_a_birth, layout.columns("start")))
    read = layout.columns("event")
    entries = [
        parts.get("entry") for parts in table.lifetimes.values() if parts.get("event") in read
    ]
    for name, column in table.frame.items():
        if plain(name) in used:
            continue
        is_entry = may_enter and (name in entries or names_an_entry(name))
        if is_entry and options.successive and column.dtype.kind in "iuf":
            column = column.groupby(table[table.find(options.pair, "")]).min()
        if is_entry and _delays_entry(column, is_age):
            cure = spell_columns(entry=str(name)) if options.late_entry else spell(late_entry=True)
            warn(
                f"{name} looks like left truncation (late entry). It was not used, so the estimate "
                "takes everyone to be at risk from the start, which overstates survival. If it "
                f"holds entry times on the scale of the lifetimes, give {cure}."
            )
        if may_weigh and _FREQUENCY.fullmatch(plain(name)) and not names_a_mass(str(name)):
            warn(
                f"{name} was not used. If it counts the copies of each row, give "
                f"{spell_columns(weight=str(name))}."
            )


def warn_of_two_scales(layout: Layout) -> None:
    """Warn if an entry is called an age, and its lifetime a length of follow-up."""
    for columns in layout.lifetimes:
        entry, time = columns.get("entry", ""), columns.get("time", "")
        if "age" in plain(entry) and "age" not in plain(time) and _FOLLOW_UP.search(plain(time)):
            warn(
                f"By their names, {entry} is an age and {time} a length of follow-up, but they "
                "were read on one scale. If so, give the age at the end of follow-up as the time."
            )


def warn_of_codes(table: Table, name: str, numbers: Numbers) -> None:
    """Warn of values such as 9999 or −99 that lie far beyond the other times of a column."""
    values = numbers.values
    if numbers.is_date:
        is_code = (values > _FAR_FUTURE) | np.isin(values, _EPOCHS)
    else:
        is_code = np.isin(values, found) if (found := _outlying_codes(values)) else np.array(False)
    if is_code.any():
        codes = [code(cell) for cell in table[name][is_code].unique()[:6]]
        warn(
            f"{name} is {listed(codes)} in {table.locate(is_code)}, far from its other values, and "
            "was read as a real time. If that is a code for unknown, give "
            f"{spell(na_values=codes)}."
        )


def _outlying_codes(values: Floats) -> list[float]:
    found = []
    for sign in (1, -1):
        furthest = (np.fmax if sign > 0 else np.fmin).reduce(values) * sign
        if not (furthest == np.inf or _is_code(furthest, sign)):
            continue
        rest = values[np.isfinite(values)] * sign
        codes: list[float] = []
        while len(rest) and _is_code(last := rest.max(), sign) and len(codes) < _MOST_CODES:
            rest = rest[rest < last]
            codes.append(last * sign)
            # Follow-up of 20 years comes near to 9999 days, so longer codes need less of a gap.
            gap = 1.25 if last > 1000 else 2
            if len(rest) and last > gap * rest.max() and (sign > 0 or rest.max() <= 0):
                found += codes
                codes = []
    return found


def _is_code(value: float, sign: int) -> bool:
    return bool(_CODE.fullmatch(f"{value:.10g}")) or (sign < 0 and value in (8, 9))


def warn_of_assumed_letters(table: Table, sample: Sample) -> None:
    """Warn if text in an assumed code page has reached the sample."""
    if table.assumed_code_page:
        levels = [] if sample.levels is None else sample.levels.ravel().tolist()
        shown = [*sample.names, *sample.groups, *levels]
        if doubtful := [text for text in map(str, shown) if not text.isascii()]:
            warn(
                f"The file names no encoding, and Windows-1252 gives {doubtful[0]!r}. If that is "
                f"wrong, give the code page, as in {spell(encoding='cp1250')}."
            )


def _delays_entry(column: pd.Series, is_age: bool) -> bool:
    """A date of entry is late only on the scale of age. On any other it is the start itself."""
    if column.dtype.kind in "iuf":
        return bool((column.dropna() != 0).any()) and (is_age or not holds_dates(column))
    try:
        cells = [code(cell) for cell in distinct(column)[1] if not is_unknown(cell)]
    except DataError:  # nested values, which are no times
        return False
    return (is_age or not holds_dates(column)) and any(cell not in (0, None) for cell in cells)
