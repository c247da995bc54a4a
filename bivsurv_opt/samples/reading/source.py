"""The bytes of a path, of standard input or of an open file."""

import io
import os
import sys
from pathlib import Path
from typing import IO, Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.reading import limits
from bivsurv_opt.samples.reading.options import spell

CHUNK = 2**22


def is_file(source: Any) -> bool:
    """Whether the source is a path or a stream, and not a frame."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def source_bytes(source: Any, encoding: str | None) -> tuple[bytes, str | None]:
    """All the bytes, and their encoding where it is known."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _path_bytes(os.fsdecode(source)), encoding
    try:
        already_decoded = isinstance(source.read(0), str)
        return _stream_bytes(source), "utf-8" if already_decoded else encoding
    except UnicodeError as error:
        raise DataError(
            f"The open file cannot be decoded ({error}). Open it in binary mode, or give its path "
            f"with, for example, {spell(encoding='cp1252')}."
        ) from error
    except (OSError, EOFError, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(f"The open file cannot be read: {error}.") from error


def _path_bytes(name: str) -> bytes:
    if "\0" in name or "\n" in name:
        raise DataError("A string is taken for a path. Wrap a file's contents in io.StringIO.")
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib refuses Excel's ~$name.xlsx)
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.check_bytes(size)
            # A pipe or a device reports no size, and may never end.
            return stream.read() if path.is_file() else _stream_bytes(stream)
    except OSError as error:
        cure = (
            "Only local files are read: download it first." if "://" in name else "Check the path."
        )
        raise DataError(f"Cannot read {name}: {error.strerror}. {cure}") from error


def _stream_bytes(stream: IO[Any]) -> bytes:
    gathered = io.BytesIO()
    while chunk := stream.read(CHUNK):
        gathered.write(chunk.encode() if isinstance(chunk, str) else chunk)
        limits.check_bytes(gathered.tell(), "The input")
    return gathered.getvalue()
