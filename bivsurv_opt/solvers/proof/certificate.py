"""The proof of optimality, which takes a solver's numbers but never its word."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.proof.violations import worth_of_violations

WHOLE = "every cell and every constraint"
BY_TANGENT = f"{WHOLE}, the nonlinear parts through their tangents"


@dataclass(frozen=True)
class Certificate:
    """The proof that a fit is optimal: a bound on the optimum, beside the fit's own objective.

    The bound comes from weak duality. For any y > 0 and any duals λ of the right signs, with
    W = Σ w, no feasible point exceeds

        Σ w log(w / y) − W + max over all cells of (Aᵀy − Bᵀλ) + λ·b.

    You get a certificate from ``fit.certificate`` or from `verify`, and need not make one.

    Parameters
    ----------
    objective : float
        The log-likelihood less any penalties.
    bound : float
        The bound above.
    violation : float
        The most by which a mass is negative or a hard constraint fails. A linear row is first
        divided by its largest coefficient, and a nonlinear row by its slope.
    tol : float
        The gap allowed for each observation, and the violation allowed.
    n : float
        W, the total weight of the observations.
    cells : int
        The number of cells that the maximum ran over.
    covers : str
        What the bound was checked against, in words.
    worst : float
        For groups that were solved apart, the largest `error` of any of them.
    is_local : bool
        Whether the bound is for the convex program made of tangents at this point. The point is
        then stationary, and a distant point may be better.
    violation_worth : float
        How much of the objective is owed to the violations, taken together. It is measured only
        if the gap and the violation are within `tol`.

    References
    ----------
    Boyd, S. and Vandenberghe, L. (2004). Convex Optimization, section 5.5.1. Cambridge University
    Press.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> certificate = bs.Campbell(bs.datasets.load_kidney()).solve().certificate
    >>> certificate.holds, abs(certificate.gap) <= certificate.tol * certificate.n
    (True, True)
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
    violation_worth: float = 0.0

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
            sum(part.violation_worth for part in parts),
        )

    @property
    def gap(self) -> float:
        """How much better than this point the optimum can be."""
        return self.bound - self.objective

    @property
    def error(self) -> float:
        """The least `tol` at which it would hold."""
        error = max(max(abs(self.gap), self.violation_worth) / self.n, self.violation, self.worst)
        return error if np.isfinite(self.gap + self.violation) else np.inf

    @property
    def holds(self) -> bool:
        """Whether |gap| and `violation_worth` are at most tol · n, and `violation` at most tol."""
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
    certificate = Certificate(
        float(objective), float(bound), float(violation), tol, program.total, len(mass), covers
    )
    if not certificate.holds or (len(linear) == 1 and program.nonlinear is None):
        return certificate
    return replace(certificate, violation_worth=worth_of_violations(program, point, tol))
