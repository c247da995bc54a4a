"""Constraints and penalties as plain records. Code is never saved, only described."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.declarable import declarable_class
from bivsurv_opt.modeling.each_group import InEachGroup
from bivsurv_opt.modeling.forms import Form, Integral
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.support.terms import Terms, pooled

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
    if rows is None or not all(map(_can_be_kept, filter(None, (rows.form, rows.denominator)))):
        return CODE
    return {
        "type": "Rows",
        "text": repr(part) if isinstance(part, Rows) else type(part).__name__,
        **_form_record(rows.form),
        "rhs": rows.rhs,
        "sense": rows.sense,
        "labels": rows.labels,
        "implied": rows.implied,
        "denominator": rows.denominator and _form_record(rows.denominator),
        "quantile_axis": rows.quantile_axis,
    }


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


def _can_be_kept(form: Form) -> bool:
    return all(_is_declarable(part.integrand) for part in form.integrals)


def _form_record(form: Form) -> Record:
    means = [
        fields_of(part.integrand)
        | {"type": type(part.integrand).__name__, "scale": part.scale, "group": part.group}
        for part in form.integrals
    ]
    return {"terms": vars(form.terms), "constant": form.constant, "means": means}


def _form(record: Record) -> Form:
    means = tuple(_integral(**mean) for mean in record["means"])
    return Form(Terms(**record["terms"]), record["constant"], means)


def _integral(type: str, scale: Any, group: str, **arguments: Any) -> Integral:
    return Integral(declarable_class(type)(**arguments), scale, group)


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
    if record["type"] == "Rows":
        denominator = record["denominator"]
        return Comparison(
            _form(record),
            record["rhs"],
            record["sense"],
            record["text"],
            record["labels"],
            implied=record["implied"],
            denominator=denominator and _form(denominator),
            quantile_axis=record["quantile_axis"],
        )
    arguments = dict(record["arguments"])
    if "constraint" in arguments:
        arguments["constraint"] = restate(name, arguments["constraint"])
    return declarable_class(record["type"])(**arguments)
