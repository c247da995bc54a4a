"""The one entry to reading."""

from collections.abc import Mapping, Sequence
from typing import Any

from bivsurv_opt.reading import limits
from bivsurv_opt.reading.columns.assembly import assemble
from bivsurv_opt.reading.columns.roles import find_layout
from bivsurv_opt.reading.columns.selection import selected
from bivsurv_opt.reading.formats.compression import decompressed
from bivsurv_opt.reading.formats.delimited import delimited_table
from bivsurv_opt.reading.formats.foreign import foreign_table
from bivsurv_opt.reading.formats.frames import frame_table
from bivsurv_opt.reading.formats.source import fetch, is_file
from bivsurv_opt.reading.options import Options
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.sample import Closed, Sample


def read(
    source: Any,
    *,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    closed: Closed = "right",
    pair: str | None = None,
    member: str | None = None,
    first: Any = None,
    second: Any = None,
    successive: bool = False,
    subject: str | None = None,
    group: str | None = None,
    lifetimes: int | None = None,
    late_entry: bool = False,
    where: Mapping[str, Any] | None = None,
    event_value: Any = None,
    na_values: Any = None,
    drop_missing: bool = False,
    drop_after_death: bool = False,
    drop_before_entry: bool = False,
    keep_unpaired: bool = False,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    table: str | None = None,
) -> Sample:
    """Read a sample from a file or a frame. `Sample.notes` says how it was read.

    The columns are ``time1, event1, time2, event2``, or ``left1, right1, left2, right2``, or
    ``time, event, covariate``, under these names or their usual variants.

    Args:
        source: A local path, ``"-"`` for standard input, or an open file, holding delimited text,
            Excel, Parquet, Arrow, Stata, SAS, SPSS or R data, compressed or not. Or a pandas,
            Polars or Arrow frame, a dict of columns or a structured array. Or a tuple of a
            scikit-survival outcome and either a second one or covariates.
        columns: The column for each role, as in ``{"time1": "futime"}``. A list makes a vector
            covariate, and None leaves a role unfilled.
        closed: ``"right"`` for intervals (left, right], ``"both"`` for [left, right].
        pair: For data with one row a member, the column that identifies the pair.
        member: The column that tells a pair's two rows apart.
        first: The value of `member` that marks the first lifetime.
        second: The value that marks the second. Rows of any other member are then left out.
        group: The column of arms or strata, each of which gets an estimate of its own.
        lifetimes: How many lifetimes to read, if more than two: ``time3, event3`` or ``left3,
            right3`` and so on, or that many values of `member`.
        where: The rows to read, as in ``{"PARAMCD": "OS"}``. A list allows several values.
        event_value: The flag, or a list of the flags, of an event. All others mean censored.
        na_values: More words or numbers that stand for a missing value, in any column.
        drop_missing: Leave out observations with a missing value, where the default is to refuse.
        keep_unpaired: Keep a pair of which one member is absent, with that time unknown.
        encoding: The encoding of text, if neither Unicode nor Windows-1252.
        sep: The separator of fields: one character, ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``.
        dayfirst: Whether 01/02/2020 is the first of February.
        sheet: The sheet of a workbook, by name or by position from 0.
        table: The data frame or matrix of an R workspace, by name.

    Raises:
        DataError: The data are faulty or ambiguous. The message names the cure.
        LimitError: The data pass a limit on bytes, rows, columns or groups.

    >>> sample = read({"T1": ["3", "5+"], "T2": ["4+", "6"]})
    >>> sample.exact
    array([[ True, False],
           [False,  True]])
    >>> sample.notes
    ('A + after a time in T1 and T2 means censored.',)
    """
    options = Options(
        columns={} if columns is None else columns,
        closed=closed,
        pair=pair,
        member=member,
        first=first,
        second=second,
        successive=successive,
        subject=subject,
        group=group,
        lifetimes=lifetimes,
        late_entry=late_entry,
        where={} if where is None else where,
        na_values=na_values,
        event_value=event_value,
        drop_missing=drop_missing,
        drop_after_death=drop_after_death,
        drop_before_entry=drop_before_entry,
        keep_unpaired=keep_unpaired,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        dayfirst=dayfirst,
        sheet=sheet,
        table=table,
    )
    with limits.within_memory():
        loaded = selected(_load(source, options), options)
        return assemble(loaded, find_layout(loaded, options), options)


def _load(source: Any, options: Options) -> Table:
    if not is_file(source):
        options.forbid("a frame", "sheet", "table")
        return frame_table(source)
    file = decompressed(fetch(source, options.encoding))
    return foreign_table(file, options) or delimited_table(file, options)
