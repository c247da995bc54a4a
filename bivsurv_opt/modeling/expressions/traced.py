"""A user's CVXPY function once it has been called, and how far values are from meeting it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.modeling.expressions.adopting import Formula, require_same
from bivsurv_opt.modeling.expressions.sides import Sides
from bivsurv_opt.modeling.expressions.trees import Evaluator, Values, dense
from bivsurv_opt.modeling.forms import Form
from bivsurv_opt.support.kinds import Support

STEPS = (1e-4, 3e-5)  # in probability: over these, a row's slope is measured
DIRECTIONS = 4


@dataclass(frozen=True, eq=False)
class Traced:
    """What a user's function returned, with the values that its parameters had then.

    Attributes:
        domain: The rows without which its atoms mean nothing, and those of its own variables.
        inner: Those rows of the domain that no atom implies, as they were in an inner problem.
        functionals: Each functional that it asked for, after the variable that stands for it.
        mass: The variable that stands for the masses of `cells`, if it asked for that.
        own: The variables that the user made.
        labels: The coordinates of its rows.
        checks: The user's own expressions, each with the copy that is solved.
        originals: For each of `own`, the user's variable that it copies, or None if that belongs to
            an inner problem.
    """

    name: str = ""
    sides: tuple[Sides, ...] = ()
    penalty: Any = None
    domain: tuple[Sides, ...] = ()
    functionals: tuple[tuple[Any, Form], ...] = ()
    mass: Any = None
    cells: Support | None = None
    own: tuple[Any, ...] = ()
    labels: dict[str, Any] = field(default_factory=dict)
    inner: tuple[Sides, ...] = ()
    checks: tuple[tuple[Formula, Formula], ...] = ()
    originals: tuple[Any, ...] = ()

    @property
    def inputs(self) -> list[Any]:
        """The variables that are joined to the cells."""
        return [each for each, _ in self.functionals] + ([] if self.mass is None else [self.mass])

    @property
    def is_linear(self) -> bool:
        """Whether it is just rows on the cells."""
        is_plain = self.penalty is None and not self.own and not self.domain
        return is_plain and all(side.expression.is_affine() for side in self.sides)

    @property
    def rhs(self) -> Floats:
        return np.concatenate([side.rhs for side in self.sides])

    @property
    def sense(self) -> Ints:
        return np.concatenate([np.full(len(side.rhs), side.sense) for side in self.sides])

    @cached_property
    def _penalty(self) -> Evaluator:
        return Evaluator(self.penalty)

    def cost(self, values: Values) -> float:
        """The penalty's value."""
        with np.errstate(all="ignore"):
            return 0.0 if self.penalty is None else float(dense(self._penalty(values)).sum())

    def violation(self, values: Values, units: Values) -> float:
        """About how far the values must move, each in its unit, for every row to hold."""
        require_same(self.name, self.checks, values)
        worst = 0.0
        for side in (*self.sides, *self.domain):
            if (broken := (excess := side.excess(values)) > 0).any():
                with np.errstate(all="ignore"):
                    distance = excess[broken] / slopes(side, values, units)[broken]
                worst = max(worst, np.nan_to_num(distance, nan=np.inf, posinf=np.inf).max())
        return worst


def slopes(side: Sides, values: Values, units: Values) -> Floats:
    """How fast each row changes near these values, which no scaling of the row can disguise.

    It is taken to the lower of two opposite steps. Where that is a fall, convexity makes excess /
    slope a true bound on a short distance, even beside a pole. It is a rise only at the very
    bottom of a row, where the distance is less than the step.
    """
    excess, slope = side.excess(values), np.zeros(len(side.rhs))
    for direction in _directions(side, units):
        for step in STEPS:
            moved = (
                {k: values[k] + sign * step * along for k, along in direction.items()}
                for sign in (1, -1)
            )
            with np.errstate(all="ignore"):
                change = np.abs(np.minimum(*map(side.excess, moved)) - excess) / step
            slope = np.maximum(slope, np.where(np.isfinite(change), change, 0))
    return slope


def _directions(side: Sides, units: Values) -> Iterator[Values]:
    generator, variables = np.random.default_rng(0), side.expression.variables()
    yield {each.id: units[each.id] for each in variables}
    for _ in range(DIRECTIONS):
        drawn = ((each, generator.uniform(-1, 1, each.shape)) for each in variables)
        # A matrix may have to stay symmetric.
        yield {
            each.id: units[each.id]
            * ((at + at.T) / 2 if each.ndim == 2 and each.is_symmetric() else at)
            for each, at in drawn
        }
