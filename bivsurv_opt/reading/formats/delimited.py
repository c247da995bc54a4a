"""CSV, TSV and other delimited text."""

import re
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats import alignment
from bivsurv_opt.reading.formats.decoding import as_utf8
from bivsurv_opt.reading.formats.dialect import SEPARATORS, Dialect, find_dialect
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options
from bivsurv_opt.reading.table import Table, without_empty_rows

# Before 3.1, pandas overlooks surplus fields in the first row of each block that it parses. It
# also rounds the last digits correctly only on request, and then takes several times as long.
_OLD_PARSER = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_SLOW_PARSER_BYTES = 2**23

_DECIMAL_COMMA = re.compile(r"-?(0,\d+|[\d.]+,(\d\d?|\d{4,}))\+?")


def delimited_table(source: Source, options: Options) -> Table:
    """The table in a text. Columns of plain numbers are converted; the others stay text."""
    options.forbid("a text file", "sheet", "table")
    source, assumed = as_utf8(source)
    if b"\r" in source.head and re.search(rb"\r[^\n]", source.head):
        source = Source(source.content().replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    dialect = find_dialect(source, options)
    width = max(map(len, [dialect.header, *dialect.first_rows]))
    _check_size(source, width)

    frame = _parse(source, dialect, width, na_values=["", "NA"])
    decimal = options.decimal or _evident_decimal(frame, dialect)
    if frame[0].hasnans and frame.isna().all(axis=1).any():  # empty, or a row of NA?
        frame = _parse(source, dialect, width, na_values=[""])
    doubtful = [column for column in frame if _needs_text(frame[column], decimal)]
    if doubtful := doubtful + _respelled_keys(frame, source, dialect, options):
        frame = _parse(source, dialect, width, na_values=[""], dtype=dict.fromkeys(doubtful, str))

    notes = _notes(dialect, assumed)
    frame = alignment.under_header(without_empty_rows(frame), source, dialect, notes)
    return Table(frame, notes, usual_decimal=decimal, assumed_code_page=assumed)


def _check_size(source: Source, width: int) -> None:
    limits.check_shape(1, width)
    if source.size > min(limits.MAX_ROWS, limits.MAX_CELLS // width):
        limits.check_shape(source.count(b"\n") - 1, width)


def _parse(source: Source, dialect: Dialect, width: int, **settings: Any) -> pd.DataFrame:
    if _OLD_PARSER:
        settings["low_memory"] = False
        settings["float_precision"] = "round_trip" if source.size <= _SLOW_PARSER_BYTES else None
    body: Path | BytesIO
    if isinstance(source.origin, Path) and dialect.header_line == 1:
        # Given a path, pandas parses a large file on several cores.
        body, settings["skiprows"] = source.origin, 1
    else:
        body = BytesIO(source.content())
        body.seek(dialect.body_offset)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # see `_needs_text`
            warnings.simplefilter("error", pd.errors.ParserWarning)  # fields would be lost
            frame: pd.DataFrame = pd.read_csv(
                body,
                sep=r"\s+" if dialect.sep == " " else dialect.sep,
                names=range(width),
                index_col=False,
                compression=None,
                skipinitialspace=b" " in source.head,  # it slows the parser
                keep_default_na=False,
                **settings,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        alignment.refuse_long_rows(source, dialect)
        raise DataError(
            f"The text cannot be split into fields ({str(error).strip()}). "
            "Look for a quotation mark that is never closed."
        ) from error
    return frame


def _evident_decimal(frame: pd.DataFrame, dialect: Dialect) -> str | None:
    """A point, if commas separate the fields or some number cannot be one with thousands marks."""
    if any(_DECIMAL_COMMA.fullmatch(cell) for row in dialect.first_rows for cell in row):
        return None
    if dialect.sep == ",":
        return "."
    for _, column in frame.select_dtypes(float).items():
        sizes = column.abs().to_numpy()
        sizes = sizes[sizes < 1e15]
        if ((sizes > 0) & (sizes < 1) | (np.round(sizes, 3) != sizes)).any():
            return "."
    return None


def _needs_text(column: pd.Series, decimal: str | None) -> bool:
    """Whether pandas may have taken 1.234 for a fraction, in the whole column or in a part."""
    if decimal == ".":
        return False
    return column.dtype == object or (column.dtype == float and bool(column.notna().any()))


def _respelled_keys(
    frame: pd.DataFrame, source: Source, dialect: Dialect, options: Options
) -> list[int]:
    """The columns of identifiers in which parsing may have merged 01 with 1, or 1.10 with 1.1."""
    named = (options.pair, options.subject, options.group, *options.where)
    keys = {plain(name) for name in named if name is not None}
    places = [k for k, name in enumerate(dialect.header) if plain(name) in keys]
    if frame.shape[1] > len(dialect.header):  # row names move every column along
        places += [k + 1 for k in places]
    whole = [k for k in places if frame[k].dtype.kind in "iu"]
    others = [k for k in places if frame[k].dtype == float or frame[k].dtype == object]
    return others + (whole if whole and _has_leading_zeros(source, dialect.sep) else [])


def _has_leading_zeros(source: Source, sep: str) -> bool:
    last = b""
    for chunk in source.chunks():
        text, last = np.frombuffer(last + chunk, np.uint8), chunk[-2:]
        # Line ends, blanks and quotation marks all come before the # in ASCII.
        begins = (text[:-2] < ord("#")) | (text[:-2] == ord(sep))
        if (begins & (text[1:-1] == ord("0")) & (text[2:] - ord("0") < 10)).any():
            return True
    return False


def _notes(dialect: Dialect, assumed_code_page: bool) -> list[str]:
    notes = []
    if assumed_code_page:
        notes.append("The text is not Unicode, so it was read as Windows-1252.")
    if dialect.sep != ",":
        notes.append(f"Fields are separated by {SEPARATORS.get(dialect.sep, repr(dialect.sep))}.")
    if dialect.header_line > 1:
        notes.append(f"The header is line {dialect.header_line}; what is above it was skipped.")
    return notes
