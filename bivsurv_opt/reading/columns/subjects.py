"""Tables in which a subject has several rows, though each row is read as an observation."""

import re

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, distinct
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options, listed, spell, spell_where
from bivsurv_opt.reading.table import Table

# In order of trust: CDISC's SUBJID is unique only within a study, and a bare id may be a row's.
_SUBJECTS = ("usubjid", "(subj|subject|patient|pat|pt|participant|person)(id|no)?|pid", "id")
_ENDPOINTS = ("paramcd", "param|paramn|parameter|endpoint|etype")
# Stacked rows of one lifetime pass for a lifetime with a covariate, so those are searched in full.
# Pairs are rarely stacked, and searching millions of names takes longer than reading them.
_SEARCHED_PAIRS = 20_000


def check_one_row_each(table: Table, layout: Layout, options: Options) -> None:
    """Refuse to pool endpoints, and warn of any other subject who is counted more than once."""
    if options.pair is not None:
        return
    subject = next(iter(_called(table, _SUBJECTS)), None)
    rows = None if layout.covariates else _SEARCHED_PAIRS
    is_searched = subject is not None and subject not in layout.covariates
    repeated = _repeated(table[subject].iloc[:rows]) if subject and is_searched else None
    endpoints = _called(table, _ENDPOINTS)
    if {*map(plain, endpoints)}.isdisjoint(map(plain, options.named_columns())):
        for name in endpoints:
            if repeated is not None or plain(name) == "paramcd":
                _refuse_pooling(table, name, subject or "NAME")
    if subject is not None and repeated is not None:
        first = table[subject].iloc[repeated.argmax()]
        pairing = spell(pair=subject, member="NAME")
        warn(
            f"{subject} {first} has several rows ({table.locate(_equal(table[subject], first))}), "
            f"and each row was counted as a subject of its own. Choose one row for each with "
            f"{spell_where('NAME', 'VALUE')}, or pair two with {pairing}."
        )


def _called(table: Table, patterns: tuple[str, ...]) -> list[str]:
    """The readable columns of these names, in the order of the patterns."""
    columns = list(table.frame)
    names = [n for pattern in patterns for n in table.names if re.fullmatch(pattern, plain(n))]
    return [name for name in names if columns.count(name) == 1 and name not in table.faults]


def _repeated(column: pd.Series) -> Bools | None:
    """The rows whose identifier has occurred before, if there are any."""
    if column.dtype == np.int64 and (np.diff(column.to_numpy()) > 0).all():
        return None
    try:
        again = column.duplicated().to_numpy(copy=True)
    except (TypeError, NotImplementedError):  # nested values, which are no identifiers
        return None
    if again.any():
        positions, cells = distinct(column[again])
        again[again] = np.array([cell is not None for cell in cells])[positions]
    return again if again.any() else None


def _equal(column: pd.Series, value: object) -> Bools:
    return column.isin([value]).to_numpy(dtype=bool)


def _refuse_pooling(table: Table, name: str, subject: str) -> None:
    spelled = {code(cell): cell for cell in distinct(table[name])[1]}
    if len(values := [cell for cell in spelled.values() if cell is not None]) > 1:
        pairing = spell(pair=subject, member=name, first=values[0], second=values[1])
        raise DataError(
            f"{name} holds several endpoints, {listed(values, 6)}, which must not be pooled. "
            f"Choose one, as in {spell_where(name, values[0])}. Or pair two, with no covariate, "
            f"as in {pairing}."
        )
