"""Decimals that passed through single precision before they reached this file."""

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.conversion import as_typed

_TYPED_DIGITS = 6  # the most that single precision is sure to keep
_PRINTED_DIGITS = (17, 16, 15, 9, 8)  # a double; Excel and R; C and Stata's export
_GLANCE = 32


def typed_decimals(columns: list[Floats]) -> list[Floats] | None:
    """The columns as typed, if every fraction in them is a short decimal's single-precision copy.

    One number that is anything else shows that the digits are meant. The columns are judged
    together, so that a time which is in two of them stays one time.

    >>> typed_decimals([np.array([0.30000001, 2, 0.1])])
    [array([0.3, 2. , 0.1])]
    >>> typed_decimals([np.array([0.30000001, 0.3])]) is None
    True
    """
    if not columns or _restored(_fractions([each[:_GLANCE] for each in columns])) is None:
        return None
    fractions = _fractions(columns)
    if _restored(fractions[:_GLANCE]) is None:
        return None
    typed = _restored(fractions)
    if typed is None or np.array_equal(typed, fractions):
        return None
    places = (pd.Index(fractions).get_indexer(pd.Index(each)) for each in columns)
    return [np.where(at < 0, each, typed[at]) for at, each in zip(places, columns, strict=True)]


def _fractions(columns: list[Floats]) -> Floats:
    return pd.unique(np.concatenate([each[each > np.floor(each)] for each in columns]))


def _restored(fractions: Floats) -> Floats | None:
    single = fractions.astype(np.float32)
    for digits in _PRINTED_DIGITS:
        if _prints_as(single, digits, fractions):
            typed = as_typed(single)
            return typed if _prints_as(typed, _TYPED_DIGITS, typed) else None
    return None


def _prints_as(numbers: Floats, digits: int, printed: Floats) -> bool:
    both = zip(numbers, printed, strict=True)
    return all(float(f"{float(number):.{digits}g}") == shown for number, shown in both)
