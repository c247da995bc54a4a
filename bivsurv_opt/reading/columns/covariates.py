"""Covariates: numbers, labels, or several of either."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bivsurv_opt.errors import warn
from bivsurv_opt.reading.cells import code, is_placeholder, is_unknown
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.options import listed, spell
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
    positions, cells = table.cells(name)
    cells = [None if is_placeholder(cell) else cell for cell in cells]
    labels = np.array([None if cell is None else str(cell) for cell in cells], object)[positions]
    if (~worded & ~np.isnan(numbers.values)).any():
        warn(
            f"{name} holds numbers, but also text such as {labels[worded][0]!r} in "
            f"{table.locate(worded)}. All its values were read as labels, in alphabetical order."
        )
    if unknown := [cell for cell in cells if is_unknown(cell)]:
        warn(
            f"{unknown[0]!r} in {name} was read as one more label. If it marks a missing value, "
            f"give {spell(na_values=unknown)}."
        )
    spellings = {str(cell) for cell in cells}
    if len({spelling.casefold() for spelling in spellings}) < len(spellings):
        warn(f"Some labels in {name} differ in letter case alone. They were kept apart.")
    table.notes.append(f"{name} holds labels, which are in alphabetical order.")
    return labels


def label_codes(table: Table, names: list[str]) -> tuple[dict[str, Any], ...]:
    """For each column, the code of each value label that stands for one code alone."""
    found = []
    for name in names:
        labels = table.value_labels.get(name, {})
        uses = Counter(labels.values())
        codes = {str(label): each for each, label in labels.items() if uses[label] == 1}
        found.append(
            {k: each if isinstance(each, str) else float(each) for k, each in codes.items()}
        )
        if codes:
            pairs = listed((f"{code(each)} is {label}" for label, each in codes.items()), 6)
            table.notes.append(f"{name} is in the order of its codes: {pairs}.")
    return tuple(found) if any(found) else ()
