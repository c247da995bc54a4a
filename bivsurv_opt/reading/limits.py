"""How much may be read."""

from collections.abc import Iterator
from contextlib import contextmanager

from bivsurv_opt.errors import DataError, LimitError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 100_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 1_000_000_000

UNPACKED = "The file, once decompressed,"
_CURE = "Keep only the columns that are needed, or merge equal rows into one with a weight."


class TooLargeError(LimitError, DataError):
    """Input past a limit. It is bad input too, so one ``except DataError`` covers all reading."""


def check_bytes(size: int, subject: str = "The file") -> None:
    """Refuse more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise TooLargeError(f"{subject} is over the limit of {MAX_BYTES / 2**30:g} GiB. {_CURE}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or both."""
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise TooLargeError(f"The table is over the limit of {limit:,} {unit}. {_CURE}")


@contextmanager
def within_memory() -> Iterator[None]:
    """Report memory that runs out before a stated limit is reached as a limit too."""
    try:
        yield
    except MemoryError as error:
        raise TooLargeError(f"The data do not fit in memory, or are damaged. {_CURE}") from error
