"""Warnings about what was left unread or had to be assumed."""

import re

import pandas as pd

from bivsurv_opt.errors import warn
from bivsurv_opt.reading.cells import code, distinct, is_unknown
from bivsurv_opt.reading.columns.dates import holds_dates
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.names import names_a_mass, plain
from bivsurv_opt.reading.options import Options, spell, spell_columns
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.sample import Sample

_ENTRY = re.compile(
    r"((age|time|t|delayed|late)?(at)?(entry|enter)(age|time)?|t?start(time)?|(left|l)?trunc\w*)\d?"
    r"|(t|time)0"
)
_FREQUENCY = re.compile("freq|frequency|counts?|n|w|wt|wgt")


def warn_of_unread_columns(table: Table, layout: Layout, options: Options) -> None:
    """Warn of columns that would change the answer if they mean what their names suggest."""
    used = {plain(name) for name in (*options.named_columns(), *layout.columns("start"))}
    may_weigh = layout.weight is None and "weight" not in options.columns
    read = layout.columns("event")
    entries = [
        parts.get("entry") for parts in table.lifetimes.values() if parts.get("event") in read
    ]
    for name, column in table.frame.items():
        if plain(name) in used:
            continue
        if (name in entries or _ENTRY.fullmatch(plain(name))) and _delays_entry(column):
            warn(
                f"{name} looks like left truncation (late entry), which is not modelled. It was "
                "not used, so the estimate takes everyone to be at risk from the start."
            )
        if may_weigh and _FREQUENCY.fullmatch(plain(name)) and not names_a_mass(str(name)):
            warn(
                f"{name} was not used. If it counts the copies of each row, give "
                f"{spell_columns(weight=str(name))}."
            )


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


def _delays_entry(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return bool((column.dropna() != 0).any()) and not holds_dates(column)
    cells = (code(cell) for cell in distinct(column)[1] if not is_unknown(cell))
    return not holds_dates(column) and any(cell not in (0, None) for cell in cells)
