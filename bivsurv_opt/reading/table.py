"""Named columns, from whichever source."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.cells import code, distinct
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import listed
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.conversion import plain_array, short_type

UNCOMPUTED = "#UNCOMPUTED!"  # stands for a formula whose value the workbook does not hold
CONVERSION_ERRORS = (ArithmeticError, LookupError, NotImplementedError, TypeError, ValueError)
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z¡¿][A-ZÄÖÜ/0]+[!?]|GETTING_DATA|#{3,})")


@dataclass
class Table:
    """The cells of a source, and what has been learnt in reading them.

    Attributes:
        frame: The cells, indexed by each row's position in the input.
        notes: How the data were read, in words. Each step adds its own.
        usual_decimal: The decimal mark to expect where the numbers themselves do not tell.
        assumed_code_page: Whether letters outside ASCII may be wrong.
        value_labels: For each column, the labels that a statistics package gave its codes.
        descriptions: For each column, what a statistics package says that it holds.
        declared_missing: For each column, the rows whose value was declared to mean missing, and
            is now empty.
        in_days: The columns of durations that have been converted to numbers of days.
        lifetimes: For each column that holds a whole lifetime, as R's ``Surv`` does, the columns
            of its parts by role.
        faults: For each column that cannot be read, the error to give if it is needed.
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    usual_decimal: str | None = "."
    assumed_code_page: bool = False
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    declared_missing: dict[str, Ints] = field(default_factory=dict)
    in_days: set[str] = field(default_factory=set)
    lifetimes: dict[str, dict[str, str]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limits.check_shape(*self.frame.shape)
        self.frame.columns = pd.Index([str(name).strip() for name in self.frame], dtype=object)

    def __getitem__(self, name: str) -> pd.Series:
        if list(self.frame).count(name) > 1:
            raise DataError(f"Several columns are called {name}. Rename all but one.")
        if name in self.faults:
            raise DataError(self.faults[name])
        if short_type(self.frame[name].dtype):
            self.frame[name] = plain_array(self.frame[name])
        return self.frame[name]

    def cells(self, name: str) -> tuple[Ints, list[Any]]:
        """A column as `distinct` gives it, unless it holds the errors of a spreadsheet."""
        positions, cells = distinct(self[name])
        for position, cell in enumerate(cells):
            if isinstance(cell, str) and cell[0] == "#" and _SPREADSHEET_ERROR.fullmatch(cell):
                fault, cure = f"the spreadsheet error {cell}", "Correct its formula."
                if cell == UNCOMPUTED:
                    fault = "a formula with no stored value"
                    cure = (
                        "Open the workbook in a spreadsheet program to calculate it, and save it."
                    )
                self.refuse(positions == position, f"{name} holds {fault}", cure)
        return positions, cells

    def labels(self, name: str) -> dict[Any, Any]:
        """A column's value labels, with codes and labels in the form that `code` gives."""
        return {code(each): code(label) for each, label in self.value_labels.get(name, {}).items()}

    def declare_missing(self, name: str, rows: Bools) -> None:
        """Empty these cells of a column, and remember that they were not empty."""
        if rows.any():
            self.frame[name] = self[name].mask(rows)
            earlier = self.declared_missing.get(name, self.rows[:0])
            self.declared_missing[name] = np.append(earlier, self.rows[rows])

    @property
    def names(self) -> list[str]:
        """The distinct names of the columns that have one."""
        return [name for name in dict.fromkeys(self.frame.columns) if name]

    @property
    def rows(self) -> Ints:
        """Each row's position in the input."""
        return self.frame.index.to_numpy()

    def inventory(self) -> str:
        """A sentence that lists the columns."""
        return f"The columns found are {listed(self.names, 30) or 'all unnamed'}."

    def find(self, name: Any, cure: str) -> str:
        """The column that the user means, in any letter case."""
        if str(name) in self.names:
            return str(name)
        alike = [found for found in self.names if plain(found) == plain(name)]
        if len(alike) != 1:
            raise DataError(f"There is no column {name!r}. {self.inventory()} {cure}")
        return alike[0]

    def called(self, *patterns: str) -> list[str]:
        """The readable columns whose plain names match, in the order of the patterns."""
        found = (n for each in patterns for n, word in self._words if re.fullmatch(each, word))
        return [n for n in found if list(self.frame).count(n) == 1 and n not in self.faults]

    @cached_property
    def _words(self) -> list[tuple[str, str]]:
        return [(name, plain(name)) for name in self.names]

    def locate(self, faulty: Bools) -> str:
        """The faulty rows in words."""
        return name_rows(self.rows[faulty])

    def refuse(self, faulty: Bools, fault: str, cure: str) -> None:
        """Raise a `DataError` if any row is faulty."""
        if faulty.any():
            raise DataError(f"{fault} in {self.locate(faulty)}. {cure}")


def unconvertible(error: Exception) -> str:
    """What to say of a column that a library could not convert, after the column's name."""
    return f"cannot be read ({error}). Correct it, or choose another column."


def without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows in which something is written."""
    empty = np.ones(len(frame), dtype=bool)
    for _, column in frame.items():
        cells = column if empty.all() else column[empty]
        blank = cells.isna()
        if not pd.api.types.is_numeric_dtype(cells):
            blank |= cells.astype(str).str.strip() == ""
        if not blank.any():
            return frame
        empty[empty] = blank
    return frame[~empty]
