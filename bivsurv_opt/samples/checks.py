"""Checks of the columns that make a sample, with errors that name the row at fault."""

from collections.abc import Sized
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.conversion import not_real, plain_array, real_numbers


class RowError(DataError):
    """A fault in certain rows, in parts so that a reader can restate it in its file's terms."""

    fault: str
    positions: Ints
    cure: str


def name_rows(positions: Ints, shown: int = 5) -> str:
    """Rows in words, counted from 1 as a reader counts them.

    >>> name_rows(np.array([1])), name_rows(np.arange(7))
    ('row 2', 'rows 1, 2, 3, 4, 5 and 2 more')
    """
    listed = ", ".join(str(position + 1) for position in positions[:shown])
    more = f" and {len(positions) - shown:,} more" if len(positions) > shown else ""
    return f"{'row' if len(positions) == 1 else 'rows'} {listed}{more}"


def refuse(faulty: Bools, fault: str, cure: str) -> None:
    """Raise a `DataError` if any row is faulty."""
    if faulty.any():
        positions = np.flatnonzero(faulty)
        error = RowError(f"{fault} in {name_rows(positions)}. {cure}")
        error.fault, error.positions, error.cure = fault, positions, cure
        raise error


def numbers(values: Any, name: str) -> Floats:
    """One column as floats, with NaN for what is missing."""
    column = real_numbers(values, name)
    if column.ndim != 1:
        raise DataError(f"{name} has shape {column.shape}. Give one value for each row.")
    return column


def present(values: ArrayLike, name: str) -> Floats:
    """One column of numbers, none of them missing."""
    column = numbers(values, name)
    refuse(np.isnan(column), f"{name} is missing (NaN)", "Fill in or remove those rows.")
    return column


def same_length(**columns: Sized | None) -> None:
    """Refuse columns of unequal length, and columns with no rows."""
    lengths = {name: len(column) for name, column in columns.items() if column is not None}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise DataError(f"The columns have unequal lengths: {listed}. Give one value for each row.")
    if not any(lengths.values()):
        raise DataError("The sample is empty. Give at least one row.")


def same_order(**columns: Any) -> None:
    """Refuse pandas columns that hold the same rows in different orders: position pairs them."""
    indexed = [(n, c.index) for n, c in columns.items() if isinstance(c, pd.Series | pd.DataFrame)]
    for (name, index), (other_name, other) in combinations(indexed, 2):
        if (index.nlevels, len(index)) != (other.nlevels, len(other)) or index.equals(other):
            continue
        if index.isin(other).all() and other.isin(index).all():
            raise DataError(
                f"{name} and {other_name} have the same index in different orders, and rows are "
                "matched by position. Align them with .sort_index(), or give .to_numpy() of each "
                "if their positions are right."
            )


def lifetime(time: ArrayLike, event: ArrayLike, suffix: str = "") -> tuple[Floats, Bools]:
    """Right-censored times and their flags. Censored at −inf means that nothing is known."""
    same_order(**{f"time{suffix}": time, f"event{suffix}": event})
    times, seen = present(time, f"time{suffix}"), _events(event, f"event{suffix}")
    same_length(**{f"time{suffix}": times, f"event{suffix}": seen})
    if (infinite := np.isinf(times)).any():
        refuse(
            infinite & (seen | (times > 0)),
            f"time{suffix} is infinite",
            "Give the last time at which the subject was seen, with event 0.",
        )
    return times, seen


def _events(event: ArrayLike, name: str) -> Bools:
    if type(event) is np.ndarray and event.dtype == bool and event.ndim == 1:
        return event
    flags = present(event, name)
    seen: Bools = flags == 1
    refuse(
        ~seen & (flags != 0),
        f"{name} is neither 0 nor 1",
        "Code an event as 1 and censoring as 0, or use bs.read with event_value.",
    )
    return seen


def frequencies(weights: ArrayLike | None, size: int) -> Floats:
    """Weights that are finite, not negative and not all zero; ones by default."""
    if weights is None:
        return np.ones(size)
    column = present(weights, "weights")
    same_length(times=range(size), weights=column)
    cure = "A weight is the number of copies of its row."
    refuse(column < 0, "The weight is negative", cure)
    refuse(np.isinf(column), "The weight is infinite", cure)
    if not column.any():
        raise DataError(f"Every weight is zero, so the sample is empty. {cure}")
    return column.copy()


def covariate_codes(covariate: Any) -> tuple[Floats, NDArray[Any] | None]:
    """A scalar covariate as it is; labels or vectors as positions among their sorted levels."""
    try:
        values = plain_array(covariate)
    except ValueError as error:
        raise DataError(
            "The covariate's rows have unequal lengths. Give an n × p array."
        ) from error
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim not in (1, 2) or (len(values) and not values.size):
        raise DataError(f"The covariate has shape {values.shape}. Give n values or n × p.")
    if not len(values):
        return np.empty(0), None
    missing = np.asarray(pd.isna(values)).reshape(len(values), -1).any(axis=1)
    refuse(np.asarray(missing), "The covariate is missing (NaN)", "Fill in or remove those rows.")
    if values.ndim == 2:
        parts = [covariate_codes(column) for column in values.T]
        _, first, codes = np.unique(
            np.column_stack([part for part, _ in parts]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        numeric = all(levels is None for _, levels in parts)
        return codes.ravel().astype(float), values[first].astype(float if numeric else str)
    held = pd.api.types.infer_dtype(values)
    is_mixed = held.startswith("mixed") and not_real(values) is None
    if values.dtype.kind in "US" or held == "string" or is_mixed:
        try:
            values = values.astype(float) if values.dtype.kind == "O" else values.astype(str)
        except (TypeError, ValueError):
            values = values.astype(str)
        if values.dtype.kind == "U":
            codes, levels = pd.factorize(values, sort=True)
            return codes.astype(float), np.asarray(levels, dtype=str)
    column = numbers(values, "covariate")
    refuse(np.isinf(column), "The covariate is infinite", "Give a finite value.")
    return column, None
