"""The bytes of a path, of standard input or of an open file."""

import io
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.files import expanded
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.options import spell

CHUNK = 2**18
_HEAD = 2**20


@dataclass(frozen=True)
class Source:
    """The bytes to be read. Those of a file stay on disk until some step needs them whole.

    Attributes:
        origin: The bytes, or an ordinary file that holds them.
        encoding: Their encoding as text, where it is known.
    """

    origin: bytes | Path
    encoding: str | None = None

    def open(self) -> IO[bytes]:
        """A new stream of the bytes."""
        return self.origin.open("rb") if isinstance(self.origin, Path) else io.BytesIO(self.origin)

    def chunks(self) -> Iterator[bytes]:
        """The bytes, a `CHUNK` at a time."""
        with self.open() as stream:
            yield from iter(lambda: stream.read(CHUNK), b"")

    def content(self) -> bytes:
        """All the bytes."""
        return self.origin.read_bytes() if isinstance(self.origin, Path) else self.origin

    def count(self, byte: bytes) -> int:
        """How often one byte occurs."""
        arrays = (np.frombuffer(chunk, np.uint8) for chunk in self.chunks())
        return sum(int(np.count_nonzero(array == ord(byte))) for array in arrays)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, from which the format and the dialect are told."""
        with self.open() as stream:
            return stream.read(_HEAD)

    @cached_property
    def size(self) -> int:
        """The number of bytes."""
        return self.origin.stat().st_size if isinstance(self.origin, Path) else len(self.origin)


def is_file(source: Any) -> bool:
    """Whether the source is a path or a stream, and not a frame."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def fetch(source: Any, encoding: str | None) -> Source:
    """The source behind a path or a stream."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _from_path(os.fsdecode(source), encoding)
    try:
        already_decoded = isinstance(source.read(0), str)
        return Source(_stream_bytes(source), "utf-8" if already_decoded else encoding)
    except UnicodeError as error:
        raise DataError(
            f"The open file cannot be decoded ({error}). Open it in binary mode, or give its path "
            f"with, for example, {spell(encoding='cp1252')}."
        ) from error
    except (OSError, EOFError, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(f"The open file cannot be read: {error}.") from error


def _from_path(name: str, encoding: str | None) -> Source:
    if "\0" in name or "\n" in name:
        raise DataError("A string is taken for a path. Wrap a file's contents in io.StringIO.")
    path = expanded(name)
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.check_bytes(size)
            if not path.is_file():  # a pipe or a device reports no size, and may never end
                return Source(_stream_bytes(stream), encoding)
            return Source(path.absolute(), encoding)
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
