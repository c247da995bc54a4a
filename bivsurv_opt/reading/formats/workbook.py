"""Excel workbooks."""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.header import SEARCHED_ROWS, find_header
from bivsurv_opt.reading.formats.sheets import Rows, Sheets, xls_sheets, xlsx_sheets
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import Table, without_empty_rows


def workbook_table(library: Any, content: bytes, options: Options) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    sheets = (xls_sheets if library.__name__ == "xlrd" else xlsx_sheets)(library, content)
    name = _sheet_name(sheets, options)
    cells = _cells(sheets[name]())
    if cells.empty:
        raise DataError(f"Sheet {name!r} is empty. Give a header and rows of data.")
    rows = _as_text(cells.head(SEARCHED_ROWS))
    position, _ = find_header(rows, options)
    header_row = int(cells.index[position]) + 1
    body = cells.iloc[position + 1 :].set_axis(rows[position], axis=1)
    note = f"Sheet {name!r} was read, with its header in row {header_row}."
    return Table(body.set_axis(body.index - header_row).infer_objects(), [note])


def _sheet_name(sheets: Sheets, options: Options) -> str:
    names = list(sheets)
    if options.sheet is not None:
        by_position = {str(position): name for position, name in enumerate(names)}
        by_name = {} if isinstance(options.sheet, int) else {n.casefold(): n for n in names}
        if chosen := (by_position | by_name).get(str(options.sheet).casefold()):
            return chosen
    elif len(names) == 1:
        return names[0]
    else:
        heads = {name: _as_text(_cells(islice(sheets[name](), SEARCHED_ROWS))) for name in names}
        filled = [name for name in names if heads[name]] or names[:1]
        if len(filled) > 1:
            filled = [name for name in filled if find_header(heads[name], options)[1].known_names]
        if len(filled) == 1:
            return filled[0]
    raise DataError(
        f"The workbook has the sheets {listed(names)}. Choose one, as in {spell(sheet=names[0])}."
    )


def _cells(rows: Rows) -> pd.DataFrame:
    """The rows in which something is written, as far to the right as any is."""
    filled, width = {}, 0
    for position, row in enumerate(rows):
        while row and row[-1] in (None, ""):
            row.pop()
        if row:
            width = max(width, len(row))
            limits.check_shape(position + 1, width)
            filled[position] = list(map(_value, row))
    padded = [row + [np.nan] * (width - len(row)) for row in filled.values()]
    return without_empty_rows(pd.DataFrame(padded, index=list(filled), dtype=object))


def _value(cell: Any) -> Any:
    if cell in (None, ""):
        return np.nan
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _as_text(cells: pd.DataFrame) -> list[list[str]]:
    return [["" if pd.isna(cell) else str(cell) for cell in row] for row in cells.to_numpy()]
