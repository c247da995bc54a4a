"""Undoing gzip, bzip2, xz and zip, whatever the file is called."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from io import BytesIO
from typing import Any
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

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
            limits.check_bytes(size, limits.UNPACKED)
    with opener(BytesIO(content)) as stream:
        return bytes(stream.read(size))


def _unzipped(content: bytes) -> bytes:
    with ZipFile(BytesIO(content)) as archive:
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), limits.UNPACKED)
        for entry in archive.infolist():
            if entry.flag_bits & 1:
                raise DataError("The archive is protected by a password. Unpack it first.")
            _check_declared_size(archive, entry)
        names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
        if "[Content_Types].xml" in names:  # a workbook, which its own library unpacks
            return content
        if len(names) != 1:
            raise DataError(
                f"The archive holds {listed(names) or 'nothing'}. Unpack it and read one file; "
                "save an OpenDocument spreadsheet as .xlsx or CSV."
            )
        return archive.read(names[0])


def _check_declared_size(archive: ZipFile, entry: ZipInfo) -> None:
    """`zipfile` unpacks all that a member holds, and only then cuts it to the size declared."""
    if entry.compress_type == ZIP_STORED:
        return
    raw = copy(entry)
    raw.compress_type, raw.file_size = ZIP_STORED, entry.compress_size
    del raw.CRC  # which is that of the unpacked bytes
    size = 0
    for chunk in _unpacked(archive.read(raw), entry.compress_type):
        if (size := size + len(chunk)) > entry.file_size:
            raise BadZipFile(f"{entry.filename} is longer than the archive says")


def _unpacked(packed: bytes, method: int) -> Iterator[bytes]:
    """A member's contents, a `CHUNK` at a time."""
    if method == ZIP_DEFLATED:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        for start in range(0, len(packed), CHUNK):
            rest = packed[start : start + CHUNK]
            while not inflater.eof and (chunk := inflater.decompress(rest, CHUNK)):
                rest = inflater.unconsumed_tail
                yield chunk
    elif method in (ZIP_BZIP2, ZIP_LZMA):
        unpacker: bz2.BZ2Decompressor | lzma.LZMADecompressor = bz2.BZ2Decompressor()
        if method == ZIP_LZMA:  # ZIP's header becomes that of a .lzma file of unknown length
            packed = packed[4:9] + b"\xff" * 8 + packed[9:]
            unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
        while not unpacker.eof and (chunk := unpacker.decompress(packed, CHUNK)):
            packed = b""
            yield chunk
    else:
        raise DataError("The archive is compressed by an unusual method. Unpack it first.")
