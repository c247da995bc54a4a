"""Linear programs over the cells, solved by HiGHS on working sets of cells and of rows."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Floats, sum_at
from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.lazy_rows import LazyRows
from bivsurv_opt.solvers.progress import time_left
from bivsurv_opt.solvers.working_set import chooser_for

UNBENDING = 1e6  # the price of a hard row's violation, against 1 for a soft one's
MAGNIFIED = 1e3  # the masses are, so that HiGHS's tolerance of 1e-7 is 1e-10 of the whole
MANY_INEQUALITIES = 300


def cheapest(program: Program, linear: Linear, gain: Floats | None = None) -> Floats:
    """Masses with the least price of these rows' violations, less gain·p. Row 0 is the total."""
    from scipy import optimize, sparse

    count, lazy = program.count, LazyRows(linear, MANY_INEQUALITIES)
    chooser = chooser_for(replace(program, linear=linear))
    working = chooser.first(np.full(count, 1 / count), len(program.weights))
    gain = np.zeros(count) if gain is None else gain
    while True:
        rows = lazy.linear
        slacks = sparse.eye_array(len(rows), format="csc")[:, 1:]
        prices = np.minimum(np.r_[-rows.lowest[1:], rows.highest[1:]], UNBENDING)
        matrix = sparse.hstack([rows.matrix.columns(working).to_sparse(), slacks, -slacks])
        result = optimize.linprog(
            np.r_[-gain[working], prices],
            A_eq=matrix,
            b_eq=MAGNIFIED * rows.rhs,
            options={"time_limit": max(time_left(), 0.0)},
        )
        if not result.success:
            raise ConvergenceError(f"A linear program over the cells failed: {result.message}")
        mass = sum_at(working, result.x[: len(working)] / MAGNIFIED, count)
        profit = gain + rows.matrix.adjoint(result.eqlin.marginals)
        profit[working] = -np.inf
        entering = chooser.best(profit, 1e-7, 2)
        if len(entering) and (gain.any() or result.fun > 1e-9):
            working = np.union1d(working, entering)
        elif not lazy.admit(mass, 1e-10):
            return mass
