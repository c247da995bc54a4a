"""Text in any common encoding, as UTF-8."""

import codecs
import re

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.options import spell

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ASCII_IN = {
    "utf-32-le": rb"(?:[^\0]\0\0\0){4}",
    "utf-32-be": rb"(?:\0\0\0[^\0]){4}",
    "utf-16-le": rb"(?:[^\0]\0){4}",
    "utf-16-be": rb"(?:\0[^\0]){4}",
}


def as_utf8(source: Source) -> tuple[Source, bool]:
    """The text in UTF-8 without a mark, and whether its code page had to be assumed.

    Digits and separators are the same in every code page, so the assumption affects only labels.
    """
    if source.encoding is None and all(map(_is_plain, source.chunks())):
        return source, False
    content = source.content()
    encoding, assumed = source.encoding or _evident_encoding(content), False
    if encoding is not None:
        content = _transcoded(content, encoding)
    elif not content.isascii() and not _is_utf8(content):
        content, assumed = _from_windows_1252(content), True
    if b"\0" in content:
        raise DataError(
            "The file is neither text nor in a known format, or it is damaged. Save it as CSV, or "
            f"name its encoding, as in {spell(encoding='utf-16-le')}."
        )
    # DOS programs end a file with Ctrl-Z.
    return Source(content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")), assumed


def _is_plain(chunk: bytes) -> bool:
    return chunk.isascii() and b"\0" not in chunk and not chunk.endswith(b"\x1a")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    for encoding, pattern in _ASCII_IN.items():
        if re.match(rb"(?s)(?:....){0,200}?" + pattern, content):
            return encoding
    return None


def _transcoded(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError as error:
        raise DataError(
            f"There is no text encoding {encoding!r}. Give one such as {spell(encoding='cp1252')}."
        ) from error
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} ({error}). It is damaged, or needs another "
            f"encoding, such as {spell(encoding='cp1252')}."
        ) from error


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _from_windows_1252(content: bytes) -> bytes:
    # Five bytes mean nothing in this code page; escaping them keeps distinct labels distinct.
    return content.decode("cp1252", errors="backslashreplace").encode()
