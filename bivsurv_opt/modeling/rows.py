"""Linear constraints, and the rows that they come down to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.functionals import Combination, Functional, Terms
from bivsurv_opt.support.grid import Grid, Margin

SENSES = {"==": 0, "<=": 1, ">=": -1}
SIGNS = {0: "=", 1: "≤", -1: "≥"}


class Constraint(ABC):
    """A linear constraint. To write one, subclass this and define `rows`."""

    _symmetrises: ClassVar[bool] = False

    @abstractmethod
    def rows(self, grid: Grid) -> Rows:
        """A comparison of functionals, usually at some of the grid's times."""

    def soft(self, weight: float) -> Constraint:
        """Allow violations, at a cost of `weight` in log-likelihood for each unit of each row.

        A dual then lies within ± `weight`, and a weight above the hard dual changes nothing.
        """
        return Soft(self, weight)

    def _lines(self, grid: Grid) -> dict[int, Margin]:
        """The only times that it allows on an axis, for the axes that it confines."""
        return {}

    def _fixes(self, grid: Grid) -> dict[int, tuple[Floats, Floats]]:
        """Times and the values that it gives P(T > t) there, for the margins that it fixes."""
        return {}


@dataclass(frozen=True, eq=False, repr=False)
class Rows(Constraint):
    """What comparing functionals gives: one row for each entry.

    A dual is the optimum's slope in the constant on the right. When both sides are functionals,
    that constant is added to the larger side of an inequality, or to the right of an equality.
    """

    _functional: Functional
    _rhs: Floats
    _sense: Ints
    _text: str
    _labels: dict[str, Any] = field(default_factory=dict)
    _weight: float = np.inf
    _implied: Bools | None = None  # rows that follow from the rest and Σ p = 1

    @classmethod
    def comparing(
        cls, left: Functional, sign: Literal["==", "<=", ">="], right: Functional
    ) -> Rows:
        text, sense = f"{left.text} {SIGNS[SENSES[sign]]} {right.text}", SENSES[sign]
        if len(right.terms.entry) or right.integrals:
            functional = right - left if sense < 0 else left - right
            sense, rhs = abs(sense), np.zeros(functional.shape)
        else:
            functional = left if right.shape in ((), left.shape) else left + 0 * right
            rhs = np.broadcast_to(right.constant, functional.shape)
        labels = {name: np.ravel(values) for name, values in functional.labels.items()}
        return cls(functional, rhs.ravel(), np.full(rhs.size, sense), text, labels)

    def rows(self, grid: Grid) -> Rows:
        return self

    def labelled(self, **coordinates: ArrayLike) -> Rows:
        """The same rows, with their duals and activity indexed by these coordinates."""
        shape = self._functional.shape
        try:
            labels = {name: np.broadcast_to(at, shape).ravel() for name, at in coordinates.items()}
        except ValueError as error:
            raise DataError(f"The labels must broadcast to the rows' shape, {shape}.") from error
        return replace(self, _labels=labels)

    def __and__(self, other: Rows) -> Rows:
        """Both sets of rows as one constraint. They keep the labels that they share."""
        sizes = len(self), len(other)
        first, second = (rows._functional.take(np.arange(len(rows))) for rows in (self, other))
        shifted = replace(second.terms, entry=second.terms.entry + sizes[0])
        integrals = [replace(i, scale=np.pad(i.scale, (0, sizes[1]))) for i in first.integrals]
        integrals += [replace(i, scale=np.pad(i.scale, (sizes[0], 0))) for i in second.integrals]
        constant = np.r_[first.constant, second.constant]
        return Rows(
            Combination(Terms.joined(first.terms, shifted), constant, tuple(integrals)),
            np.r_[self._rhs, other._rhs],
            np.r_[self._sense, other._sense],
            f"{self._text} and {other._text}",
            {
                k: np.r_[at, other._labels[k]]
                for k, at in self._labels.items()
                if k in other._labels
            },
            _implied=np.r_[self._redundant(), other._redundant()],
        )

    def _redundant(self) -> Bools:
        if self._implied is None or self._weight < np.inf:
            return np.zeros(len(self), bool)
        return self._implied

    def __len__(self) -> int:
        return len(self._rhs)

    def __bool__(self) -> bool:
        raise DataError(
            "A constraint is not true or false, so it cannot be chained as a <= f <= b. "
            "Write (a <= f) & (f <= b), or give the two sides as two constraints."
        )

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, eq=False, repr=False)
class Soft(Constraint):
    """A constraint whose violations are priced instead of forbidden."""

    constraint: Constraint
    weight: float

    def __post_init__(self) -> None:
        if not isinstance(self.weight, Real) or not 0 < self.weight < np.inf:
            raise DataError(f"A soft weight must be positive and finite, not {self.weight!r}.")

    def rows(self, grid: Grid) -> Rows:
        return replace(rows_of(self.constraint, grid), _weight=float(self.weight))

    def __repr__(self) -> str:
        return f"{self.constraint!r}, soft at {self.weight:g}"


@dataclass(frozen=True, eq=False, repr=False)
class WithRhs(Constraint):
    """A constraint with one number for the right-hand side of every row."""

    constraint: Constraint
    rhs: float

    def rows(self, grid: Grid) -> Rows:
        rows = rows_of(self.constraint, grid)
        return replace(rows, _rhs=np.full(len(rows), self.rhs), _implied=None)

    def __repr__(self) -> str:
        return f"{self.constraint!r}, with right-hand side {self.rhs:g}"


def rows_of(constraint: Constraint, grid: Grid) -> Rows:
    """A constraint's rows, checked to be rows."""
    rows = constraint.rows(grid)
    if not isinstance(rows, Rows):
        raise DataError(
            f"{type(constraint).__name__}.rows returned a {type(rows).__name__}. Return a "
            "comparison of functionals, and join several with &."
        )
    return rows
