"""From CVXPY expressions to their conic form, and from that back to CVXPY for any solver."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.trees import flat, substituted, variable_like
from bivsurv_opt.solvers.nonlinear.cones import Cones, triangle

NEEDS = {  # the class by which a solver says that it has a cone, and the cone's name
    "psd": (("PSD", "SvecPSD"), "semidefinite"),
    "p3d": (("PowCone3D",), "power"),
    "pnd": (("PowCone3D", "PowConeND"), "power"),
    "soc": (("SOC",), "second-order"),
}


def cones_of(nonlinear: Nonlinear, size: float, weight: float) -> Cones:
    """The parts with `size` × their sums first, then the user's variables, and `weight` × their
    penalties as the objective."""
    import cvxpy as cp

    inputs, own = nonlinear.matrix.size, [variable_like(each) for each in nonlinear.own]
    rows = sum(len(side.rhs) for part in nonlinear.parts for side in part.sides)
    shown = inputs + sum(each.size for each in own)
    z, start = cp.Variable(shown + rows + 1), shown
    leaves = {
        **nonlinear.leaves(z / size),
        **{e.id: new for e, new in zip(nonlinear.own, own, strict=True)},
    }
    # The last entry keeps z in the problem whatever the parts are.
    cost, held = z[-1], [z[inputs:shown] == cp.hstack([flat(each) for each in own])] if own else []
    for part in nonlinear.parts:
        if part.penalty is not None:
            cost += weight * substituted(part.penalty, leaves)
        for side in part.sides:
            left, shift = (
                substituted(side.expression, leaves),
                z[start : (start := start + len(side.rhs))],
            )
            if (limited := np.isfinite(side.rhs)).all():
                held.append(_compared(left, side.rhs + shift, side.sense))
            elif limited.any():
                held.append(
                    _compared(left[limited], side.rhs[limited] + shift[limited], side.sense)
                )
        # An atom's cones imply its domain, unless its row has no limit and so is left out.
        limits = list(part.inner)
        if not all(np.isfinite(side.rhs).all() for side in part.sides):
            limits += [each for each in part.domain if each.expression.is_affine()]
        held += [_compared(substituted(s.expression, leaves), s.rhs, s.sense) for s in limits]
    data, _, inverse = cp.Problem(cp.Minimize(cost), held).get_problem_data(
        cp.CLARABEL, solver_opts={}
    )
    first, count = data[cp.settings.PARAM_PROB].var_id_to_col[z.id], len(data["c"])
    kept = np.r_[first : first + shown, :first, first + z.size : count]
    matrix, quadratic = sparse.csc_array(data["A"]), sparse.csc_array(data.get("P", (count, count)))
    return Cones(
        quadratic[kept][:, kept],
        data["c"][kept],
        float(inverse[-1][cp.settings.OFFSET]),
        sparse.csr_array(matrix[:, kept]),
        data["b"],
        data["dims"],
        matrix[:, first + shown : first + shown + rows],
        inputs,
        np.ones(len(kept)),
    )


def _compared(left: Any, right: Any, sense: int) -> Any:
    return left == right if sense == 0 else left <= right if sense > 0 else left >= right


def in_cvxpy(cones: Cones) -> tuple[Any, Any, list[Any]]:
    """A CVXPY expression for the inputs, and the objective and constraints that go with it."""
    import cvxpy as cp

    z, held = cp.Variable(len(cones.c), name="nonlinear"), []
    for kind, rows, shape in cones.kinds():
        s = cones.b[rows] - cones.A[rows] @ z
        if kind in ("zero", "nonneg"):
            held.append(s == 0 if kind == "zero" else s >= 0)
        elif kind == "soc":
            each = cp.reshape(s, (shape, s.size // shape), order="F")
            held.append(cp.SOC(each[0], each[1:]))
        elif kind == "psd":
            held.append(cp.reshape(triangle(shape) @ s, (shape, shape), order="C") >> 0)
        elif kind == "pnd":
            held.append(cp.PowConeND(s[:-1], s[-1], shape))
        else:
            thirds = s[::3], s[1::3], s[2::3]
            held.append(cp.ExpCone(*thirds) if kind == "exp" else cp.PowCone3D(*thirds, shape))
    cost, used = cones.c @ z + cones.offset, np.flatnonzero(cones.P.diagonal())
    if cones.P.count_nonzero() > len(used):
        cost += cp.quad_form(z[used], cones.P[used][:, used].toarray() / 2, assume_PSD=True)
    elif len(used):
        cost += cp.sum_squares(cp.multiply(np.sqrt(cones.P.diagonal()[used] / 2), z[used]))
    return z[: cones.fixed], cost, held


def require_cones(cones: Cones, solver: str) -> None:
    """Refuse a solver that lacks one of the cones."""
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

    has = {each.__name__ for each in SOLVER_MAP_CONIC[solver].SUPPORTED_CONSTRAINTS}
    for kind, _, _ in cones.kinds():
        if kind in NEEDS and has.isdisjoint(NEEDS[kind][0]):
            raise DataError(
                f"A constraint or penalty needs the {NEEDS[kind][1]} cone, which the solver "
                f"{solver.lower()!r} lacks. Use 'auto', 'clarabel' or 'scs'."
            )
