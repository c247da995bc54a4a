"""Undoing gzip, bzip2, xz and zip, whatever the file is called."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from typing import Any
from zipfile import BadZipFile, ZipFile

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.source import CHUNK, Source
from bivsurv_opt.reading.options import listed

_OPENERS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, BadZipFile, zlib.error, lzma.LZMAError)
_UNPACKED = "The file, once decompressed,"


def decompressed(source: Source) -> Source:
    """The source with one layer of compression removed, if it has one."""
    try:
        for signature, opener in _OPENERS.items():
            if re.match(signature, source.head):
                return replace(source, origin=_inflated(opener, source.content()))
        if source.head.startswith(b"PK\3\4"):
            return replace(source, origin=_unzipped(source.content()))
        return source
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"The compressed file is damaged or cut short ({error}). Get a new copy."
        ) from error


def _inflated(opener: Callable[[BytesIO], Any], content: bytes) -> bytes:
    # Measuring first keeps a file that is over the limit out of memory.
    size = 0
    with opener(BytesIO(content)) as stream:
        while chunk := stream.read(CHUNK):
            size += len(chunk)
            limits.check_bytes(size, _UNPACKED)
    with opener(BytesIO(content)) as stream:
        return bytes(stream.read(size))


def _unzipped(content: bytes) -> bytes:
    with ZipFile(BytesIO(content)) as archive:
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), _UNPACKED)
        names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
        if "[Content_Types].xml" in names:  # a workbook, which its own library unpacks
            return content
        if len(names) != 1:
            raise DataError(
                f"The archive holds {listed(names) or 'nothing'}. Unpack it and read one file; "
                "save an OpenDocument spreadsheet as .xlsx or CSV."
            )
        return archive.read(names[0])
