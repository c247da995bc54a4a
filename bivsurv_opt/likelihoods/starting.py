"""Where a solve begins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers import em
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import Support

Start = Distribution | Literal[False] | None

ON_EVERY_CELL = 0.05  # mixed into a warm start, whose empty cells could otherwise never fill
CONCENTRATION = 4.0  # of a random start: most of its mass lies on about this many cells


@dataclass(frozen=True)
class Starts:
    """How many starting points a problem that is not convex is given, and their seed."""

    count: int = 1
    random_state: Any = 0

    def __post_init__(self) -> None:
        if not isinstance(self.count, Integral) or isinstance(self.count, bool) or self.count < 1:
            raise DataError(f"starts is {self.count!r}. Give a whole number, 1 or more.")
        if self.count > 1:
            try:
                np.random.default_rng(self.random_state)
            except (TypeError, ValueError) as error:
                raise DataError(
                    f"random_state is {self.random_state!r}. Give a whole number that is not "
                    "negative, a NumPy Generator or None."
                ) from error

    def further(self, support: Support) -> Iterator[Floats]:
        """Random masses for each start after the first. Every cell has some."""
        if self.count == 1:
            return
        generator, sizes = np.random.default_rng(self.random_state), np.diff(support.starts)
        for _ in range(self.count - 1):
            drawn = [generator.dirichlet(np.full(size, CONCENTRATION / size)) for size in sizes]
            yield on_every_cell(
                support, np.concatenate(drawn) * support.portions.repeat(sizes), 0.3
            )


ONE_START = Starts()


def given_masses(model: Model, support: Support, start: Start) -> Floats:
    """The masses that a warm start, or else the estimator's own start, puts on these cells."""
    if start is False or not len(support):
        return np.full(len(support), 1 / max(len(support), 1))
    if start is None and model.whole.start is not None:
        start = model.whole.start()
    if start is None or not (mass := support.masses_near(start)).any():
        return support.first_masses()
    return mass / mass.sum()


def for_solver(program: Program, support: Support, mass: Floats) -> Floats:
    """The same with some mass on every cell, unless they solve the program already."""
    if program.is_plain and (mass.all() or em.iterate(program, mass, 0)[1] < 1e-10):
        return mass
    return (1 - ON_EVERY_CELL) * mass + ON_EVERY_CELL * support.first_masses()


def on_every_cell(support: Support, mass: Floats, share: float = ON_EVERY_CELL) -> Floats:
    """A mixture of these masses with equal ones in each group."""
    sizes = np.diff(support.starts)
    return (1 - share) * mass + share * np.repeat(support.portions / sizes, sizes)
