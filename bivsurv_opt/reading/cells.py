"""What a single cell says, apart from how it was typed."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import DataError

_MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"})
_NOT_KNOWN = (
    r"unknown|unk|missing|no data|blank\(s\)|undetermined|indeterminate|discrepancy|pending"
    r"|(?:not|un)[ _]?(?:available|applicable|reported|evaluated|known|recorded|stated|specified)"
)
_PLACEHOLDER = re.compile(rf"\[(?:{_NOT_KNOWN}|completed)\]|'?--", re.IGNORECASE)
_UNKNOWN = re.compile(
    rf"(?:{_NOT_KNOWN})(?: ?/ ?(?:{_NOT_KNOWN}))?|n/a not .*|dead \(missing/unknown cod\)|\?",
    re.IGNORECASE,
)
_INAPPLICABLE = re.compile(r"not[ _]?applicable|blank\(s\)", re.IGNORECASE)
_TRUTH = {"true": 1, "false": 0}
_CODE = re.compile(r"[-+]?[0-9]{1,18}(?:[.,]0*)?")
_FLOAT = re.compile(r"[-+]?[0-9]*\.[0-9]+(?:e[-+]?[0-9]+)?")


def distinct(column: pd.Series) -> tuple[Ints, list[Any]]:
    """Each row's position among the column's distinct cells, and those cells.

    Text is trimmed, and whatever stands for a missing value is None. Working on distinct cells
    keeps a long column of a few labels quick.
    """
    if column.dtype == np.int64 and (column.min(), column.max()) == (0, 1):
        return column.to_numpy(), [0, 1]  # the usual flags are their own positions
    try:
        positions, cells = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError) as error:
        raise DataError(f"{column.name} holds nested values. Give one value a cell.") from error
    return positions, [_cleaned(cell) for cell in cells.tolist()]


def code(cell: Any) -> Any:
    """A flag or a label in a form that compares equal however it was typed.

    >>> code("1.0"), code(True), code("TRUE"), code(" Dead")
    (1, 1, 1, 'dead')
    """
    if cell is None:
        return None
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    if _FLOAT.fullmatch(text):
        return int(float(text)) if float(text).is_integer() else float(text)
    if _CODE.fullmatch(text):
        return int(re.split("[.,]", text)[0])
    return _TRUTH.get(text, text)


def is_placeholder(cell: Any) -> bool:
    """Whether this is a portal's mark of an empty cell, such as ``[Not Available]``."""
    return isinstance(cell, str) and bool(_PLACEHOLDER.fullmatch(cell))


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or says that there is nothing to put in it.

    >>> is_blank("--"), is_blank("Not applicable"), is_blank("Unknown")
    (True, True, False)
    """
    is_inapplicable = isinstance(cell, str) and bool(_INAPPLICABLE.fullmatch(cell))
    return cell is None or is_placeholder(cell) or is_inapplicable


def is_unknown(cell: Any) -> bool:
    """Whether a cell says that its value is not known. Among labels, such a word may be one too.

    >>> is_unknown("Unknown"), is_unknown("[Not Available]"), is_unknown("Unknown primary")
    (True, True, False)
    """
    return is_placeholder(cell) or (isinstance(cell, str) and bool(_UNKNOWN.fullmatch(cell)))


def in_order(codes: Any) -> list[Any]:
    """Distinct codes, numbers before words, without the missing one."""
    return sorted(set(codes) - {None}, key=lambda each: (isinstance(each, str), each))


def _cleaned(cell: Any) -> Any:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        text = cell.strip()
        if not text.isascii():  # the same accent may be stored in two ways
            text = unicodedata.normalize("NFC", text).strip("\u200b\ufeff")
        return None if text.casefold() in _MISSING else text
    return None if np.all(pd.isna(cell)) else cell
