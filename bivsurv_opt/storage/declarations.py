"""Constraints and penalties as plain records. Code is never saved, only described."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.declarable import declarable_class
from bivsurv_opt.modeling.each_group import InEachGroup
from bivsurv_opt.modeling.rows import Comparison, Constraint, JoinedRows, Rows
from bivsurv_opt.modeling.smooth_rows import SmoothRows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.storage.formulas import (
    can_be_kept,
    form_of,
    form_record,
    function_of,
    function_record,
)
from bivsurv_opt.support.terms import pooled

CODE = {"type": "code"}


@dataclass(frozen=True)
class Unsaved(Constraint, declarable=False):
    """Stands in a loaded fit for a constraint or penalty that was code."""

    name: str
    groups: tuple[str, ...] = ()

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(groups=self.groups)

    def refuse(self, *_: Any) -> NoReturn:
        raise DataError(
            f"{self.name!r} was written as code, which a saved fit does not keep. Its estimate and "
            "duals are there, but to verify it or to solve anything more, state the problem again."
        )

    def rows(self, grid: Any) -> NoReturn:
        self.refuse()

    __call__ = refuse


def declare(part: Any, rows: Comparison | None) -> Record:
    """A part's record. A user's own class is kept as the `rows` that it gave."""
    if _is_declarable(part):
        arguments = fields_of(part)
        if "constraint" in arguments:
            arguments["constraint"] = declare(arguments["constraint"], rows)
            if is_code(arguments["constraint"]):
                return CODE
        return {"type": type(part).__name__, "arguments": arguments}
    if isinstance(part, SmoothRows | JoinedRows):
        return _formula(part)
    if rows is not None and rows.source is not None:  # whose tangents hold at one point alone
        return declare(rows.source, None)
    if rows is None or not all(map(can_be_kept, filter(None, (rows.form, rows.denominator)))):
        return CODE
    return {
        "type": "Rows",
        "text": repr(part) if isinstance(part, Rows) else type(part).__name__,
        **form_record(rows.form),
        "rhs": rows.rhs,
        "sense": rows.sense,
        "labels": rows.labels,
        "implied": rows.implied,
        "denominator": rows.denominator and form_record(rows.denominator),
        "quantile_axis": rows.quantile_axis,
    }


def _formula(part: SmoothRows | JoinedRows) -> Record:
    """The record of rows that depend on the fixed margins or on the point of expansion."""
    if isinstance(part, JoinedRows):
        parts = [declare(p, p if isinstance(p, Comparison) else None) for p in part.parts]
        record = {"type": "JoinedRows", "parts": parts, "labels": part.labels}
        return CODE if any(map(is_code, parts)) else record
    if not can_be_kept(part.quantity):
        return CODE
    return fields_of(part) | {"type": "SmoothRows", "quantity": function_record(part.quantity)}


def declare_in_blocks(part: Any, rows: Mapping[str, Comparison]) -> Record:
    """The record of a constraint that holds in each block, and gave these rows there."""
    if not is_code(declared := declare(part, None)) or not rows:
        return declared
    parts = {label: declare(part, each) for label, each in rows.items()}
    if any(map(is_code, parts.values())):
        return CODE
    groups = {"type": "InEachGroup", "groups": list(parts)}
    return pooled(parts, lambda each: groups | {"parts": list(each.values())})


def fields_of(value: Any) -> Record:
    """A dataclass's fields by name."""
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _is_declarable(value: Any) -> bool:
    return declarable_class(type(value).__name__) is type(value)


def is_code(record: Record) -> bool:
    """Whether a record only marks the place of something that could not be kept."""
    return bool(record["type"] == "code")


def restate(name: str, record: Record) -> Any:
    """The constraint or penalty of a record."""
    if is_code(record):
        return Unsaved(name)
    if record["type"] == "InEachGroup":
        parts = (restate(name, part) for part in record["parts"])
        return InEachGroup(dict(zip(record["groups"], parts, strict=True)))
    if record["type"] == "JoinedRows":
        return JoinedRows(tuple(restate(name, part) for part in record["parts"]), record["labels"])
    if record["type"] == "SmoothRows":
        stated = (record[key] for key in ("rhs", "sense", "text", "labels"))
        return SmoothRows(function_of(record["quantity"]), *stated)
    if record["type"] == "Rows":
        denominator = record["denominator"]
        return Comparison(
            form_of(record),
            record["rhs"],
            record["sense"],
            record["text"],
            record["labels"],
            implied=record["implied"],
            denominator=denominator and form_of(denominator),
            quantile_axis=record["quantile_axis"],
        )
    arguments = dict(record["arguments"])
    if "constraint" in arguments:
        arguments["constraint"] = restate(name, arguments["constraint"])
    return declarable_class(record["type"])(**arguments)
