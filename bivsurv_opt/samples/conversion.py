"""From whatever holds numbers to doubles, without losing a unit, a mask or a typed decimal."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError

_SHORT = (np.float32, np.float16)
_DURATIONS = "durations (timedelta)"
_NOT_REAL = (
    ("m", (timedelta, np.timedelta64), _DURATIONS),
    ("M", (date, np.datetime64), "dates (datetime)"),
    ("c", (complex, np.complexfloating), "complex values"),
)


def real_numbers(values: Any, name: str) -> Floats:
    """An array of doubles of any shape, with NaN for what is missing or masked.

    Durations are refused, since nothing says in which unit the other times are.

    >>> real_numbers(np.ma.array([0.3, 9], mask=[0, 1], dtype="float32"), "time").tolist()
    [0.3, nan]
    """
    try:
        array = plain_array(values)
        if (held := not_real(array)) is None:
            if array.dtype == object:
                array = np.where(pd.isna(array), np.nan, array)
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(
            f"{name} must be a number or an array of numbers, but is not all numbers ({error}). "
            "Convert it, or let bs.read do so."
        ) from error
    how = "divide by np.timedelta64(1, 'D')" if held == _DURATIONS else "days since entry, say"
    raise DataError(
        f"{name} holds {held}. Give real numbers, in one unit for all times: {how}. "
        "bs.read converts durations and dates to days."
    )


def plain_array(values: Any) -> NDArray[Any]:
    """A NumPy array with no mask and no single precision. What was masked is NaN or None."""
    if isinstance(values, pd.DataFrame) and values.shape[1]:  # or pandas would widen some columns
        columns = [plain_array(column) for _, column in values.items()]
        alike = all(column.dtype.kind in "biuf" for column in columns)
        return np.column_stack([each if alike else each.astype(object) for each in columns])
    if isinstance(values, pd.Series | pd.Index) and (short := short_type(values.dtype)):
        values = values.to_numpy(dtype=short, na_value=np.nan)
    if isinstance(values, list | tuple) and {*map(type, values)} & {*_SHORT}:
        values = np.array(values, dtype=object)
    array = np.asarray(values)
    if array.dtype.type in _SHORT:
        array = as_typed(array)
    elif array.dtype == object and {*map(type, array.flat)} & {*_SHORT}:
        typed = [float(str(cell)) if isinstance(cell, _SHORT) else cell for cell in array.flat]
        array = np.array(typed, dtype=object).reshape(array.shape)
    if np.ma.isMaskedArray(values) and values.mask.any() and array.dtype.kind not in "mMc":
        gap: Any = np.nan if array.dtype.kind in "biuf" else None
        return np.where(values.mask, gap, array)
    return array


def short_type(dtype: Any) -> Any:
    """The NumPy type behind a NumPy or pandas type of less than double precision, or None."""
    dtype = dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    scalar = getattr(dtype, "numpy_dtype", dtype).type
    return scalar if scalar in _SHORT else None


def as_typed(short: NDArray[Any]) -> Floats:
    """The shortest decimals that round to these numbers: 0.3, where widening gives 0.30000001."""
    distinct, positions = np.unique(short, return_inverse=True)
    return np.asarray(distinct.astype(str).astype(float)[positions]).reshape(short.shape)


def not_real(array: NDArray[Any]) -> str | None:
    """What an array holds in words, if it could become real numbers only by losing meaning."""
    types = {*map(type, array[~pd.isna(array)].flat)} if array.dtype == object else set()
    for kind, classes, words in _NOT_REAL:
        if array.dtype.kind == kind or any(issubclass(each, classes) for each in types):
            return words
    return None
