"""Calling a conic solver through CVXPY: its name, its options, its clock and Ctrl-C."""

from __future__ import annotations

import signal
from contextlib import suppress
from threading import Thread, current_thread, main_thread
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.errors import DataError
from bivsurv_opt.solvers.progress import time_left

INTERRUPTED = {"SCS": ("status_val", -5), "ECOS": ("exitFlag", -4)}  # they catch the signal
ECOS_ITERATIONS = 200
ECOS_PACE = 3e-7  # seconds an iteration for each entry of the matrix, roughly


def require_solver(name: str) -> str:
    """CVXPY's name for a solver that is installed and takes the exponential cone."""
    import cvxpy as cp
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

    installed = [
        each
        for each in cp.installed_solvers()
        if each in SOLVER_MAP_CONIC and cp.ExpCone in SOLVER_MAP_CONIC[each].SUPPORTED_CONSTRAINTS
    ]
    if name.upper() in installed:
        return name.upper()
    choices = ", ".join(["auto", "em", *(each.lower() for each in installed)])
    if name.lower() == "ecos":
        raise DataError(
            "ECOS is not installed; it comes with this package only up to Python 3.12, as it has "
            f"no later wheels. Build it with `pip install ecos`, or choose from: {choices}."
        )
    raise DataError(
        f"Unknown solver {name!r}, or one without the exponential cone. Choose from: {choices}."
    )


def run(problem: Any, solver: str, accuracy: float) -> bool:
    """Put the solver's point in the problem, whatever it says of it; False if it gives none.

    `Problem.solve` would warn of an inaccurate point, which is the certificate's to judge, and
    would report an interruption as a failure.
    """
    import cvxpy as cp

    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
        if time_left() <= 0:
            return False
        options = _options(solver, accuracy, data)
        if solver == "SCS":
            result = _prepared_scs(data, options).solve()
        else:
            result = chain.solve_via_data(problem, data, warm_start=False, solver_opts=options)
    except BaseException as error:
        if isinstance(error, cp.SolverError) or is_panic(error):
            return False
        raise
    if solver in INTERRUPTED and result["info"][INTERRUPTED[solver][0]] == INTERRUPTED[solver][1]:
        raise KeyboardInterrupt
    solution = chain.invert(result, inverse)
    if solution.status not in cp.settings.SOLUTION_PRESENT:
        return False
    with np.errstate(all="ignore"):
        problem.unpack(solution)
    return True


def is_panic(error: BaseException) -> bool:
    """Whether a solver written in Rust gave up. Its exception has no class that we can import."""
    return type(error).__name__ == "PanicException"


def _prepared_scs(data: Any, options: dict[str, Any]) -> Any:
    """SCS with its matrix factored. While it factors, it takes the signal of Ctrl-C and drops it,
    and it keeps no clock. So it does that in a thread, and this one keeps the signal and the time.
    """
    import cvxpy as cp
    import scs
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

    matrices = {name: sparse.csc_matrix(data[name]) for name in "PA" if name in data}
    arrays = matrices | {name: data[name] for name in "bc"}
    made: list[Any] = []

    def prepare() -> None:
        with suppress(ValueError):  # which is how it says that the factorisation failed
            made.append(
                scs.SCS(arrays, dims_to_solver_dict(data["dims"]), verbose=False, **options)
            )

    handler = signal.getsignal(signal.SIGINT) if current_thread() is main_thread() else None
    thread = Thread(target=prepare, daemon=True)
    thread.start()
    while thread.is_alive() and time_left() > 0:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        thread.join(0.002)
    if not made:
        raise cp.SolverError
    return made[0]


def _options(solver: str, accuracy: float, data: Any) -> dict[str, Any]:
    seconds = max(time_left(), 1e-3)
    if solver == "SCS":
        options = {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": 10_000}
        return options | ({"time_limit_secs": seconds} if seconds < np.inf else {})
    if solver == "CLARABEL":
        fine = min(accuracy, 1e-9)
        return {"tol_gap_abs": fine, "tol_gap_rel": fine, "tol_feas": fine, "time_limit": seconds}
    if solver == "ECOS":  # which has no clock, so it is given as many iterations as there is time
        entries = sum(data[name].nnz for name in "GA" if data[name] is not None)
        return {"max_iters": int(min(ECOS_ITERATIONS, 1 + seconds / (ECOS_PACE * entries)))}
    return {}
