"""The proof of optimality, which takes a solver's numbers but never its word."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.modeling.program import Point, Program

WHOLE = "every cell and every constraint"
BY_TANGENT = f"{WHOLE}, the nonlinear parts through their tangents"


@dataclass(frozen=True)
class Certificate:
    """A bound on the optimum by weak duality, beside the value of the point that it judges.

    For any y > 0 and any duals λ of the right signs, with W = Σ w, no feasible point exceeds

        Σ w log(w / y) − W + max over all cells of (Aᵀy − Bᵀλ) + λ·b.

    Attributes:
        objective: The log-likelihood less any penalties.
        bound: The bound above.
        violation: The most by which a mass is negative or a hard constraint fails, with each
            row divided by its largest coefficient, or if it is nonlinear by its slope.
        tol: The gap allowed for each observation, and the violation allowed.
        n: W.
        cells: The number of cells that the maximum ran over.
        covers: What the bound was checked against.
        worst: For groups that were solved apart, the largest `error` of any of them.
        is_local: Whether the bound is for the convex program made of tangents at this point. The
            point is then stationary, and a distant one may be better.
    """

    objective: float
    bound: float
    violation: float
    tol: float
    n: float
    cells: int
    covers: str = WHOLE
    worst: float = 0.0
    is_local: bool = False

    @classmethod
    def summed(cls, parts: Sequence[Certificate]) -> Certificate:
        """The certificate of programs that were solved apart, each of which is held to `tol`."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            sum(part.objective for part in parts),
            sum(part.bound for part in parts),
            max(part.violation for part in parts),
            max(part.tol for part in parts),
            sum(part.n for part in parts),
            sum(part.cells for part in parts),
            max((part.covers for part in parts), key=WHOLE.__ne__),
            max(part.error for part in parts),
            any(part.is_local for part in parts),
        )

    @property
    def gap(self) -> float:
        """How much better than this point the optimum can be."""
        return self.bound - self.objective

    @property
    def error(self) -> float:
        """The least `tol` at which it would hold."""
        error = max(abs(self.gap) / self.n, self.violation, self.worst)
        return error if np.isfinite(self.gap + self.violation) else np.inf

    @property
    def holds(self) -> bool:
        """Whether the point is optimal: |gap| ≤ tol · n, and the constraints hold within tol."""
        return self.error <= self.tol


def certify(program: Program, point: Point, tol: float) -> Certificate:
    """Judge a point against all of a program's cells, rows and nonlinear parts."""
    mass, weights, linear = point.mass, program.weights, program.linear
    duals = linear.signed(point.duals)
    violations, price = linear.misses(mass)
    with np.errstate(all="ignore"):
        objective = weights @ np.log(program.observed.forward(mass)) - price
        bound = weights @ (np.log(weights / point.multipliers) - 1) + duals @ linear.rhs
        objective, bound = objective + program.constant, bound + program.constant
        prices, violation = program.row_prices(point.multipliers, duals), violations.max()
        for term in program.terms:
            slope, height = term.tangent(point, prices)
            objective, bound, prices = objective + term.value(point), bound + height, prices + slope
            violation = max(violation, term.violation(point))
        bound += prices.max()
    violation = max(violation, -mass.min())
    covers = WHOLE if program.nonlinear is None and program.regulariser is None else BY_TANGENT
    return Certificate(
        float(objective), float(bound), float(violation), tol, program.total, len(mass), covers
    )
