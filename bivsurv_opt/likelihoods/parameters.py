"""Sweeping over a CVXPY parameter of the user's constraints or penalties."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.modeling.capturing import released
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.refinement import traced

STEP = 1e-6  # relative, in the central difference of the Lagrangian


class SweptParameter:
    """Sets a parameter, and gives the objective's slope in it."""

    def __init__(self, problem: Problem, parameter: Any) -> None:
        import cvxpy as cp

        if not isinstance(parameter, cp.Parameter) or parameter.size != 1:
            raise DataError(
                f"A sweep is over a constraint's or a penalty's name, or a cp.Parameter of one "
                f"number, and not {parameter!r}."
            )
        self.problem, self.parameter, self.name = problem, parameter, parameter.name()

    @contextmanager
    def at(self, value: float) -> Iterator[Problem]:
        parameter, before = self.parameter, self.parameter.value
        try:
            parameter.value = np.full(parameter.shape, value)
        except ValueError as error:
            raise DataError(f"The parameter {self.name} cannot be {value:g}: {error}") from error
        try:
            yield self._following()
        finally:
            parameter.save_value(before)

    def _following(self) -> Problem:
        """The problem at the parameter's present value, even if it is that of an earlier fit."""
        model = self.problem.model
        added, penalties = (
            {name: released(part, self.parameter) for name, part in parts.items()}
            for parts in (model.added, model.penalties)
        )
        return restated(self.problem, added=added, penalties=penalties)

    def slope(self, fit: Fit) -> float:
        """By the envelope theorem, the Lagrangian's slope with the point and the duals held."""
        parameter, value = self.parameter, np.asarray(self.parameter.value)
        step, ends = STEP * (abs(value.item()) or 1.0), []
        for sign in (1, -1):
            parameter.save_value(value + sign * step)
            ends.append(sum(self._lagrangian(each) for each in fit.optimum.components.values()))
        parameter.save_value(value)
        return (ends[0] - ends[1]) / (2 * step)

    def _lagrangian(self, optimum: Component) -> float:
        model, stated, total = optimum.model, self._following().model, 0.0
        added = {
            name: stated.added[name]
            for name, each in model.added.items()
            if isinstance(each, Traced)
        }
        penalties = {name: stated.penalties[name] for name in model.penalties}
        again = traced(replace(model, added=added, penalties=penalties))
        solved: Any = {**model.added, **model.penalties}
        for name, part in {**again.added, **again.penalties}.items():
            if isinstance(part, Traced):
                old, known = solved[name], optimum.values_in(solved[name])[0]
                pairs = zip((*part.inputs, *part.own), (*old.inputs, *old.own), strict=True)
                values = {new.id: known[same.id] for new, same in pairs}
                total -= part.cost(values)
                if part.sides:
                    dual = optimum.activities[name].dual
                    left = np.concatenate([side.value(values) for side in part.sides])
                    total -= dual[dual != 0] @ (left[dual != 0] - part.rhs[dual != 0])
        return total
