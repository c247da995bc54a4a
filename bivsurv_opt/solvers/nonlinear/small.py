"""One solve of some cones with a quadratic pull on their inputs, by Clarabel directly."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.calling import is_panic
from bivsurv_opt.solvers.nonlinear.cones import Cones
from bivsurv_opt.solvers.progress import time_left

ACCURACY = 1e-12
ENOUGH = 1e-10  # the residual at which a solve is not tried again
# Long steps end so near the edge of a cone that rounding spoils the last few. Short ones do not.
STEP_FRACTIONS = (0.99, 0.7, 0.5)
MOST_RETRIED = 2000  # variables


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution of the small problem: the inputs, their slope, and the cones' own numbers."""

    x: Floats
    slope: Floats
    z: Floats
    y: Floats


class Failure(Enum):
    """Why the small problem has no answer."""

    INFEASIBLE = "PrimalInfeasible"
    UNBOUNDED = "DualInfeasible"
    BROKE_DOWN = "any other reason"


def solved(
    cones: Cones, centre: Floats, slope: Floats, axes: Any, stiffness: Floats
) -> Answer | Failure:
    """Minimise the cones' objective − slope·x + ½ Σ stiffness w², where x = centre + axes w."""
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

    count, fixed = len(cones.c), len(centre)
    # The unknowns are x − centre, so that the solver's relative accuracy is of the step.
    base = np.concatenate((centre, np.zeros(count - fixed)))
    linear = np.concatenate((cones.c + cones.P @ base, np.zeros(fixed)))
    linear[:fixed] -= slope
    quadratic = sparse.block_diag([sparse.triu(cones.P), sparse.diags_array(stiffness)], "csc")
    joining = [sparse.eye_array(fixed, count), -sparse.csc_array(axes)]
    matrix = sparse.block_array([joining, [cones.A, None]], format="csc")
    problem = (
        sparse.csc_matrix(quadratic),
        linear,
        sparse.csc_matrix(matrix),
        np.concatenate((np.zeros(fixed), cones.b - cones.A @ base)),
        [clarabel.ZeroConeT(fixed), *dims_to_solver_cones(cones.dims)],
    )
    least, best = np.inf, None
    for fraction in STEP_FRACTIONS[: None if count <= MOST_RETRIED else 1]:
        if (solution := _attempt(problem, fraction)) is None:
            continue
        for failure in (Failure.INFEASIBLE, Failure.UNBOUNDED):
            if failure.value in str(solution.status) and best is None:
                return failure
        if (residual := max(solution.r_prim, solution.r_dual)) < least:
            least, best = residual, solution
        if least <= ENOUGH:
            break
    if best is None:
        return Failure.BROKE_DOWN
    z, y = base + np.array(best.x)[:count], np.array(best.z)
    if not np.isfinite(z.sum() + y.sum()):
        return Failure.BROKE_DOWN
    return Answer(z[:fixed], slope - y[:fixed], z, y[fixed:])


def _attempt(problem: tuple[Any, ...], step_fraction: float) -> Any:
    """Clarabel's solution, or None if it panics."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, max(time_left(), 1e-3)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = ACCURACY
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.max_step_fraction = step_fraction
    try:
        return clarabel.DefaultSolver(*problem, settings).solve()
    except BaseException as error:
        if is_panic(error):
            return None
        raise
