"""The rows that the user asked for."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.cells import code, distinct, in_order, is_blank, is_placeholder
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.columns.subjects import find_subjects
from bivsurv_opt.reading.options import Options, as_list, listed, spell, spell_where
from bivsurv_opt.reading.table import Table


def selected(table: Table, options: Options) -> Table:
    """The rows that meet `where` and, if `first` and `second` are both given, are of those two
    members of a pair."""
    for column, asked in options.where.items():
        name = table.find(column, f"Give one of them in {spell_where('NAME', 'VALUE')}.")
        values = [""] if asked is None or (isinstance(asked, str) and not asked) else as_list(asked)
        if not values:
            raise DataError(f"where has no value for {name}. Give {spell_where(name, 'VALUE')}.")
        matches = [_holding(table, name, value, spell_where(name, "VALUE")) for value in values]
        rows = np.logical_or.reduce(matches)
        if options.subject is not None:
            rows = _with_subjects_blank_rows(table, name, rows, options)
        table = _kept(table, rows, name, ["blank" if _is_empty(each) else each for each in values])
    if options.successive:  # every episode shows how long its subject was followed
        return table
    is_named = all(each is not None for each in (options.member, options.first, options.second))
    if is_named and options.count == 2:
        name = table.find(options.member, f"Give one of them in {spell(member='NAME')}.")
        first = _holding(table, name, options.first, spell(first="VALUE"))
        second = _holding(table, name, options.second, spell(second="VALUE"))
        if (first & second).any():
            raise DataError(
                f"first and second are both {options.first}. Give two values of {name}."
            )
        positions, cells = distinct(table[name])
        # A row of no known member stays, to be reported as a missing value.
        blank = np.array([cell is None for cell in cells])[positions]
        table = _kept(table, first | second | blank, name, [options.first, options.second])
    elif options.lifetimes and options.member is not None:
        return _first_members(table, options)
    return table


def _with_subjects_blank_rows(table: Table, name: str, rows: Bools, options: Options) -> Bools:
    """A value that is written on one of a subject's rows holds for those that leave it blank."""
    _, subjects = find_subjects(table, options)
    positions, cells = table.cells(name)
    blank = np.array([is_blank(cell) for cell in cells])[positions]
    return np.asarray(rows | (blank & np.isin(subjects, subjects[rows & (subjects != ABSENT)])))


def _is_empty(value: Any) -> bool:
    return not value.strip() if isinstance(value, str) else bool(np.all(pd.isna(value)))


def _first_members(table: Table, options: Options) -> Table:
    """Of members that are numbered from 1, only as many as there are lifetimes to read."""
    name = table.find(options.member, f"Give one of them in {spell(member='NAME')}.")
    positions, cells = table.cells(name)
    codes = [None if is_placeholder(cell) else code(cell) for cell in cells]
    values = in_order(codes)
    if values != list(range(1, len(values) + 1)):
        return table
    kept = np.array([each is None or each <= options.count for each in codes], bool)
    return _kept(table, kept[positions], name, values[: options.count])


def _holding(table: Table, name: str, value: Any, option: str) -> Bools:
    """The rows in which a column holds a value, however typed, or else its label."""
    positions, cells = table.cells(name)
    if _is_empty(value):
        blank = np.array([cell is None or is_placeholder(cell) for cell in cells], dtype=bool)
        if not blank.any():
            raise DataError(f"There is no row with no value in {name}. Give one in {option}.")
        return blank[positions]
    codes, labels, wanted = [code(cell) for cell in cells], table.labels(name), code(value)
    found = [each == wanted for each in codes]
    spellings = {str(cell) for cell, hit in zip(cells, found, strict=True) if hit}
    # Sites 01 and 1 differ, and so do 1.10 and 1.1.
    if len(spellings) > 1 and (isinstance(wanted, float) or all(map(str.isdigit, spellings))):
        found = [str(cell) == str(value).strip() for cell in cells]
    if not any(found):
        found = [each in labels and labels[each] == wanted for each in codes]
    if not any(found):
        held = listed(sorted({str(cell) for cell in cells if cell is not None})) or "nothing"
        raise DataError(f"{name} is never {value}: it holds {held}. Give one of them in {option}.")
    return np.array(found)[positions]


def _kept(table: Table, rows: Bools, name: str, values: list[Any]) -> Table:
    if rows.all():
        return table
    table.notes.append(
        f"Of {len(rows):,} rows, the {rows.sum():,} in which {name} is "
        f"{' or '.join(map(str, values))} were read."
    )
    return replace(table, frame=table.frame[rows].copy(deep=False))
