"""One row from the several that a subject has, as in the exports of REDCap and GDC."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, is_blank, is_unknown
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.columns.pairing import ABSENT, identifiers
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options, listed, spell, spell_columns, spell_where
from bivsurv_opt.reading.table import Table


def find_subjects(table: Table, options: Options) -> tuple[str, Ints]:
    """The column `subject`, and each row's subject as a number, or `ABSENT`."""
    name = table.find(options.subject, f"Give one of them in {spell(subject='NAME')}.")
    return name, identifiers(table, name)[0]


def one_row_each(
    table: Table, layout: Layout, numbers: dict[str, Numbers], options: Options
) -> tuple[Table, dict[str, Numbers]]:
    """The table and its parsed columns, with each subject's rows merged into the first of them.

    A column that is used takes the subject's one value, and `last_seen` takes the latest.
    """
    if options.subject is None:
        return table, numbers
    subject, subjects = _numbered_subjects(table, options)
    named = np.flatnonzero(subjects != ABSENT)
    leading = named[np.unique(subjects[named], return_index=True)[1]]
    latest = set(layout.sources("last_seen")) - set(layout.sources("time", "end"))
    keys = [table.find(name, "Name one of them.") for name in options.key_names()]
    frame, merged = table.frame.iloc[leading].copy(deep=False), {}
    for name in dict.fromkeys([*layout.used(), *(key for key in keys if key != subject)]):
        values, is_known, is_filled = _comparable(table, name, numbers.get(name))
        # Words such as "Not reported" give way to a value, and a blank gives way to both.
        order = named[np.lexsort((values[named], is_filled[named], is_known[named]))]
        chosen = leading.copy()
        chosen[subjects[order]] = order  # the last of each subject's rows in that order
        differing = is_known & (subjects != ABSENT) & (values != values[chosen][subjects])
        if differing.any() and name not in latest:
            row = int(differing.argmax())
            raise _disagreement(table, layout, subject, name, sorted((row, chosen[subjects[row]])))
        frame[name] = table[name].iloc[chosen].set_axis(frame.index)
        if name in numbers:
            merged[name] = numbers[name].take(chosen)
    if len(leading) < len(named):
        table.notes.append(
            f"The {len(named):,} rows were merged by {subject} into {len(leading):,}, each of "
            "which has the number of its first row."
        )
    return replace(table, frame=frame), merged


def _numbered_subjects(table: Table, options: Options) -> tuple[str, Ints]:
    """Subjects from 0 in order of appearance. If they are the pairs, each member is one."""
    name, subjects = find_subjects(table, options)
    nameless = subjects == ABSENT
    if nameless.all() or not options.drop_missing:
        table.refuse(nameless, f"{name} is missing", "Say whose row each of those is.")
    elif nameless.any():
        table.notes.append(f"{name} is missing in {table.locate(nameless)}, which were dropped.")
        warn(table.notes[-1])
    if options.pair is not None and plain(options.pair) == plain(name):
        if options.member is None:
            raise DataError(
                f"Merging the rows of each {name} would leave no pair. Name the column that tells "
                f"the members apart, with {spell(member='NAME')}."
            )
        member = table.find(options.member, f"Give one of them in {spell(member='NAME')}.")
        members = _comparable(table, member, None)[0].astype(int)
        subjects = subjects * (members.max() + 1) + members
    numbered = np.full(len(subjects), ABSENT)
    numbered[~nameless] = pd.factorize(subjects[~nameless])[0]
    return name, numbered


def _comparable(table: Table, name: str, numbers: Numbers | None) -> tuple[Floats, Bools, Bools]:
    """Numbers that are equal where the cells mean the same; which are known; which are filled."""
    if numbers is not None and numbers.unreadable is None and numbers.plus is None:
        is_known = ~np.isnan(numbers.values)
        is_filled = is_known if numbers.unrecorded is None else is_known | numbers.unrecorded
        return numbers.values, is_known, is_filled
    positions, cells = table.cells(name)
    labels = table.labels(name)
    codes = [None if is_blank(cell) else code(cell) for cell in cells]
    is_filled = np.array([each is not None for each in codes])
    is_known = is_filled & ~np.array([is_unknown(labels.get(each, each)) for each in codes])
    places = pd.factorize(np.array(codes, dtype=object), use_na_sentinel=False)[0]
    return places[positions].astype(float), is_known[positions], is_filled[positions]


def _disagreement(
    table: Table, layout: Layout, subject: str, name: str, rows: list[int]
) -> DataError:
    cure = f"Correct them, or choose the rows that count with {spell_where('NAME', 'VALUE')}."
    if name in layout.sources("time", "end"):
        cure += (
            " If these are the times of visits, the latest is the end of follow-up: give "
            f"{spell_columns(last_seen=name)}, beside the column of the event's own time."
        )
    values = listed(
        code(cell) if isinstance(cell, float) else cell for cell in table[name].iloc[rows]
    )
    faulty = np.isin(np.arange(len(table.frame)), rows)
    return DataError(
        f"{subject} {table[subject].iloc[rows[0]]} has different values of {name}, {values}, in "
        f"{table.locate(faulty)}. {cure}"
    )
