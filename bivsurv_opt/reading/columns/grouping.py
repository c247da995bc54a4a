"""The column that says which group each observation is in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, is_placeholder, is_unknown
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.groups import label_of, require_few


@dataclass(frozen=True)
class Grouping:
    """A column of labels. `positions` are each row's place among them, or `ABSENT`."""

    name: str
    positions: Ints
    labels: Any

    @property
    def missing(self) -> Bools:
        return self.positions == ABSENT

    def of_observations(self, table: Table, rows: Ints, leading: Ints) -> Any:
        """The label of each observation, on which all of its rows must agree."""
        differing = ((rows != ABSENT) & (self.positions[rows] != self.positions[leading])).any(0)
        if differing.any():
            faulty = rows[:, differing]
            raise DataError(
                f"{self.name} differs within a pair in "
                f"{name_rows(table.rows[np.unique(faulty[faulty != ABSENT])])}. Both members are "
                "in one group: correct it, or if it tells the members apart, give "
                f"{spell(member=self.name)}."
            )
        return self.labels[self.positions[leading]]


def find_grouping(table: Table, options: Options) -> Grouping | None:
    """The column `group`, with a statistics package's labels in place of its codes."""
    if options.group is None:
        return None
    name = table.find(options.group, f"Give one of them in {spell(group='NAME')}.")
    try:
        require_few(table[name].nunique(), name)  # before each distinct cell is looked at
    except (TypeError, NotImplementedError):
        table.cells(name)  # which refuses nested values
    positions, cells = table.cells(name)
    texts = [None if cell is None or is_placeholder(cell) else label_of(cell) for cell in cells]
    words = {
        code(each): str(word).strip() for each, word in table.value_labels.get(name, {}).items()
    }
    worded = [text and (words.get(code(text)) or text) for text in texts]
    if len(set(worded)) == len(set(texts)):  # else two codes share a label, and would be merged
        texts = worded
    places, labels = pd.factorize(np.array(texts, dtype=object))
    if unknown := [label for label in labels if is_unknown(label)]:
        warn(
            f"{unknown[0]!r} in {name} was read as one more group. If it marks a missing value, "
            f"give {spell(na_values=unknown)}."
        )
    if len({label.casefold() for label in labels}) < len(labels):
        warn(f"Some labels in {name} differ in letter case alone. They were kept apart.")
    table.notes.append(f"Rows were grouped by {name}: {listed(sorted(labels), 6)}.")
    return Grouping(name, places[positions], labels)
