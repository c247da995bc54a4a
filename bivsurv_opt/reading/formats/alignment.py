"""Making sure that each field of a text stands under its own name."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.formats.dialect import Dialect, records
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.options import listed, spell


def under_header(
    frame: pd.DataFrame, source: Source, dialect: Dialect, notes: list[str]
) -> pd.DataFrame:
    """The parsed fields with the header's names, less row names and trailing separators."""
    names, width = dialect.header, len(dialect.header)
    _refuse_swallowed_rows(frame, source, dialect)
    if frame.iloc[:, width:].notna().any(axis=None):
        if not _has_row_names(frame, source, dialect):
            refuse_long_rows(source, dialect)
        else:
            names, width = ["", *names], width + 1
            notes.append("The first field of each row has no header and was taken for its name.")
    if names[-1].strip() and frame[width - 1].hasnans:
        _warn_of_short_rows(source, dialect, width, len(frame))
    return frame.set_axis([*names, *[""] * (frame.shape[1] - width)], axis=1)


def refuse_long_rows(source: Source, dialect: Dialect) -> None:
    """Refuse the first line that has more fields than the header, if there is one."""
    width = len(dialect.header)
    widest = max(map(len, [dialect.header, *dialect.first_rows]))
    for line, fields in _body(source, dialect):
        if len(fields) > widest or "".join(fields[width:]).strip():
            raise DataError(
                f"Line {line} has {len(fields)} fields but the header has {width}. Put quotation "
                "marks round a value that holds the separator, or name the right one, as in "
                f"{spell(sep=';')}."
            )


def _body(source: Source, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    with source.open() as lines:
        lines.seek(dialect.body_offset)
        yield from ((dialect.header_line + line, row) for line, row in records(lines, dialect.sep))


def _has_row_names(frame: pd.DataFrame, source: Source, dialect: Dialect) -> bool:
    """Whether this is R's `write.table`, and not a comma-separated file with decimal commas."""
    width, labels = len(dialect.header) + 1, frame[0]
    if any(len(row) != width for row in dialect.first_rows) or not labels.is_unique:
        return False
    quoted = source.head.startswith(b'"', dialect.body_offset)
    return quoted or dialect.sep != "," or np.array_equal(labels, np.arange(len(frame)) + 1)


def _warn_of_short_rows(source: Source, dialect: Dialect, width: int, rows: int) -> None:
    sep = dialect.sep.encode()
    separators = source.count(sep) - source.head.count(sep, 0, dialect.body_offset)
    if dialect.sep != " " and separators == rows * (width - 1):
        return
    if short := [line for line, fields in _body(source, dialect) if len(fields) < width]:
        warn(
            f"There are fewer fields than the header's {width} on line {listed(short, 5)}. "
            "The absent ones were taken to be the last, and empty."
        )


def _refuse_swallowed_rows(frame: pd.DataFrame, source: Source, dialect: Dialect) -> None:
    """Two stray quotation marks make one field of all the rows between them."""
    texts = [column for _, column in frame.items() if column.dtype.kind not in "biuf"]
    if not texts or not any(b'"' in chunk for chunk in source.chunks()):
        return
    for column in texts:
        for cell in column.unique().tolist():
            spans_lines = isinstance(cell, str) and "\n" in cell
            if spans_lines and cell.count(dialect.sep) >= len(dialect.header) - 1:
                raise DataError(
                    f"A quoted field takes in whole rows: {cell[:60]!r}. "
                    "Close or remove the quotation mark before it."
                )
