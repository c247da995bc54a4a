"""Frequencies, which share their usual name with the weight of a body."""

import re

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import warn
from bivsurv_opt.reading.cells import distinct, is_unknown
from bivsurv_opt.reading.columns.numbers import Numbers, refuse_unreadable
from bivsurv_opt.reading.names import names_a_mass, plain
from bivsurv_opt.reading.options import spell_columns
from bivsurv_opt.reading.table import Table

_BODY_MEASURE = re.compile(r"(body)?(height|ht|hgt|bmi|bsa)(cm|m|in|bl)?")


def may_count_rows(table: Table, name: str) -> bool:
    """Whether a column that is called weight can hold frequencies. A note says why it cannot."""
    description = table.descriptions.get(name, "")
    if names_a_mass(name) or names_a_mass(description):
        what = f"{name} ({description})" if description else name
        table.notes.append(f"{what} is a mass, not a number of copies, and was not used.")
        return False
    column = table[name]
    cells = () if column.dtype.kind in "iuf" else distinct(column)[1]
    if column.isna().all() or (cells and all(c is None or is_unknown(c) for c in cells)):
        table.notes.append(f"{name} is empty, and was not used.")
        return False
    return True


def read_weights(table: Table, name: str, numbers: Numbers, chosen: bool) -> Floats:
    """The number of copies of each row."""
    cure = f"If it is not the number of copies of each row, give {spell_columns(weight=None)}."
    refuse_unreadable(table, name, numbers.unreadable, cure)
    refuse_unreadable(table, name, numbers.plus, cure)
    if (numbers.values != 1).any():
        table.notes.append(f"Each row counts as many times as {name} says.")
        if not chosen and _like_body_weight(table, numbers.values):
            warn(
                f"{name} looks like body weight, but was read as frequencies, so "
                f"{len(table.frame):,} rows count as {np.nansum(numbers.values):,.10g}. {cure} "
                f"If it is, {spell_columns(weight=name)} says so."
            )
    return numbers.values


def _like_body_weight(table: Table, weights: Floats) -> bool:
    """Counts are whole and often small, and sampling weights are near 1 or widely spread."""
    if any(_BODY_MEASURE.fullmatch(plain(name)) for name in table.names):
        return True
    weights = weights[(weights > 0) & (weights < np.inf)]
    least = 20 if (weights == np.floor(weights)).all() else 2.5  # an adult's, or a newborn's
    if np.count_nonzero(weights >= least) <= len(weights) / 2:
        return False
    low, middle, high = np.quantile(weights, [0.1, 0.5, 0.9])
    return bool(low < high <= 4 * low and middle <= 5000)  # which may be grams
