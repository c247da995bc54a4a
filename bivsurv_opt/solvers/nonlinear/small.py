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
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, max(time_left(), 1e-3)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = ACCURACY
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    try:
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix(quadratic),
            linear,
            sparse.csc_matrix(matrix),
            np.concatenate((np.zeros(fixed), cones.b - cones.A @ base)),
            [clarabel.ZeroConeT(fixed), *dims_to_solver_cones(cones.dims)],
            settings,
        ).solve()
    except BaseException as error:
        if is_panic(error):
            return Failure.BROKE_DOWN
        raise
    z, y = base + np.array(solution.x)[:count], np.array(solution.z)
    for failure in (Failure.INFEASIBLE, Failure.UNBOUNDED):
        if failure.value in str(solution.status):
            return failure
    if not np.isfinite(z.sum() + y.sum()):
        return Failure.BROKE_DOWN
    return Answer(z[:fixed], slope - y[:fixed], z, y[fixed:])
