"""The cells of a workbook's sheets, with their errors, which pandas would turn into blanks."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO, StringIO
from typing import Any
from xml.etree.ElementTree import iterparse

from bivsurv_opt.reading import limits
from bivsurv_opt.reading.table import UNCOMPUTED

Rows = Iterator[list[Any]]  # from the first, with None for an empty cell
Sheets = dict[str, Callable[[], Rows]]


def xlsx_sheets(openpyxl: Any, content: bytes) -> Sheets:
    """The sheets of an Office Open XML workbook."""
    reader = openpyxl.reader.excel.ExcelReader(
        BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    reader.read()
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    settings = reader.archive.read(reader.parser.workbook_part_name)
    is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
    rows = partial(_xlsx_rows, openpyxl, reader.archive, is_stale)
    return {sheet.title: partial(rows, sheet, parts[sheet.title]) for sheet in reader.wb.worksheets}


def _xlsx_rows(openpyxl: Any, archive: Any, is_stale: bool, sheet: Any, part: str) -> Rows:
    uncomputed = _uncomputed(openpyxl, archive.read(part), is_stale)
    sheet.reset_dimensions()  # some programs declare the whole grid, and others a single cell
    visited = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        visited += len(row)
        limits.check_shape(number, visited // number)
        cells = list(row)
        for column in uncomputed.get(number, ()):
            cells[column - 1] = UNCOMPUTED
        yield cells


def _uncomputed(openpyxl: Any, xml: bytes, is_stale: bool) -> dict[int, list[int]]:
    """For each row, the columns whose formula was never calculated.

    Some programs store no value for a formula, which openpyxl shows as an empty cell. Others store
    0 for every one, and mark the workbook as stale, so that a spreadsheet calculates it on opening.
    """
    found: dict[int, list[int]] = {}
    if not re.search(rb"[<:]f[\s/>]", xml):
        return found
    number, stored = 0, defaultdict[int, dict[int, str | None]](dict)
    for _, row in iterparse(BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            place = cell.get("r")
            column = openpyxl.utils.coordinate_to_tuple(place)[1] if place else column + 1
            value = cell.findtext("{*}v")
            # A formula may well give the empty text.
            is_stored = value or (value == "" and cell.get("t") == "str") or cell.findall("{*}is")
            if cell.findall("{*}f") and not is_stored:
                found.setdefault(number, []).append(column)
            elif is_stale and cell.findall("{*}f"):
                stored[column][number] = value
        row.clear()
    for column, values in stored.items():
        for number in values if {*values.values()} == {"0"} else ():
            found.setdefault(number, []).append(column)
    return found


def xls_sheets(xlrd: Any, content: bytes) -> Sheets:
    """The sheets of a workbook of Excel 2003 or earlier."""
    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=StringIO())
    return {sheet.name: partial(_xls_rows, xlrd, sheet) for sheet in book.sheets()}


def _xls_rows(xlrd: Any, sheet: Any) -> Rows:
    converters = {
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: partial(_xls_date, xlrd, sheet.book.datemode),
    }
    for row in sheet.get_rows():
        yield [converters[c.ctype](c.value) if c.ctype in converters else c.value for c in row]


def _xls_date(xlrd: Any, mode: int, serial: float) -> Any:
    try:
        moment = xlrd.xldate_as_datetime(serial, mode)
    except OverflowError:
        return "#VALUE!"  # as openpyxl has it
    return moment.time() if 0 <= serial < 1 else moment
