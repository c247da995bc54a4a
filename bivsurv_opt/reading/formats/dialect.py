"""The separator and the header of delimited text."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice, takewhile

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.header import SEARCHED_ROWS, Likeness, find_header
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.options import Options

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_COMMENT = re.compile(rb"#|\s*$")
_SEARCHED_LINES = 20 * SEARCHED_ROWS  # some are blank, and a quoted field may span several


@dataclass(frozen=True)
class Dialect:
    """How a text is laid out.

    Attributes:
        sep: The separator; a space stands for any run of blanks.
        header: The names of the columns.
        header_line: The line, from 1, on which the header ends.
        body_offset: The byte at which the data begin.
        first_rows: The first rows of data.
        likeness: How much the header looks like one.
    """

    sep: str
    header: list[str]
    header_line: int
    body_offset: int
    first_rows: list[list[str]]
    likeness: Likeness


def find_dialect(source: Source, options: Options) -> Dialect:
    """The dialect under which some early row looks most like a header."""
    comments = sum(1 for _ in takewhile(_COMMENT.match, BytesIO(source.head)))
    lines = list(islice(BytesIO(source.head), comments + _SEARCHED_LINES))
    if source.size > len(source.head) and len(lines) > 1 and not lines[-1].endswith(b"\n"):
        lines.pop()  # it is cut short
    declared = re.match(rb'"?sep=([\t -/:-@|~^])"?[\r\n]', source.head)  # Excel's own hint
    given = options.sep or (declared[1].decode() if declared else None)
    # Comments may be many, and hold stray quotation marks. But the header may begin with # too.
    starts = dict.fromkeys([comments, max(comments - 1, 0), 0])
    text = b"".join(lines)
    occurring = [sep for sep in SEPARATORS if sep == "," or sep.encode() in text]
    seps = [given] if given else occurring + [" "] * ("\t" in occurring and " " not in occurring)
    tried = [_dialect(lines, start, sep, options) for start in starts for sep in seps]
    dialects = [dialect for dialect in tried if dialect is not None]
    if not dialects:
        raise DataError("The file is empty, or holds no table. Give a header and rows of data.")
    return max(dialects, key=lambda dialect: dialect.likeness)


def records(lines: Iterable[bytes], sep: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each row that is not blank, after the number of its last line."""
    texts = (line.decode(errors="replace") for line in lines)
    if sep == " ":
        texts = (text.replace("\t", " ").strip(" \r\n") for text in texts)
    rows = csv.reader(texts, delimiter=sep, skipinitialspace=True)
    try:
        yield from ((rows.line_num, row) for row in rows if "".join(row).strip())
    except csv.Error:  # a field too long to be a table's: nothing after it can be split
        return


def _dialect(lines: list[bytes], start: int, sep: str, options: Options) -> Dialect | None:
    if sep != " " and lines:
        limits.check_shape(1, lines[0].count(sep.encode()) + 1)
    numbered = [(start + n, row) for n, row in islice(records(lines[start:], sep), SEARCHED_ROWS)]
    if not numbered:
        return None
    rows = [row for _, row in numbered]
    position, likeness = find_header(rows, options)
    line, header = numbered[position]
    if sep == " ":
        if options.sep is None and re.search(rb"[,;|]|\w \w.*\t|\t.*\w \w", lines[line - 1]):
            return None  # the spaces lie within names, and something else separates them
        header = header[1:] if header[0] == "#" else header  # as numpy.savetxt writes it
    offset = sum(map(len, lines[:line]))
    return Dialect(sep, header, line, offset, rows[position + 1 :], likeness)
