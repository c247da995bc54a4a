"""R's data frames and matrices, with the classes that give their columns a meaning."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.reading.formats.r_objects import RObject
from bivsurv_opt.reading.formats.r_parsing import parse_r
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import CONVERSION_ERRORS, Table, unconvertible
from bivsurv_opt.samples.checks import name_rows

# For the units of `difftime` and of the units package: a multiplier and a divisor that give days.
_TO_DAYS = {
    **dict.fromkeys(["secs", "s", "second", "seconds"], (1, 86_400)),
    **dict.fromkeys(["mins", "min", "minute", "minutes"], (1, 1440)),
    **dict.fromkeys(["hours", "h", "hr", "hour"], (1, 24)),
    **dict.fromkeys(["days", "d", "day"], (1, 1)),
    **dict.fromkeys(["weeks", "week"], (7, 1)),
}
_YEAR_1, _YEAR_10000 = -62_135_596_800, 253_402_300_800  # in seconds since 1970
# The numbers stored for these are not the values that R shows.
_OPAQUE = ("Period", "Interval", "nanotime", "nanoduration", "nanoperiod", "float32", "ITime")


def r_table(rdata: Any, content: bytes, options: Options) -> Table:
    """The chosen data frame or matrix, or the only one."""
    parsed = parse_r(rdata, content)
    root = RObject(parsed.object, rdata, options.encoding or parsed.extra.encoding or "utf-8")
    is_table = root.inherits("data.frame") or root.column_names()
    name, chosen = _choice({"data": root} if is_table else root.members(), options)
    columns = _Columns()
    if chosen.inherits("data.frame"):
        for label, column in zip(chosen.texts("names"), chosen.elements(), strict=True):
            columns.add_or_refuse(label.strip(), column)
    else:
        columns.add(name if chosen.inherits("Surv") else "", chosen)
    return columns.finished()


def _choice(objects: dict[str, RObject], options: Options) -> tuple[str, RObject]:
    frames = [name for name, each in objects.items() if each.inherits("data.frame")]
    names = frames + [name for name, each in objects.items() if each.column_names()]
    if not names:
        raise DataError(
            "The R file holds no data frame, nor a matrix with named columns. Save one with "
            "saveRDS or write.csv."
        )
    name = names[0] if options.table is None and len(frames or names) == 1 else options.table
    if name is None or name not in names:
        raise DataError(
            f"The R file holds the tables {listed(names)}. "
            f"Choose one, as in {spell(table=names[0])}."
        )
    return name, objects[name]


class _Columns:
    """A table in the making."""

    def __init__(self) -> None:
        self.table = Table(pd.DataFrame())
        self.series: list[pd.Series] = []
        self.ends: dict[str, Floats] = {}

    def finished(self) -> Table:
        # A right-censored lifetime needs its ends only beside an interval-censored one.
        if any("time" not in parts for parts in self.table.lifetimes.values()):
            for name, values in self.ends.items():
                self._put(name, values)
        frame = pd.concat(self.series, axis=1) if self.series else pd.DataFrame()
        return replace(self.table, frame=frame)

    def add_or_refuse(self, name: str, column: RObject) -> None:
        """A column that cannot be converted is refused only if it turns out to be needed."""
        try:
            self.add(name, column)
        except LimitError:
            raise
        except CONVERSION_ERRORS as error:
            self._refuse(name, unconvertible(error))

    def add(self, name: str, column: RObject) -> None:
        if description := column.texts("label"):
            self.table.descriptions[name] = description[0]
        if column.inherits("Surv"):
            self._add_lifetime(name, column)
        elif parts := column.column_names():
            matrix = column.values().reshape(len(parts), -1)
            for part, values in zip(parts, matrix, strict=True):
                self._put(f"{name}${part}" if name and parts[1:] else name or part, _plain(values))
        elif column.type not in ("LGL", "INT", "REAL", "STR") or column.inherits(*_OPAQUE):
            kind = next(
                iter(column.texts("class")), "list" if column.type == "VEC" else column.type
            )
            self._refuse(name, f"is of R's class {kind}. Convert it with as.numeric or as.Date.")
        elif "dim" in column.attributes and column.attributes["dim"].values()[1:].prod() > 1:
            self._refuse(name, "is a matrix without column names. Name them, or give one column.")
        else:
            self._put(name, self._vector(name, column))

    def _put(self, name: str, values: Any) -> None:
        self.series.append(pd.Series(values, name=name))

    def _refuse(self, name: str, fault: str) -> None:
        self._put(name, np.empty(0))
        self.table.faults[name] = f"{name} {fault}"

    def _vector(self, name: str, column: RObject) -> Any:
        values = column.values()
        if column.inherits("factor"):
            levels = np.append(None, column.attributes["levels"].values())  # type: ignore[call-overload]
            return levels[np.ma.filled(values, 0)]
        if column.inherits("Date", "POSIXct"):
            return _moments(_floats(values) * (86_400 if column.inherits("Date") else 1))
        if column.inherits("integer64"):  # whole numbers in the bits of doubles
            whole = values.astype(float).view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
        if (unit := _unit(column)) in _TO_DAYS:
            self.table.in_days.add(name)
            return _floats(values) * _TO_DAYS[unit][0] / _TO_DAYS[unit][1]
        if unit:
            self.table.descriptions[name] = unit
        labels = column.attributes.get("labels") or column.attributes.get("value.labels")
        if labels is not None:
            pairs = zip(labels.values().tolist(), labels.texts("names"), strict=False)
            self.table.value_labels[name] = {c: label for c, label in pairs if not pd.isna(c)}
        cells = pd.Series(_plain(values))
        if (declared := _user_missing(cells, column)).any():
            self.table.declared_missing[name] = np.flatnonzero(declared)
            return cells.mask(declared)
        return cells

    def _add_lifetime(self, name: str, surv: RObject) -> None:
        """A `Surv` is a matrix whose last column is the status, coded according to its type."""
        kind = next(iter(surv.texts("type")), "")
        *times, status = _floats(surv.values()).reshape(surv.attributes["dim"].values()[1], -1)
        parts = {"left": f"{name}$left", "right": f"{name}$right"}
        if kind in ("left", "interval"):
            # 0 is right-censored, 1 exact, 2 left-censored and 3 between the two times.
            status, time = 2 - status if kind == "left" else status, times[0]
            self._refuse(name, "is a whole lifetime. Give it as a time, with no event.")
        elif kind in ("right", "counting", "mright", "mcounting"):
            time, parts = times[-1], parts | {"time": name, "event": f"{name}$status"}
            self._put(name, time)
            self._put(parts["event"], status)
            states = surv.texts("states") or ["event"]
            self.table.value_labels[parts["event"]] = dict(enumerate(["censored", *states]))
            if times[1:]:
                parts["entry"] = f"{name}$start"
                self._put(parts["entry"], times[0])
            if kind.startswith("m"):
                fault = f"{name} has several states, so it cannot be paired with intervals."
                self.table.faults[parts["left"]] = fault
        else:
            self._refuse(name, f"is a Surv of the type {kind!r}, which cannot be read.")
            return
        self.table.lifetimes[name] = parts
        left, right = np.where(status == 2, -np.inf, time), np.where(status == 3, times[-1], time)
        ends = np.where(
            np.isnan(status + time), np.nan, [left, np.where(status == 0, np.inf, right)]
        )
        self.ends |= {parts["left"]: ends[0], parts["right"]: ends[1]}


def _moments(seconds: Floats) -> NDArray[np.datetime64]:
    """Not by `pandas.to_datetime`, which computes on uninitialised memory where it meets NaN."""
    is_known = ~np.isnan(seconds)
    if (is_beyond := is_known & ~((seconds >= _YEAR_1) & (seconds < _YEAR_10000))).any():
        raise ValueError(f"the date in {name_rows(np.flatnonzero(is_beyond))} is out of range")
    moments = np.full(len(seconds), "NaT", dtype="datetime64[us]")
    moments[is_known] = np.round(seconds[is_known] * 1e6).astype(np.int64)
    return moments


def _unit(column: RObject) -> str:
    if column.inherits("Duration"):  # lubridate's
        return "secs"
    if column.inherits("units"):
        unit = column.attributes["units"].members()
        is_ratio = len(unit["denominator"].values()) > 0
        return "" if is_ratio else " ".join(unit["numerator"].values())
    return "".join(column.texts("units")) if column.inherits("difftime") else ""


def _user_missing(cells: pd.Series, column: RObject) -> Bools:
    """The codes that SPSS declared to be missing, which haven may keep."""
    declared = np.zeros(len(cells), dtype=bool)
    if "na_values" in column.attributes:
        declared |= cells.isin(column.attributes["na_values"].values()).to_numpy(dtype=bool)
    if "na_range" in column.attributes:
        inside = cells.between(*column.attributes["na_range"].values())
        declared |= inside.to_numpy(dtype=bool, na_value=False)
    return declared


def _floats(values: NDArray[Any]) -> Floats:
    return np.ma.filled(values.astype(float), np.nan)


def _plain(values: NDArray[Any]) -> Any:
    """Whole numbers and truth values keep their type, though some are NA."""
    if not np.ma.isMaskedArray(values):
        return values
    masked = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
    return masked(np.ma.getdata(values), np.ma.getmaskarray(values))
