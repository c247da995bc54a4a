"""Holding an estimator to the choices that it made from the data, such as a sieve's knots.

Replicates and the points of a sweep are compared with one another. If each chose afresh, a change
of choice would pass for a change in the estimate. A resample's repeated rows would also pass for
structure, and lead it to choose far more cells. An estimator takes part by keeping its choices in
its cells' `chosen`, and by revising none of them while it `is_pinned`.
"""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bivsurv_opt.likelihoods.problem import Problem

Same = TypeVar("Same", bound=Problem)


@dataclass(frozen=True)
class Choices:
    """What one problem chose, by the kind of its cells."""

    made: dict[type, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem) -> Choices:
        """The choices of a problem that has been solved."""
        cells = problem.model.cells
        return cls({type(cells): deepcopy(cells.chosen)} if cells.chosen else {})

    def given_to(self, problem: Same) -> Same:
        """A problem that has not been solved yet, with these choices as its own."""
        cells = problem.model.cells
        cells.adopt(self.made.get(type(cells), {}))
        return problem

    def pin(self, problem: Same) -> Same:
        """The same, and held to them."""
        if type(self.given_to(problem).model.cells) not in self.made:
            return problem
        pinned = copy(problem)
        vars(pinned)["is_pinned"] = True
        return pinned


def is_pinned(problem: Problem) -> bool:
    """Whether a problem must keep its choices, even if other ones would meet its constraints."""
    return "is_pinned" in vars(problem)
