"""Constraints and penalties as plain records. Code is never saved, only described."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import comparisons, margins, penalties, ranks
from bivsurv_opt.modeling.forms import Capped, Form, Integral
from bivsurv_opt.modeling.groups.each import InEachGroup
from bivsurv_opt.modeling.rows import Comparison, Rows, Soft, Spanning, WithRhs
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.support.terms import Terms

DECLARATIVE: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        margins.KaplanMeierMargins,
        margins.KnownMargin,
        comparisons.EqualMargins,
        comparisons.Exchangeable,
        comparisons.GroupOrder,
        comparisons.Ordered,
        comparisons.PositiveQuadrantDependence,
        comparisons.StochasticOrder,
        penalties.Entropy,
        penalties.Roughness,
        ranks.RhoRows,
        Soft,
        WithRhs,
    )
}


@dataclass(frozen=True)
class Unsaved(Spanning):
    """Stands in a loaded fit for a constraint or penalty that was code."""

    name: str
    groups: tuple[str, ...] = ()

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
    if DECLARATIVE.get(type(part).__name__) is type(part):
        arguments = {field.name: getattr(part, field.name) for field in fields(part)}
        if "constraint" in arguments:
            arguments["constraint"] = declare(arguments["constraint"], rows)
            if is_code(arguments["constraint"]):
                return {"type": "code"}
        return {"type": type(part).__name__, "arguments": arguments}
    if rows is None or not all(map(_can_be_kept, filter(None, (rows.form, rows.denominator)))):
        return {"type": "code"}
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


def declare_in_groups(part: Any, rows: Mapping[str, Comparison]) -> Record:
    """The record of a constraint that holds in each group, and gave these rows there."""
    if not is_code(declared := declare(part, None)) or not rows:
        return declared
    parts = [declare(part, each) for each in rows.values()]
    if any(map(is_code, parts)):
        return {"type": "code"}
    return {"type": "InEachGroup", "groups": list(rows), "parts": parts}


def _can_be_kept(form: Form) -> bool:
    return all(isinstance(part.integrand, Capped) for part in form.integrals)


def _form_record(form: Form) -> Record:
    means = [
        vars(part.integrand) | {"scale": part.scale, "group": part.group} for part in form.integrals
    ]
    return {"terms": vars(form.terms), "constant": form.constant, "means": means}


def _form(record: Record) -> Form:
    means = tuple(
        Integral(Capped(m["horizon"], m["axis"]), m["scale"], m["group"]) for m in record["means"]
    )
    return Form(Terms(**record["terms"]), record["constant"], means)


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
    return DECLARATIVE[record["type"]](**arguments)
