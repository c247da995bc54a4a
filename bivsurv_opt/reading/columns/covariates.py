"""Covariates: numbers, labels, or several of either."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bivsurv_opt.errors import warn
from bivsurv_opt.reading.cells import distinct
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.table import Table


def read_covariate(table: Table, name: str, numbers: Numbers) -> NDArray[Any]:
    """Floats if every cell is a number, and otherwise labels, with None for a missing one."""
    if pd.api.types.infer_dtype(table[name]) == "boolean":
        return table[name].astype("boolean").to_numpy(dtype=float, na_value=np.nan)
    # A label such as "65+" is not the number 65.
    marks = [mark for mark in (numbers.unreadable, numbers.plus) if mark is not None]
    if not marks:
        return numbers.values
    worded = np.logical_or.reduce(marks)
    positions, cells = distinct(table[name])
    labels = np.array([None if cell is None else str(cell) for cell in cells], object)[positions]
    if (~worded & ~np.isnan(numbers.values)).any():
        warn(
            f"{name} holds numbers, but also text such as {labels[worded][0]!r} in "
            f"{table.locate(worded)}. All its values were read as labels, in alphabetical order."
        )
    spellings = {str(cell) for cell in cells}
    if len({spelling.casefold() for spelling in spellings}) < len(spellings):
        warn(f"Some labels in {name} differ in letter case alone. They were kept apart.")
    table.notes.append(f"{name} holds labels, which are in alphabetical order.")
    return labels
