"""A program written out for CVXPY, in the scaling that conic solvers need."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.modeling.regulariser import Regulariser
from bivsurv_opt.modeling.terms import LinearTerm
from bivsurv_opt.solvers.calling import run
from bivsurv_opt.solvers.conic.differences import differencing
from bivsurv_opt.solvers.nonlinear.value_function import ValueFunction, joined


class CvxpyModel:
    """The variable is in counts, `size` times the masses, and each box's probability is divided by
    its `reference`, so that every number that the solver sees is near one.

    Args:
        quadratic: Replace log u by its second-order model −(u − 2)²/2 about u = 1.
        elastic: A price for each observation at which hard rows may be violated, so that a
            program on too few cells still has a solution, and duals that ask for more.
        sparsify: State wide boxes by their differences, which suits a solver that factors.
        value_function: That of the program's nonlinear parts, if it has any.
        in_total: Keep the objective in log-likelihood, not for each count.
    """

    def __init__(
        self,
        program: Program,
        reference: Floats,
        quadratic: bool = False,
        elastic: float = np.inf,
        in_total: bool = False,
        sparsify: bool = False,
        value_function: ValueFunction | None = None,
    ) -> None:
        import cvxpy as cp

        self.program, self.reference = program, reference
        self.size = program.total if in_total else float(len(program.weights))
        self.scale = self.size / program.total
        weights = program.weights * self.scale
        self.counts = cp.Variable(program.count, nonneg=True, name="counts")
        self.ratio = ratio = cp.Variable(len(weights), name="relative_probability")
        observed, expected = program.observed.to_sparse(), reference * self.size
        self.mixing = sparse.diags_array(1 / expected)
        if sparsify:
            self.mixing = sparse.diags_array(expected**-0.5) @ differencing(observed)
        left = sparse.csr_array(self.mixing @ observed)
        left.eliminate_zeros()
        self.boxes = left @ self.counts == (self.mixing @ sparse.diags_array(expected)) @ ratio
        if quadratic:
            objective = -0.5 * cp.sum_squares(cp.multiply(np.sqrt(weights), ratio - 2))
        else:
            objective = weights @ cp.log(ratio) + weights @ np.log(reference)
            objective += self.scale * program.constant
        for term in program.terms:
            if isinstance(term, LinearTerm):
                objective += (term.gain / program.total) @ self.counts + self.scale * term.constant
        if program.entropy:
            entropy = cp.sum(cp.entr(self.counts)) / self.size + np.log(self.size)
            objective += self.scale * program.entropy * entropy
        self.cost, self.steps = self._state_rows(elastic), None
        self.constraints = [self.boxes, self.rows]
        if program.regulariser is not None:
            self.cost += self.scale * self._state_regulariser(program.regulariser)
        self.value_function = value_function
        if program.nonlinear is not None and value_function is not None:
            cost, held = joined(program.nonlinear, value_function, self.counts, self.size, elastic)
            self.cost, self.joining, self.constraints = (
                self.cost + cost,
                held[0],
                self.constraints + held,
            )
        self.problem = cp.Problem(cp.Maximize(objective - self.cost), self.constraints)

    def _state_rows(self, elastic: float) -> Any:
        """One equality with slacks, so that all duals have one sign rule. Returns their cost."""
        import cvxpy as cp

        linear, cost = self.program.linear, 0
        sums = linear.matrix.to_sparse() @ self.counts
        for sign, end in ((1, -linear.lowest), (-1, linear.highest)):
            price = np.where(end == np.inf, elastic, end / self.program.total)
            price[0] = np.inf
            if len(rows := np.isfinite(price).nonzero()[0]):
                slack = cp.Variable(len(rows), nonneg=True, name="under" if sign > 0 else "over")
                sums += sign * sparse.eye_array(len(linear), format="csc")[:, rows] @ slack
                cost += price[rows] @ slack
        self.rows = sums == linear.rhs * self.size
        return cost

    def _state_regulariser(self, regulariser: Regulariser) -> Any:
        import cvxpy as cp

        counts, size, cost = regulariser.aggregation @ self.counts, self.size, cp.Constant(0.0)
        if regulariser.entropy:
            own = -cp.sum(cp.entr(counts)) - np.log(size) * cp.sum(counts)
            cost += regulariser.entropy / size * (own + regulariser.outside @ self.counts)
        if regulariser.roughness and regulariser.steps.shape[0]:
            steps = cp.Variable(regulariser.steps.shape[0], name="steps")
            self.steps = regulariser.steps @ counts == steps
            self.constraints.append(self.steps)
            cost += cp.sum_squares(regulariser.roughness**0.5 / size * steps)
        return cost

    def solve(self, solver: str, accuracy: float) -> Point | None:
        """The solver's point, whatever it says of it; None if it gives none."""
        if not run(self.problem, solver, accuracy):
            return None
        if self.counts.value is None or self.rows.dual_value is None:
            return None
        mass, total = np.maximum(self.counts.value, 0), self.program.total
        multipliers = -total * (np.ravel(self.boxes.dual_value) @ self.mixing)
        duals = np.ravel(self.rows.dual_value) * total
        if not np.isfinite(mass.sum() + multipliers.sum() + duals.sum()) or not mass.any():
            return None
        point = Point(mass / mass.sum(), multipliers, duals)
        if self.steps is not None:
            point = replace(point, roughness_duals=np.ravel(self.steps.dual_value) * total)
        if self.program.nonlinear is not None and self.value_function is not None:
            sums = self.program.nonlinear.matrix.forward(point.mass)
            point = replace(
                point,
                minorant=self.value_function.minorant(sums, np.ravel(self.joining.dual_value)),
            )
        return point
