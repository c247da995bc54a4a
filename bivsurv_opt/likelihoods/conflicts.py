"""The rows of constraints that are in conflict, and the error that names them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import InfeasibleError
from bivsurv_opt.estimates.activity import Activity, row_labels
from bivsurv_opt.estimates.duals import row_text

ROUNDING = 1e-6  # of the largest miss of a constraint: a smaller one is the solver's error
MOST_NAMED = 3  # rows of one constraint, in a message


@dataclass(frozen=True, eq=False)
class Misses:
    """A least change of one constraint's right-hand sides that ends a conflict.

    Attributes:
        change: How far each right-hand side must rise, which is negative if it must fall. It is
            None if no change would do.
        labels: The coordinates of the rows.
    """

    change: Floats | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, excess: Floats, sense: Ints, labels: Mapping[str, Any]) -> Misses:
        """From each row's left-hand side less its right-hand side."""
        change = np.where((sense == 0) | (sense * excess > 0), excess, 0)
        is_real = np.abs(change) > ROUNDING * np.abs(change).max(initial=0)
        return cls(np.where(is_real, change, 0), labels)

    @classmethod
    def of_activity(cls, activity: Activity) -> Misses:
        """The change with which the constraint holds at the activity's distribution."""
        return cls.of(activity.value - activity.rhs, activity.sense, activity.labels)

    @property
    def total(self) -> float:
        """The sum of the changes, whatever their signs."""
        return np.inf if self.change is None else float(np.abs(self.change).sum())

    def rows(self, name: str) -> list[tuple[str, Any, float]]:
        """This constraint's part of `InfeasibleError.conflict`."""
        if self.change is None:
            return []
        at = row_labels(self.labels)
        return [(name, at[row], float(abs(self.change[row]))) for row in self.change.nonzero()[0]]

    def in_words(self, name: str) -> str:
        """Which rows of a family must move, and which way. A lone row needs no words."""
        if self.change is None or not self.labels or not self.change.any():
            return ""
        moved = np.argsort(-np.abs(self.change), kind="stable")[: np.count_nonzero(self.change)]
        steps = (
            f"{'raise' if self.change[row] > 0 else 'lower'} the right-hand side at "
            f"{row_text(self.labels, row)} by {abs(self.change[row]):.4g}"
            for row in moved[: MOST_NAMED if len(moved) <= MOST_NAMED else 1]
        )
        rest = f", and move {len(moved) - 1:,} other rows" if len(moved) > MOST_NAMED else ""
        return f"For {name!r}, {' and '.join(steps)}{rest}."


def subject_of(names: Iterable[str]) -> str:
    """Some constraints as a message names them."""
    *others, last = map(repr, names)
    if not others:
        return f"the constraint {last}"
    return f"the constraints {', '.join(others)} and {last} together"


def unmet(misses: Mapping[str, Misses], confining: Iterable[str] = ()) -> InfeasibleError:
    """The error for a conflict. The `confining` constraints are in it only by their times."""
    relaxation = {name: each.total for name, each in misses.items()}
    cures = [f"{name!r} by {by:.6g}" for name, by in relaxation.items() if 0 < by < np.inf]
    sentences = [
        f"No distribution meets {subject_of(misses)}.",
        *(
            f"{name!r} allows mass only at the times where its margin's estimate has mass, and "
            "the conflict comes from that."
            for name in confining
        ),
        f"The least that would do is to relax {', or '.join(cures)}, summed over its rows."
        if cures
        else "",
        *(each.in_words(name) for name, each in misses.items()),
        "Loosen one, remove it or use .soft(weight).",
    ]
    rows = [row for name, each in misses.items() for row in each.rows(name)]
    return InfeasibleError(" ".join(filter(None, sentences)), tuple(misses), relaxation, (), rows)
