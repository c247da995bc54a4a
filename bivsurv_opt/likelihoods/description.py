"""A problem written out as mathematics, for `print` and for notebooks."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import BivsurvError
from bivsurv_opt.markup import facts_table
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Entropy, Penalty, Roughness
from bivsurv_opt.modeling.quantities import SIGNS
from bivsurv_opt.modeling.refinement import refine, traced
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows, WithRhs, abridged, bare
from bivsurv_opt.modeling.traits import traits_of

LONGEST = 160  # letters in one side of a CVXPY constraint
PENALTIES = {Entropy: "Σ p log p", Roughness: "Σ (p − p′)² over neighbouring cells"}


class Line(NamedTuple):
    """One constraint or penalty. `notes` are its size and its kind."""

    name: str
    formula: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.formula}   [{', '.join(self.notes)}]"


class Description:
    """The objective and the constraints of a model. Nothing is solved to write them.

    A part that cannot be stated is shown with the reason, so that printing never fails.
    """

    def __init__(self, title: str, model: Model) -> None:
        self.title, self.given, self.reasons = title, model, dict[str, str]()
        self.model = replace(
            model, added=dict(self._called("added")), penalties=dict(self._called("penalties"))
        )
        self.rows: dict[str, Comparison] = {}
        with suppress(BivsurvError):  # together if possible, as each may add times to the others
            self.model = traced(self.model)
            self.rows = refine(self.model, self.model.constraints).rows
        self.constraints = [self._constraint(name) for name in model.constraints]
        self.penalties = [self._penalty(name) for name in model.penalties]

    def text(self) -> str:
        """The plain text."""
        lines = [self.title, "", "maximise", f"  {self._objective()}", "subject to"]
        lines += [f"  {self._domain()}", *(f"  {c.name}: {c}" for c in self.constraints)]
        if self.penalties:
            lines += ["where", *(f"  {each.name} = {each}" for each in self.penalties)]
        return "\n".join(lines)

    def html(self) -> str:
        """The same as a table."""
        facts = {"maximise": self._objective(), "subject to": self._domain()}
        facts |= {f"{each.name}:": str(each) for each in self.constraints}
        facts |= {f"{each.name} =": str(each) for each in self.penalties}
        return facts_table(self.title, facts)

    def _called(self, kind: str) -> Iterator[tuple[str, Any]]:
        """The added constraints or the penalties, with each CVXPY function called alone."""
        for name, part in getattr(self.given, kind).items():
            alone: dict[str, Any] = {"added": {}, "penalties": {}, kind: {name: part}}
            try:
                yield name, getattr(traced(replace(self.given, **alone)), kind)[name]
            except BivsurvError as error:
                self.reasons[name] = str(error)

    def _objective(self) -> str:
        terms = ["Σ w_i log P(observation i)"]
        if self.given.sample.entry is not None:
            terms.append("Σ w_i log P(outlasting the entry times of i)")
        terms += [each.name for each in self.penalties]
        terms += [
            f"{rows.weight:g} Σ (violations of {name})"
            for name, rows in self.rows.items()
            if rows.weight < np.inf
        ]
        return " − ".join(terms)

    def _domain(self) -> str:
        where = "in each group" if self.given.sample.groups else "of the estimator"
        return f"p ≥ 0 and Σ p = 1, where p are the masses of the cells {where}"

    def _constraint(self, name: str) -> Line:
        part = self.model.constraints.get(name, self.given.constraints[name])
        notes: tuple[str, ...] = ("the estimator's own",) if name in self.given.own else ()
        if isinstance(part, Traced):
            sides = [
                f"{_text(s.expression)} {SIGNS[s.sense]} {_numbers(s.rhs)}" for s in part.sides
            ]
            kind = _kind(part.sense, "linear" if part.is_linear else "convex")
            return Line(name, abridged(sides, " and "), (_size(part.rhs), kind, "CVXPY", *notes))
        if not isinstance(part, Constraint):
            return Line(name, "a function", (self.reasons.get(name, "CVXPY"), *notes))
        try:
            if self.model.sample.groups and name not in self.model.joining:
                notes = "in each group", *notes
            if name in self.model.mirroring:
                kind = "linear equality"
                return Line(name, _formula(part), ("a row for each mirrored cell", kind, *notes))
            if name not in self.rows:
                self.rows[name] = refine(self.model, [name]).rows[name]
        except BivsurvError as error:
            return Line(name, _formula(part), (str(error), *notes))
        rows = self.rows[name]
        kind = _kind(rows.sense, "smooth non-convex" if rows.smooth else "linear")
        soft = (f"soft at {rows.weight:g}",) if rows.weight < np.inf else ()
        return Line(name, _formula(part, rows), (_size(rows.rhs), kind, *soft, *notes))

    def _penalty(self, name: str) -> Line:
        given, part = self.given.penalties[name], self.model.penalties.get(name)
        if isinstance(given, Penalty) and type(given) in PENALTIES:
            return Line(name, f"{given.weight:g} {PENALTIES[type(given)]}", ("convex penalty",))
        if isinstance(part, Traced):
            return Line(name, _text(part.penalty), ("convex penalty", "CVXPY"))
        shown = repr(given) if isinstance(given, Penalty) else "a function"
        return Line(name, shown, (self.reasons.get(name, "penalty"),))


def _formula(constraint: Constraint, rows: Comparison | None = None) -> str:
    """A built-in constraint has a formula, and the rows of a user's class have their own text."""
    plain = bare(constraint)
    if not (formula := traits_of(plain).formula):
        formula = repr(plain) if isinstance(plain, Rows) or rows is None else rows.text
    return (
        f"{formula}, with its right-hand side moved" if isinstance(constraint, WithRhs) else formula
    )


def _size(rhs: Any) -> str:
    return f"{len(rhs):,} row{'s' * (len(rhs) != 1)}"


def _kind(sense: Ints, shape: str) -> str:
    if sense.any() and not sense.all():
        return f"{shape} equality and inequality"
    return f"{shape} {'inequality' if sense.any() else 'equality'}"


def _text(expression: Any) -> str:
    """A CVXPY expression on one line, without the outer steps that only flatten it."""
    while len(expression.args) == 1 and (
        type(expression).__name__ == "reshape"
        or (type(expression).__name__ == "Sum" and expression.args[0].size == 1)
    ):
        expression = expression.args[0]
    text = " ".join(str(expression).split()).replace("+ -", "− ")
    text = text.replace("PnormApprox(", "norm(").replace("PowerApprox(", "power(")
    return textwrap.shorten(text, LONGEST, placeholder=" …")


def _numbers(values: Any) -> str:
    if len(np.unique(values)) == 1:
        return f"{values[0]:g}"
    shown = values if len(values) <= 5 else np.r_[values[:4], values[-1]]
    return f"[{abridged([f'{value:g}' for value in shown], ', ')}]"
