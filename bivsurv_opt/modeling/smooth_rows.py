"""Comparisons of smooth functions, whose rows are their tangents at the point of expansion."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.modeling.quantities import SIGNS, Quantity, in_words, shared_shape
from bivsurv_opt.modeling.rows import Comparison, Rows, labels_for
from bivsurv_opt.modeling.traits import Traits
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.terms import NO_TERMS


@dataclass(frozen=True, eq=False, repr=False)
class SmoothRows(Rows, declarable=False):
    """The rows quantity ~ rhs, where `sense` is 0 for =, 1 for ≤ and −1 for ≥.

    They are linear if the margins that a problem fixes make them so. Otherwise they are tangents,
    and the problem is solved by a sequence of convex programs.
    """

    quantity: Any
    rhs: Floats
    sense: int
    text: str
    labels: dict[str, Any] = field(default_factory=dict)

    @staticmethod
    def between(left: Any, sense: int, right: Any) -> Rows:
        """A quantity against numbers or another quantity."""
        if isinstance(right, Quantity):
            smaller, larger = (right, left) if sense < 0 else (left, right)
            rows = (smaller - larger).compared(abs(sense), np.zeros(()))
            return replace(rows, text=f"{left.text} {SIGNS[sense]} {right.text}")
        whole = left.broadcast(shared_shape(left.shape, right.shape))
        labels = {name: np.array(at).ravel() for name, at in whole.labels.items()}
        text = f"{left.text} {SIGNS[sense]} {in_words(right)}"
        return SmoothRows(whole, np.broadcast_to(right, whole.shape).ravel(), sense, text, labels)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(Rows.traits, groups=tuple(sorted(self.quantity.groups)))

    def rows(self, grid: Grid) -> Rows:
        quantity, rhs = self.quantity.simplified(grid), self.rhs.reshape(self.quantity.shape)
        is_numbers = not isinstance(quantity, Quantity)
        if is_numbers:
            if not np.isfinite(quantity).all():
                raise DataError(
                    f"{self.quantity} is undefined under the fixed margins. Leave out the times "
                    "at which they make a denominator or the argument of a logarithm 0."
                )
            return self._stating(Form(NO_TERMS, quantity))
        if isinstance(linear := quantity.compared(self.sense, rhs), Comparison):
            return replace(linear, text=self.text, labels=self.labels)
        form, has_tangent = quantity.expanded(grid.expansion)
        if grid.expansion is None:  # rows that always hold, on the boxes of the true ones
            constant = rhs
        else:  # an entry with no derivative does no harm while it has room
            has_room = (self.sense or np.nan) * (rhs - form.constant) > 0
            constant = np.where(has_tangent | has_room, form.constant, np.nan)
        return replace(self._stating(replace(form, constant=constant)), smooth=((0, quantity),))

    def in_logarithms(self) -> SmoothRows:
        """The same comparison of two quantities, which are taken to be positive, on a log scale."""
        if getattr(self.quantity, "operation", "") != "subtract" or self.rhs.any():
            return self
        left, right = self.quantity.arguments
        if not (isinstance(left, Quantity) and isinstance(right, Quantity)):
            return self
        return replace(self, quantity=left.entrywise("log") - right.entrywise("log"))

    def _stating(self, form: Form) -> Comparison:
        return Comparison(form, self.rhs, np.full(len(self), self.sense), self.text, self.labels)

    def labelled(self, **coordinates: ArrayLike) -> SmoothRows:
        return replace(self, labels=labels_for(self.quantity.shape, coordinates))

    def __len__(self) -> int:
        return len(self.rhs)

    def __repr__(self) -> str:
        return self.text
