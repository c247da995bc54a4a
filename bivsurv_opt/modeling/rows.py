"""Linear constraints, and the rows that they come down to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import Form, joined
from bivsurv_opt.support.grid import Grid


class Constraint(ABC):
    """A linear constraint. To write one, subclass this and define `rows`."""

    @abstractmethod
    def rows(self, grid: Grid) -> Rows:
        """A comparison of functionals, usually at some of the grid's times."""

    def soft(self, weight: float) -> Constraint:
        """Allow violations, at a cost of `weight` in log-likelihood for each unit of each row.

        A dual then lies within ± `weight`, and a weight above the hard dual changes nothing.
        """
        return Soft(self, weight)


class Rows(Constraint):
    """What comparing functionals gives: one row for each entry.

    A dual is the optimum's slope in the constant on the right. When both sides are functionals,
    that constant is added to the larger side of an inequality, or to the right of an equality.
    """

    def rows(self, grid: Grid) -> Rows:
        return self

    @abstractmethod
    def labelled(self, **coordinates: ArrayLike) -> Rows:
        """The same rows, with their duals and activity indexed by these coordinates."""

    @abstractmethod
    def __and__(self, other: Rows) -> Rows:
        """Both sets of rows as one constraint. They keep the labels that they share."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    def __bool__(self) -> bool:
        raise DataError(
            "A constraint is not true or false, so it cannot be chained as a <= f <= b. "
            "Write (a <= f) & (f <= b), or give the two sides as two constraints."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Rows):
    """The rows form ~ rhs, where `sense` is 0 for =, 1 for ≤ and −1 for ≥.

    Attributes:
        weight: The price of a violation, infinite for hard rows.
        implied: The rows that follow from the rest and Σ p = 1.
    """

    form: Form
    rhs: Floats
    sense: Ints
    text: str
    labels: dict[str, Any] = field(default_factory=dict)
    weight: float = np.inf
    implied: Bools | None = None

    def labelled(self, **coordinates: ArrayLike) -> Comparison:
        shape = self.form.shape
        try:
            labels = {name: np.broadcast_to(at, shape).ravel() for name, at in coordinates.items()}
        except ValueError as error:
            raise DataError(f"The labels must broadcast to the rows' shape, {shape}.") from error
        return replace(self, labels=labels)

    def __and__(self, other: Rows) -> Comparison:
        if not isinstance(other, Comparison):
            raise DataError(f"& joins comparisons of functionals, and {other!r} is not one.")
        return Comparison(
            joined(self.form, other.form),
            np.r_[self.rhs, other.rhs],
            np.r_[self.sense, other.sense],
            f"{self.text} and {other.text}",
            {k: np.r_[at, other.labels[k]] for k, at in self.labels.items() if k in other.labels},
            implied=np.r_[self.redundant(), other.redundant()],
        )

    def redundant(self) -> Bools:
        """The rows that a program can leave out."""
        if self.implied is None or self.weight < np.inf:
            return np.zeros(len(self), bool)
        return self.implied

    def __len__(self) -> int:
        return len(self.rhs)

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False, repr=False)
class Soft(Constraint):
    """A constraint whose violations are priced instead of forbidden."""

    constraint: Constraint
    weight: float

    def __post_init__(self) -> None:
        if not isinstance(self.weight, Real) or not 0 < self.weight < np.inf:
            raise DataError(f"A soft weight must be positive and finite, not {self.weight!r}.")

    def rows(self, grid: Grid) -> Rows:
        return replace(rows_of(self.constraint, grid), weight=float(self.weight))

    def __repr__(self) -> str:
        return f"{self.constraint!r}, soft at {self.weight:g}"


@dataclass(frozen=True, eq=False, repr=False)
class WithRhs(Constraint):
    """A constraint with one number for the right-hand side of every row."""

    constraint: Constraint
    rhs: float

    def rows(self, grid: Grid) -> Rows:
        rows = rows_of(self.constraint, grid)
        return replace(rows, rhs=np.full(len(rows), self.rhs), implied=None)

    def __repr__(self) -> str:
        return f"{self.constraint!r}, with right-hand side {self.rhs:g}"


def rows_of(constraint: Constraint, grid: Grid) -> Comparison:
    """A constraint's rows, checked to be rows."""
    rows = constraint.rows(grid)
    if not isinstance(rows, Comparison):
        raise DataError(
            f"{type(constraint).__name__}.rows returned a {type(rows).__name__}. Return a "
            "comparison of functionals, and join several with &."
        )
    return rows
