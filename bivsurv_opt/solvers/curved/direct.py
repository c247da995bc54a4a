"""The certificate of a program with nonlinear constraints or penalties.

With the duals ν, the function h(p) = penalty(p) + ν·(f(p) − rhs) is convex, so it lies above its
tangent at the point. Putting the tangent in its place can only raise the bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.conic.model import CvxpyModel
from bivsurv_opt.solvers.proof.certificate import Certificate, Tangent, certify

BY_TANGENT = "every cell and every constraint, the nonlinear parts through their tangents"
BY_SOLVER = (
    "every cell and the linear constraints; no tangent bounds the nonlinear parts closely, so "
    "they are checked for feasibility and enter through the solver's own subgradient"
)


def certify_any(program: Program, point: Point, tol: float) -> Certificate:
    """Judge a point against the whole of any program."""
    if not program.curved:
        return certify(program, point, tol)
    import cvxpy as cp

    mass = cp.Variable(len(point.mass))
    mass.value = point.mass
    h, penalty, violation, smooth = cp.Constant(0.0), 0.0, 0.0, True
    for k, part in enumerate(program.curved):
        sides, cost = part.build(mass)
        if any(v is not mass for side in sides for v in side.expression.variables()):
            smooth = False  # the user's own variables keep the values that the solver gave them
        h, start = h + cost, 0
        penalty += _value(cost).sum() if part.is_penalty else 0.0
        for side in sides:
            excess = _value(side.expression) - side.rhs
            violation = max(
                violation, (side.sense * excess if side.sense else np.abs(excess)).max()
            )
            if point.curved_duals:
                duals = point.curved_duals[k][start : (start := start + len(excess))]
                duals = side.sense * np.maximum(side.sense * duals, 0) if side.sense else duals
                h += duals @ (side.expression - side.rhs)
    slope = _gradient(h, mass) if smooth else None
    tangent = Tangent(
        np.zeros(mass.size) if slope is None else slope, _value(h).sum(), penalty, violation
    )
    certificate = replace(certify(program, point, tol, tangent), covers=BY_TANGENT)
    if (slope is not None and certificate.holds) or point.subgradient is None:
        return certificate
    trusted = certify(program, point, tol, Tangent(point.subgradient, penalty, penalty, violation))
    return replace(trusted, covers=BY_SOLVER)


@dataclass(frozen=True, eq=False)
class CurvedFace:
    """The maximisers of a program with curved parts: those with these box probabilities whose
    penalties come to no more than `cost`. Both are given the room that a conic solver needs."""

    program: Program
    probability: Floats
    cost: float

    def highest(self, gain: Floats) -> Floats:
        """A maximiser at which gain·p is highest."""
        import cvxpy as cp

        model = CvxpyModel(self.program, self.probability)
        held = [model.ratio >= 1 - 1e-6, *model.constraints]
        if isinstance(model.cost, cp.Expression):
            held.append(model.cost <= model.scale * self.cost + 1e-7 * model.size)
        model.problem = cp.Problem(cp.Maximize(gain @ model.counts), held)
        if (point := model.solve("CLARABEL", 1e-9)) is None:
            raise ConvergenceError(
                "The search over the maximisers failed. Solve with a smaller tol first."
            )
        return point.mass


def _value(expression: Any) -> Floats:
    return np.ravel(np.inf if expression.value is None else expression.value).astype(float)


def _gradient(h: Any, mass: Any) -> Floats | None:
    try:
        slope = h.grad.get(mass, np.zeros(mass.size))
    except NotImplementedError:
        return None
    return (
        None if slope is None else np.ravel(slope.toarray() if hasattr(slope, "toarray") else slope)
    )
