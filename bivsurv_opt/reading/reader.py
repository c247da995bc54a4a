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
    """Read a sample from a file or a data frame.

    The columns are ``time1, event1, time2, event2``, or ``left1, right1, left2, right2``, or
    ``time, event, covariate``, under these names or their usual variants. The sample's `notes` say
    how it was read. Data that could be read in two ways raise an error that names the option that
    settles the question.

    Parameters
    ----------
    source : path, file or frame
        A local path, ``"-"`` for standard input, or an open file. It may hold delimited text or
        Excel, Parquet, Arrow, Stata, SAS, SPSS or R data, and may be compressed. Or a pandas,
        Polars or Arrow frame, a dict of columns or a structured array. Or a tuple of a
        scikit-survival outcome and either a second outcome or covariates.
    columns : dict, optional
        The column for each role, as in ``{"time1": "futime"}``. None leaves a role unfilled. The
        roles are ``time``, ``event``, ``censor``, ``left``, ``right``, ``start``, ``birth``,
        ``end``, ``last_seen`` and ``entry``, followed by the lifetime's number if a row holds
        several, and ``covariate`` and ``weight``. Dates give days from a ``start``, or years from
        a ``birth``. A blank time or end is censored at ``last_seen``. From a list of columns, a
        time takes the first that is filled, ``last_seen`` takes the latest, and ``covariate``
        takes all of them as a vector.
    closed : {"right", "both"}, default "right"
        Whether intervals are (left, right] or [left, right].
    pair : str, optional
        For data with one row for each member, the column that identifies the pair.
    member : str, optional
        The column that tells a pair's rows apart. Without it, they are taken in row order.
    first : scalar, optional
        The value of `member` that marks the first lifetime.
    second : scalar, optional
        The value that marks the second lifetime. Rows of any other member are then left out.
    successive : bool, default False
        Whether the members are episodes in turn, with times since the start. An episode that a
        subject did not reach is censored where that subject's follow-up ends.
    subject : str, optional
        The column by which to merge several rows into one. Each column that is used takes the
        subject's one filled value, and ``last_seen`` takes the latest.
    group : str, optional
        The column of arms or strata, each of which gets an estimate of its own.
    lifetimes : int, optional
        How many lifetimes to read, if more than two. They are in ``time3, event3`` or ``left3,
        right3`` and so on, or under that many values of `member`.
    late_entry : bool, default False
        Whether to read entry times (left truncation). They are in ``entry1`` and ``entry2``, one
        ``entry`` for both, Stata's ``_t0``, a counting ``Surv``, or a column named in `columns`.
    where : dict, optional
        The rows to read, as in ``{"PARAMCD": "OS"}``. A list allows several values, and ``""``
        selects blank cells.
    event_value : scalar, list or dict, optional
        The flag of an event, or a list of such flags. All others mean censored. A dict gives them
        for each column of flags.
    na_values : scalar or list, optional
        More words or numbers that stand for a missing value, in any column.
    drop_missing : bool, default False
        Whether to leave out the observations that lack a value, and not refuse them.
    drop_after_death : bool, default False
        Whether to leave out the rows in which a progression comes after the death.
    drop_before_entry : bool, default False
        Whether to leave out the observations in which a time is at or before its entry.
    keep_unpaired : bool, default False
        Whether to keep a pair of which one member is absent, with that time unknown.
    encoding : str, optional
        The encoding of the text, if it is neither Unicode nor Windows-1252.
    sep : str, optional
        The separator of fields: one character, ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 0.
    table : str, optional
        The data frame or matrix of an R workspace, by name.

    Returns
    -------
    Sample
        The observations, with notes on how they were read.

    Raises
    ------
    DataError
        If the data are faulty or ambiguous. The message names the rows and the cure.
    LimitError
        If the data pass a limit on bytes, rows, columns or groups.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.read({"T1": ["3", "5+"], "T2": ["4+", "6"]})
    >>> sample.notes
    ('A + after a time in T1 and T2 means censored.',)

    One row for each eye, under the study's own column names:

    >>> eyes = {"id": [1, 1], "eye": ["R", "L"], "months": [9, 4], "blind": ["no", "yes"]}
    >>> roles = {"time": "months", "event": "blind"}
    >>> bs.read(eyes, columns=roles, pair="id", member="eye", first="L").to_frame()
       time1  event1  time2  event2  weight
    1    4.0       1    9.0       0     1.0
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
