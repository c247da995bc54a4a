"""Excel workbooks."""

from io import BytesIO
from typing import Any

import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.header import SEARCHED_ROWS, find_header
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import Table, without_empty_rows


def workbook_table(library: Any, content: bytes, options: Options) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    with pd.ExcelFile(BytesIO(content), engine=library.__name__) as book:
        # pandas fills the whole used range, however few of its cells hold anything.
        for sheet in getattr(book.book, "worksheets", ()):
            limits.check_shape(sheet.max_row or 0, sheet.max_column or 0)
        name = _sheet_name(book, options)
        cells = _cells(book, name)
    if cells.empty:
        raise DataError(f"Sheet {name!r} is empty. Give a header and rows of data.")
    rows = _as_text(cells.head(SEARCHED_ROWS))
    position, _ = find_header(rows, options)
    header_row = int(cells.index[position]) + 1
    body = cells.iloc[position + 1 :].set_axis(rows[position], axis=1)
    note = f"Sheet {name!r} was read, with its header in row {header_row}."
    return Table(body.set_axis(body.index - header_row).infer_objects(), [note])


def _sheet_name(book: pd.ExcelFile, options: Options) -> str:
    names = [str(name) for name in book.sheet_names]
    if options.sheet is not None:
        by_position = {str(position): name for position, name in enumerate(names)}
        by_name = {} if isinstance(options.sheet, int) else {n.casefold(): n for n in names}
        if chosen := (by_position | by_name).get(str(options.sheet).casefold()):
            return chosen
    else:
        heads = {name: _as_text(_cells(book, name, SEARCHED_ROWS)) for name in names}
        filled = [name for name in names if heads[name]] or names[:1]
        if len(filled) > 1:
            filled = [name for name in filled if find_header(heads[name], options)[1].known_names]
        if len(filled) == 1:
            return filled[0]
    raise DataError(
        f"The workbook has the sheets {listed(names)}. Choose one, as in {spell(sheet=names[0])}."
    )


def _cells(book: pd.ExcelFile, name: str, rows: int | None = None) -> pd.DataFrame:
    return without_empty_rows(
        pd.read_excel(
            book, name, header=None, nrows=rows, dtype=object, keep_default_na=False, na_values=[""]
        )
    )


def _as_text(cells: pd.DataFrame) -> list[list[str]]:
    return [["" if pd.isna(cell) else str(cell) for cell in row] for row in cells.to_numpy()]
