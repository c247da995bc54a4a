"""From one column for each lifetime to the checked ends of the observed boxes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.samples import checks
from bivsurv_opt.samples.conversion import plain_array
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.times import just_after, merge_near_ties


def columns_of(**tables: Any) -> list[list[Any]]:
    """The columns of each of these tables, which have one for each lifetime."""
    split = {name: _columns(name, table) for name, table in tables.items()}
    if len({len(each) for each in split.values()}) > 1:
        listed = " and ".join(f"{name} has {len(each)}" for name, each in split.items())
        raise DataError(f"Each table needs one column for each lifetime, but {listed}.")
    return list(split.values())


def _columns(name: str, table: Any) -> list[Any]:
    try:
        values = table if isinstance(table, pd.DataFrame) else plain_array(table)
    except ValueError as error:
        raise DataError(f"The rows of {name} have unequal lengths. Give an n × d array.") from error
    if values.ndim != 2 or values.shape[1] < 2:
        raise DataError(
            f"{name} has shape {values.shape}. Give n rows, with a column for each of two or more "
            "lifetimes."
        )
    if (count := values.shape[1]) > MOST_LIFETIMES:
        raise LimitError(
            f"{name} has {count:,} columns, and the limit is {MOST_LIFETIMES} lifetimes. Give a "
            "row for each observation, and a column for each lifetime."
        )
    if isinstance(values, pd.DataFrame):
        return [values.iloc[:, column] for column in range(count)]
    return list(values.T)


def numbered(**roles: Sequence[Any]) -> dict[str, Any]:
    """Each lifetime's columns in turn, under such names as time1 and event1."""
    return {
        f"{role}{number}": column
        for number, columns in enumerate(zip(*roles.values(), strict=True), 1)
        for role, column in zip(roles, columns, strict=True)
    }


def of_times(
    time: Sequence[Any], event: Sequence[Any], censor: Sequence[Any] | None
) -> tuple[Floats, Floats, Floats | None]:
    """The lower and upper ends of right-censored times, and any censoring times."""
    each = [checks.lifetime(*own, str(k)) for k, own in enumerate(zip(time, event, strict=True), 1)]
    checks.same_length(**numbered(time=[own for own, _ in each]))
    times, events = np.array([own for own, _ in each]), np.array([seen for _, seen in each])
    times, limits = (
        (merge_near_ties(times), None) if censor is None else _with_limits(times, events, censor)
    )
    return times, np.where(events, times, np.inf), limits


def _with_limits(times: Floats, events: Bools, censor: Sequence[Any]) -> tuple[Floats, Floats]:
    if any(each is None for each in censor):
        raise DataError("Only one of censor1 and censor2 is given. Give both or neither.")
    given = {name: checks.present(at, name) for name, at in numbered(censor=censor).items()}
    checks.same_length(time1=times[0], **given)
    times, limits = merge_near_ties(np.array([times, list(given.values())]))
    for axis in range(len(times)):
        checks.refuse(
            np.where(events[axis], limits[axis] < times[axis], limits[axis] != times[axis]),
            f"censor{axis + 1} contradicts time{axis + 1}",
            "A censoring time equals the time of a censored row, and is no earlier than an event.",
        )
    return times, limits


def of_intervals(left: Sequence[Any], right: Sequence[Any]) -> tuple[Floats, Floats]:
    """The lower and upper ends of intervals, of which one may be empty (NaN) and so open."""
    given = numbered(left=left, right=right)
    columns = {name: checks.numbers(values, name) for name, values in given.items()}
    checks.same_length(**columns)
    ends = np.array(list(columns.values()))
    for number, (low, high) in enumerate(zip(ends[::2], ends[1::2], strict=True), start=1):
        checks.refuse(
            np.isnan(low) & np.isnan(high),
            f"Both left{number} and right{number} are missing (NaN)",
            "Remove those rows, or give -inf and inf for a time that is wholly unknown.",
        )
        low[np.isnan(low)], high[np.isnan(high)] = -np.inf, np.inf
        checks.refuse(
            low > just_after(high),
            f"left{number} is above right{number}",
            "Swap the two ends, or correct them.",
        )
        checks.refuse(
            np.isinf(low) & (low == high),
            f"left{number} and right{number} are the same infinity",
            "Give a finite end.",
        )
    ends = merge_near_ties(ends)
    return ends[::2].copy(), ends[1::2].copy()
