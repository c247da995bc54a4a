"""Writing files so that a failure leaves the old one whole."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from bivsurv_opt.errors import DataError

_FORMULA = re.compile(r"\t|\s*[-=+@]")
# Where lists are separated by semicolons or tabs, a spreadsheet begins a new cell after one. It
# then overlooks the quotation marks of CSV, so a new line begins a cell too.
_INNER_FORMULA = re.compile(r'(?<=[;\t\n])(?=[ "]*[-=+@])')
_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with a leading ~ as the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib refuses Excel's ~$name.xlsx)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary stream whose contents take the place of `path` when the block ends without error.

    An existing file keeps its permissions, and a symbolic link keeps pointing at it.

    Raises:
        DataError: The path is a pipe, a device or a socket, which a file must not replace.
    """
    given = expanded(path)
    if given.exists() and not given.is_file() and not given.is_dir():
        raise DataError(f"{path} is not an ordinary file. Give the name of a file to write.")
    target = Path(os.path.realpath(given))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(8)}.tmp")
    try:
        # Opened by name because `tempfile` would make it private, whatever the umask. It starts
        # no more open than the old file, in case its permissions cannot be set afterwards.
        mode = target.stat().st_mode & 0o777 if target.exists() else 0o666
        stream = open(draft, "xb", opener=partial(os.open, mode=mode))  # noqa: SIM115
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        with stream:
            with suppress(OSError):  # no old file, or a share or a memory stick with no chmod
                shutil.copymode(target, draft)
            # The caller gets a handle of its own, since a text wrapper closes the one under it.
            with os.fdopen(os.dup(stream.fileno()), "wb") as handle:
                yield handle
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a UTF-8 CSV file atomically; the levels of the index that have names become columns.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    named = [name for name in frame.index.names if name is not None]
    table = frame.reset_index(named, allow_duplicates=True) if named else frame.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].map(_inert).array)
    with replacing(path) as stream:
        table.rename(columns=_inert).to_csv(stream, index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A bare carriage return is not quoted by `csv`, and would begin a new row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    text = _INNER_FORMULA.sub("'", text)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
