"""Constraints and penalties as plain records. Code is never saved, only described."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NoReturn

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling import comparisons, margins, penalties
from bivsurv_opt.modeling.forms import Capped, Form, Integral
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, Soft, WithRhs
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.support.terms import Terms

DECLARATIVE: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        margins.KaplanMeierMargins,
        margins.KnownMargin,
        comparisons.EqualMargins,
        comparisons.Exchangeable,
        comparisons.Ordered,
        comparisons.PositiveQuadrantDependence,
        comparisons.StochasticOrder,
        penalties.Entropy,
        penalties.Roughness,
        Soft,
        WithRhs,
    )
}


@dataclass(frozen=True)
class Unsaved(Constraint):
    """Stands in a loaded fit for a constraint or penalty that was code."""

    name: str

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
    if rows is None or not all(isinstance(i.integrand, Capped) for i in rows.form.integrals):
        return {"type": "code"}
    functional = rows.form
    return {
        "type": "Rows",
        "text": repr(part) if isinstance(part, Rows) else type(part).__name__,
        "terms": vars(functional.terms),
        "constant": functional.constant,
        "means": [vars(i.integrand) | {"scale": i.scale} for i in functional.integrals],
        "rhs": rows.rhs,
        "sense": rows.sense,
        "labels": rows.labels,
        "implied": rows.implied,
    }


def is_code(record: Record) -> bool:
    """Whether a record only marks the place of something that could not be kept."""
    return bool(record["type"] == "code")


def restate(name: str, record: Record) -> Any:
    """The constraint or penalty of a record."""
    if is_code(record):
        return Unsaved(name)
    if record["type"] == "Rows":
        means = tuple(
            Integral(Capped(m["horizon"], m["axis"]), m["scale"]) for m in record["means"]
        )
        functional = Form(Terms(**record["terms"]), record["constant"], means)
        return Comparison(
            functional,
            record["rhs"],
            record["sense"],
            record["text"],
            record["labels"],
            implied=record["implied"],
        )
    arguments = dict(record["arguments"])
    if "constraint" in arguments:
        arguments["constraint"] = restate(name, arguments["constraint"])
    return DECLARATIVE[record["type"]](**arguments)
