"""Numbers as people write them: with decimal commas, thousands marks and a + for censoring."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import is_blank, is_unknown
from bivsurv_opt.reading.columns import durations
from bivsurv_opt.reading.columns.precision import typed_decimals
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import Table

_MARKS = ("unreadable", "plus", "unknown", "unrecorded")
_SECONDS = {"days": durations.SECONDS_A_DAY, "years": 365.25 * durations.SECONDS_A_DAY}
_OTHER = {".": ",", ",": "."}
_PLAIN_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
_PLAIN_SIGNS |= {ord(sign) + 0xFEE0: ord(sign) for sign in ".,-"}  # their full-width forms
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_GROUPED = r"[1-9]\d{{0,2}}(?:(?:[{0} ']\d{{3}})+|(?:{0}\d\d)+{0}\d{{3}})"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPED.format(re.escape(other))})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}


@dataclass(frozen=True)
class Numbers:
    """One column read as numbers.

    Attributes:
        values: The numbers; NaN where a cell is missing or unreadable.
        unreadable: The cells that hold something other than a number, if any do.
        plus: The cells in which a + follows the number, if any do.
        unknown: The cells that say in words that the value is not known, if any do.
        unrecorded: Those of them that are not just a way to leave the cell blank.
        is_date: Whether the values are dates, in seconds since 1970.
        unit: The unit of a time that runs from these dates.
    """

    values: Floats
    unreadable: Bools | None = None
    plus: Bools | None = None
    unknown: Bools | None = None
    unrecorded: Bools | None = None
    is_date: bool = False
    unit: str = "days"

    def take(self, rows: Ints) -> "Numbers":
        """The column at these rows."""
        marks: dict[str, Any] = {
            name: _if_any(mark[rows])
            for name in _MARKS
            if (mark := getattr(self, name)) is not None
        }
        return replace(self, values=self.values[rows], **marks)

    @staticmethod
    def chosen(columns: list["Numbers"], which: Ints) -> "Numbers":
        """One column, in which each row is that of the column that `which` gives."""
        rows = np.arange(len(which))
        values = np.array([each.values for each in columns])[which, rows]
        marks: dict[str, Any] = {}
        for name in ("plus", "unknown", "unrecorded"):
            stack = np.zeros((len(columns), len(rows)), dtype=bool)
            for place, each in enumerate(columns):
                stack[place] = False if (mark := getattr(each, name)) is None else mark
            taken = stack[which, rows] if name == "plus" else stack.any(axis=0) & np.isnan(values)
            marks[name] = _if_any(taken)
        return Numbers(values, is_date=columns[0].is_date, **marks)

    def since(self, start: "Numbers") -> Floats:
        """The time from a start, which is in the start's unit if these are dates."""
        return (self.values - start.values) / (_SECONDS[start.unit] if self.is_date else 1)


def read_numbers(
    table: Table, times: list[str], others: list[str], options: Options
) -> dict[str, Numbers]:
    """The columns as numbers, with one decimal mark for them all. Only times may have units."""
    names = list(dict.fromkeys([*times, *others]))
    written = {name: table.cells(name) for name in names if table[name].dtype.kind not in "iufm"}
    units = {name: durations.split(written[name][1]) for name in times if name in written}
    cells = {name: written[name][1] for name in written}
    cells |= {name: found.amounts for name, found in units.items() if found}
    texts = {name: [_bare(cell) for cell in cells[name] if isinstance(cell, str)] for name in cells}
    mark = options.decimal or _decimal_mark(table, texts)
    if mark == ",":
        table.notes.append("Numbers have a decimal comma.")
    numbers = {
        name: _parsed(written[name][0], cells[name], mark, units.get(name))
        if name in written
        else Numbers(durations.plain_or_days(table, name))
        for name in names
    }
    durations.settle_units(table, names, times, {n: found for n, found in units.items() if found})
    for group in (times, *([name] for name in others if name not in times)):
        numbers |= _as_typed(table, {n: numbers[n] for n in group if table[n].dtype.kind != "i"})
    return numbers


def _as_typed(table: Table, columns: dict[str, Numbers]) -> dict[str, Numbers]:
    typed = typed_decimals([each.values for each in columns.values()])
    if typed is None:
        return columns
    table.notes.append(
        f"The numbers in {listed(columns)} had been kept in single precision, and were read as "
        "the decimals that were typed."
    )
    return {n: replace(columns[n], values=each) for n, each in zip(columns, typed, strict=True)}


def refuse_unreadable(table: Table, name: str, faulty: Bools | None, cure: str = "") -> None:
    """Refuse cells that should be numbers and are not."""
    if faulty is not None:
        example = str(table[name][faulty].iloc[0])[:40]
        if not cure and re.fullmatch(r"[-\d.,]+\d", example):
            cure = f"Correct it, or name the decimal mark, as in {spell(decimal=',')}."
        if not cure and not re.search(r"\d", example):
            cure = (
                "Correct it, remove the row if it holds units, totals or a remark, or give "
                f"{spell(na_values=[example])} if it means that the value is missing."
            )
        table.refuse(
            faulty,
            f"{name} is not a number ({example!r})",
            cure or "Correct it, or remove the row if it holds units, totals or a remark.",
        )


def _bare(text: str) -> str:
    return (text if text.isascii() else text.translate(_PLAIN_SIGNS)).removesuffix("+").rstrip()


def _decimal_mark(table: Table, texts: dict[str, list[str]]) -> str:
    """The mark that some number proves. 1,5 and 0.125 prove theirs, but 1,234 proves nothing."""
    evidence: dict[str, str] = {}
    for name, column in texts.items():
        for text in column:
            if "." in text or "," in text:
                marks = "".join(mark for mark in _OTHER if _WRITTEN_WITH[mark].fullmatch(text))
                if len(marks) > 1:
                    marks = "comma?" if "," in text else "point?"
                evidence.setdefault(marks, f"{text!r} in {name}")
    cure = f"Give {spell(decimal='.')} or {spell(decimal=',')}"
    if "." in evidence and "," in evidence:
        raise DataError(
            f"{evidence['.']} has a decimal point but {evidence[',']} has a decimal comma. "
            f"{cure} to find the rows that differ."
        )
    if "," in evidence:
        return ","
    if "." not in evidence and (doubtful := evidence.get("comma?") or evidence.get("point?")):
        if table.usual_decimal is None:
            raise DataError(f"{doubtful} may have a decimal or a thousands mark. {cure}.")
        if "comma?" in evidence:
            warn(f"The comma of {doubtful} was read as a thousands mark. {cure} to be sure.")
    return "."


def _parsed(
    positions: Any, cells: list[Any], mark: str, units: durations.Durations | None
) -> Numbers:
    values = np.array([_number(cell, mark) for cell in cells], dtype=float)
    unreadable = np.isnan(values) & np.array([cell is not None for cell in cells], dtype=bool)
    unknown = np.zeros_like(unreadable)
    unknown[unreadable] = [is_unknown(cells[k]) for k in np.flatnonzero(unreadable)]
    plus = np.array([isinstance(cell, str) and cell.endswith("+") for cell in cells], dtype=bool)
    marks = (unreadable & ~unknown, plus & ~unreadable, unknown, unrecorded_among(cells, unknown))
    found: dict[str, Any] = dict(zip(_MARKS, map(_if_any, marks), strict=True))
    return Numbers(units.scaled(values) if units else values, **found).take(positions)


def unrecorded_among(cells: list[Any], unknown: Bools) -> Bools:
    """Of the cells that are unknown, those that do not merely stand for a blank."""
    found = unknown.copy()
    found[unknown] = [not is_blank(cells[k]) for k in np.flatnonzero(unknown)]
    return found


def _if_any(mark: Bools) -> Bools | None:
    return mark if mark.any() else None


def _number(cell: Any, mark: str) -> float:
    if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, str | Real | Decimal):
        return np.nan
    if not isinstance(cell, str):
        if isinstance(cell, np.float32 | np.float16):
            return float(str(cell))
        return float(Decimal(cell) if isinstance(cell, int) else cell)  # an int may overflow
    text = _bare(cell)
    if _WRITTEN_WITH[mark].fullmatch(text):
        digits = text.replace(_OTHER[mark], "").replace(" ", "").replace("'", "")
        return float(digits.replace(",", "."))
    infinity = _INFINITY.fullmatch(text)
    return float(f"{infinity[1]}inf") if infinity else np.nan
