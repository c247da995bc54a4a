"""Named columns, from whichever source."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import listed
from bivsurv_opt.samples.checks import name_rows


@dataclass
class Table:
    """The cells of a source, and what has been learnt in reading them.

    Attributes:
        frame: The cells, indexed by each row's position in the input.
        notes: How the data were read, in words. Each step adds its own.
        usual_decimal: The decimal mark to expect where the numbers themselves do not tell.
        assumed_code_page: Whether letters outside ASCII may be wrong.
        value_labels: For each column, the labels that a statistics package gave its codes.
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    usual_decimal: str | None = "."
    assumed_code_page: bool = False
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limits.check_shape(*self.frame.shape)
        self.frame.columns = pd.Index([str(name).strip() for name in self.frame], dtype=object)

    def __getitem__(self, name: str) -> pd.Series:
        if list(self.frame).count(name) > 1:
            raise DataError(f"Several columns are called {name}. Rename all but one.")
        return self.frame[name]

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

    def locate(self, faulty: Bools) -> str:
        """The faulty rows in words."""
        return name_rows(self.rows[faulty])

    def refuse(self, faulty: Bools, fault: str, cure: str) -> None:
        """Raise a `DataError` if any row is faulty."""
        if faulty.any():
            raise DataError(f"{fault} in {self.locate(faulty)}. {cure}")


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
