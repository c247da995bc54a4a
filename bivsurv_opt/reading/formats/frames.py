"""Tables that are already in memory."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.table import CONVERSION_ERRORS, Table, unconvertible
from bivsurv_opt.samples.checks import same_length, same_order


def frame_table(source: Any) -> Table:
    """The table in a pandas, Polars or Arrow frame, a dict of columns or structured arrays."""
    faults: dict[str, str] = {}
    frame = _as_pandas(source, faults)
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame))
    return Table(frame, faults=faults)


def _as_pandas(source: Any, faults: dict[str, str]) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Mapping):
        return _from_columns(source)
    if isinstance(source, tuple | list) and len(source) == 2 and any(map(_is_outcome, source)):
        return _from_columns(_outcome_columns(*source))
    if _is_outcome(source):
        raise DataError(
            "This array holds one lifetime. Give it with a second, as bs.read((y1, y2)), or with "
            "a covariate, as bs.read((y, x))."
        )
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _from_columns({name: source[name] for name in source.dtype.names})
    if hasattr(source, "collect_schema"):  # Polars, whose own `to_pandas` needs pyarrow
        columns = {column.name: column.to_numpy for column in source.lazy().collect()}
        return _convertible(columns, faults)
    if hasattr(source, "column_names") and hasattr(source, "to_pandas"):
        try:
            return pd.DataFrame(source.to_pandas())
        except CONVERSION_ERRORS:
            return _convertible({n: source[n].to_pandas for n in source.column_names}, faults)
    raise DataError(
        f"Cannot read a {type(source).__name__}. Give a path, an open file, or a frame with named "
        "columns; bs.Sample.right_censored takes plain arrays."
    )


def _convertible(columns: dict[str, Callable[[], Any]], faults: dict[str, str]) -> pd.DataFrame:
    """The columns, each converted alone, so that one which is not used cannot spoil the rest."""
    series = {}
    for name, convert in columns.items():
        try:
            series[name] = pd.Series(convert())
        except CONVERSION_ERRORS as error:
            series[name] = pd.Series(np.empty(0))
            faults[name.strip()] = f"{name} {unconvertible(error)}"
    return pd.DataFrame(series)


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    same_order(**{str(name): values for name, values in columns.items()})
    try:
        series = {str(name): pd.Series(_native(values)) for name, values in columns.items()}
    except (TypeError, ValueError) as error:
        raise DataError(f"Each column must hold one value for each row ({error}).") from error
    same_length(**series)
    return pd.DataFrame({name: column.reset_index(drop=True) for name, column in series.items()})


def _native(values: Any) -> Any:
    """pandas cannot compute on the other byte order, which binary files may leave in an array."""
    if hasattr(values, "to_numpy") and not isinstance(
        values, pd.Series | pd.Index | ExtensionArray
    ):
        values = np.asarray(values)  # Polars and Arrow, which pandas would take cell by cell
    if isinstance(values, np.ndarray) and not values.dtype.isnative:
        return values.astype(values.dtype.newbyteorder())
    return values


def _is_outcome(source: Any) -> bool:
    """Whether this is scikit-survival's array: whatever the names, an event flag then a time."""
    dtype = getattr(source, "dtype", None)
    return isinstance(dtype, np.dtype) and len(dtype.names or ()) == 2 and dtype[0].kind == "b"


def _outcome_columns(outcome: Any, other: Any) -> dict[str, Any]:
    if not _is_outcome(outcome):
        outcome, other = other, outcome
    if _is_outcome(other):
        return _fields(outcome, "1") | _fields(other, "2")
    covariates = pd.DataFrame(other).items()
    numbered = {f"covariate{k}": column for k, (_, column) in enumerate(covariates, start=1)}
    return _fields(outcome, "") | numbered


def _fields(outcome: Any, number: str) -> dict[str, Any]:
    event, time = outcome.dtype.names
    return {f"time{number}": outcome[time], f"event{number}": outcome[event]}
