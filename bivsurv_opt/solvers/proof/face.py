"""The set of all maximisers.

They all give each box the same probability, put mass only on cells whose reduced cost is zero, and
keep tight each row whose dual is not. That is a polytope, usually far smaller than the program.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.modeling.program import Linear, Point, Program
from bivsurv_opt.modeling.terms import CellEntropy, LinearTerm
from bivsurv_opt.solvers.interior.central_path import CentralPath, Held
from bivsurv_opt.solvers.interior.method import follow
from bivsurv_opt.solvers.interior.newton.cumulative import suits_whole_grid
from bivsurv_opt.solvers.lazy_rows import LazyRows
from bivsurv_opt.solvers.proof.simplex import cheapest
from bivsurv_opt.solvers.proof.small_face import MOST_ENTRIES, most_even_from

LEAST_COST = 1e-9  # reduced costs closer to zero than this, for each observation, are zero
DUST = 1e-7  # of a typical box's mass: what an interior method leaves on a cell that has none
GOAL = 1e-11
ACCEPTED = 1e-7  # the most error at which the path is taken to have arrived
MANY_INEQUALITIES = 1000


def zero_cost_cells(program: Program, point: Point) -> tuple[Bools, float]:
    """The cells whose reduced cost is zero as nearly as the point can tell, and how nearly."""
    prices = program.prices(point.multipliers, point.duals) / program.total
    threshold = max(LEAST_COST, 100 * max(prices.max(), float(np.abs(prices) @ point.mass)))
    held = point.mass * len(program.weights) > np.maximum(-prices, DUST)
    threshold = max(threshold, -2 * prices[held].min(initial=0))
    return prices >= -threshold, threshold


def tight_rows(program: Program, point: Point, threshold: float) -> tuple[Linear, Ints]:
    """The rows that limit the face, as hard rows or equalities, and their positions."""
    linear, sums = program.linear, program.linear.matrix.forward(point.mass)
    excess = (sums - linear.rhs) * len(program.weights)
    to_lowest, to_highest = (
        (end - point.duals) / program.total for end in (linear.lowest, linear.highest)
    )
    may_fall, may_rise = (
        -to_lowest < np.maximum(threshold, -excess),
        to_highest < np.maximum(threshold, excess),
    )
    # What the point has in place of the right-hand side keeps the rows consistent with it.
    rhs = np.where(may_fall & (excess < 0) | may_rise & (excess > 0), linear.rhs, sums)
    tight = Linear(
        linear.matrix, rhs, np.where(may_fall, 0, -np.inf), np.where(may_rise, 0, np.inf)
    )
    kept = (~(may_fall & may_rise)).nonzero()[0]
    return tight if len(kept) == len(tight) else tight.rows(kept), kept


@dataclass(frozen=True, eq=False)
class Face:
    """Masses that are `fixed`, and on the cells `free` any that meet a smaller program's rows."""

    fixed: Floats
    free: Ints
    program: Program
    probability: Floats
    size: float
    base: Floats | None = None

    @classmethod
    def of(
        cls,
        program: Program,
        probability: Floats,
        zero_cost: Bools,
        base: Floats | None = None,
        fixed: Floats | None = None,
    ) -> Face:
        """The masses with these box probabilities that meet the rows, on the `zero_cost` cells.

        `base` is one of them, if one is known. The other cells then keep its masses.
        Otherwise they have none, or those of `fixed`.
        """
        free = zero_cost.nonzero()[0]
        fixed = base if fixed is None else fixed
        fixed = np.zeros(len(zero_cost)) if fixed is None else fixed * ~zero_cost
        matrix, linear, boxes = program.matrix, program.linear, len(probability)
        target = np.concatenate((probability, linear.rhs))
        if fixed.any():
            target -= matrix.forward(fixed)
        pins = matrix.is_indicator()
        pins[boxes:] &= linear.is_equality
        while True:
            part = matrix.columns(free)
            lone, cell = part.lone_cells(pins)
            pinned, mass = np.zeros(len(free), bool), np.zeros(len(free))
            pinned[cell] = True
            if len(free) and pinned.sum() <= 0.02 * len(free):
                break
            mass[cell] = np.maximum(target[lone], 0) if base is None else base[free[cell]]
            fixed[free[cell]] = mass[cell]
            if pinned.all():
                return cls(fixed, free[:0], program, probability, float(boxes))
            target, free = target - part.forward(mass), free[~pinned]
        seen = (part.forward(np.ones(len(free)))[:boxes] > 0).nonzero()[0]
        linear = replace(linear.columns(free), rhs=target[boxes:])
        touched = linear.matrix.squared().forward(np.ones(len(free))) > 1e-12
        observed = program.observed.columns(free).rows(seen)
        if (only := observed.masses_giving(target[seen])) is not None:
            fixed[free] = only if base is None else base[free]
            return cls(fixed, free[:0], program, probability, float(boxes))
        smaller = Program(observed, program.weights[seen], linear.rows(touched.nonzero()[0]))
        return cls(fixed, free, smaller, np.maximum(target[seen], 0), float(boxes), base)

    def most_even(self) -> tuple[float, Floats]:
        """The maximiser of greatest entropy, after the error with which it was found."""
        if not len(self.free):
            return 0.0, self.fixed
        program, linear = self.program, self.program.linear
        is_small = (len(program.weights) + len(linear)) * len(self.free) <= MOST_ENTRIES
        if is_small and self._is_inside and linear.is_equality.all():
            target, mass = np.concatenate((self.probability, linear.rhs)), np.array(self.base)
            if (
                even := most_even_from(program.matrix.to_dense(), target, mass[self.free])
            ) is not None:
                mass = self.fixed.copy()
                mass[self.free] = even
                return 0.0, mass
        return self._solve(program.plus(CellEntropy(program.total)))

    @property
    def _is_inside(self) -> bool:
        """Whether `base` is known, and is well inside the face."""
        if self.base is None:
            return False
        return bool(self.base[self.free].min() > 1e-3 * self.base[self.free].mean())

    def highest(self, gain: Floats) -> Floats:
        """Masses with the highest gain·p of any maximiser."""
        on_free, mass = gain[self.free], self.fixed.copy()
        if not len(on_free):
            return mass
        if on_free.min() == on_free.max():  # then only their total matters
            mass[self.free] = self.program.linear.rhs[0] / len(on_free)
            return mass
        unit_gain = (on_free - on_free.max()) / np.ptp(on_free)
        error, mass = self._solve(self.program.plus(LinearTerm(self.program.total * unit_gain)))
        # A face with no interior can stall the path, but not the simplex method.
        if error > ACCEPTED:
            held = Linear.equalities(self.program.observed, self.probability)
            mass[self.free] = cheapest(
                self.program, Linear.stacked(self.program.linear, held), unit_gain
            )
        return mass

    def _start(self) -> Floats:
        """For each cell, about the least of the even shares that its boxes would give it."""
        matrix = self.program.matrix
        target = np.concatenate((self.probability, self.program.linear.rhs))
        counts = matrix.forward(np.ones(len(self.free))) * matrix.is_indicator()
        crowding = counts / np.maximum(target * self.size, 1e-4 * counts + 1e-30)
        return np.maximum(matrix.adjoint(crowding**2), 1e-12) ** -0.5 / self.size

    def _solve(self, program: Program) -> tuple[float, Floats]:
        start = None if self.base is None else self.base[self.free]
        is_inside = self._is_inside
        if start is None or not is_inside:
            start = self._start() if start is None else 0.1 * self._start() + 0.9 * start
        held = Held(self.probability, is_inside and bool(program.entropy))
        lazy, mass = LazyRows(program.linear, MANY_INEQUALITIES), self.fixed.copy()
        if not lazy.imposed.all() and suits_whole_grid(program.matrix, lazy.imposed.sum()):
            lazy.imposed[:] = True  # a sparse factor costs no more with all the rows
        while True:
            imposed = replace(program, linear=lazy.linear)
            path = CentralPath(imposed, np.arange(len(self.free)), start, self.size, held)
            error, point = follow(path, GOAL, None)
            if error > ACCEPTED or not lazy.admit(point.mass, 10 * GOAL):
                mass[self.free] = point.mass
                return error, mass
