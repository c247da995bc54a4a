"""Newton's method for Σ w log(A x) − Σ v log(T x), over few cells and under equalities.

The objective is not concave, so this proves nothing: it finds a start for the outer loop. It is a
primal–dual barrier method with a line search (Nocedal and Wright 2006, section 19.4).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from bivsurv_opt.arrays import Floats
from bivsurv_opt.solvers.progress import time_left
from bivsurv_opt.support.matrix import Matrix

USUAL_ITERATIONS, MOST_ITERATIONS, MOST_HALVINGS = 15, 100, 20
MOVED = 0.01  # how far T x may move in the usual iterations before its curvature is found again
SHARES_OF_CURVATURE = (1.0, 0.95, 0.8, 0.5, 0.0)
# The likelihood does not change with the scale of x. Adding a constant to every entry of the Newton
# matrix gives that direction some curvature, and changes no step, since the steps keep Σ x.
ALONG_THE_SCALE, LEAST_CURVATURE = 100.0, 1e-9


@dataclass(frozen=True, eq=False)
class TruncatedLikelihood:
    """A and T, with weights w and v that each sum to 1."""

    observed: Matrix
    weights: Floats
    entered: Matrix
    entry_weights: Floats

    def stationary_point(
        self, rows: Floats, rhs: Floats, start: Floats, goal: float
    ) -> Floats | None:
        """Positive masses with `rows` x = `rhs` and a gap within the goal, if any are found."""
        count = len(start)
        x = np.maximum(start, 0.02 / count)
        x /= x.sum()
        z, u, t = 0.01 / (count * x), self.observed.forward(x), self.entered.forward(x)
        curved_at: Floats = np.zeros(len(t))
        with np.errstate(all="ignore"):
            for iteration in range(MOST_ITERATIONS):
                y, v = self.weights / u, self.entry_weights / t
                slope, missed = self.observed.adjoint(y) - self.entered.adjoint(v), rhs - rows @ x
                if iteration >= USUAL_ITERATIONS or np.abs(curved_at / t - 1).max() > MOVED:
                    convex, curved_at = self.entered.gram(v / t), t
                factor = _factor(self.observed.gram(y / u), convex, z / x)
                if factor is None or time_left() <= 0:
                    return None
                # One column is the step with no barrier, and the next is what the barrier adds.
                solved = dpotrs(factor, np.column_stack([slope, 1 / x, rows.T]))[0]
                steps, pushed = solved[:, :2], solved[:, 2:]
                excess = rows @ steps - np.outer(missed, [1, 0])
                duals = np.linalg.lstsq(rows @ pushed, excess)[0]
                free, centring = (steps - pushed @ duals).T
                is_feasible, gap = np.abs(missed).max() < 1e-11, x @ z
                if is_feasible and gap + np.abs(slope - duals[:, 0] @ rows) @ x <= goal:
                    return x
                dz = -z - z * free / x
                reached = (x + _longest(x, free) * free) @ (z + _longest(z, dz) * dz)
                barrier = max(gap * max(reached / gap, 0.03) ** 2, 0.03 * goal) / count
                dx = free + barrier * centring
                dz = (barrier - z * dx) / x - z
                du, dt = self.observed.forward(dx), self.entered.forward(dx)
                step = _longest(x, dx)
                for _ in range(MOST_HALVINGS if is_feasible else 0):
                    gain = self.weights @ np.log1p(step * du / u)
                    gain -= self.entry_weights @ np.log1p(step * dt / t)
                    if gain + barrier * np.log1p(step * dx / x).sum() >= -1e-14:
                        break
                    step /= 2
                x, u, t, z = x + step * dx, u + step * du, t + step * dt, z + _longest(z, dz) * dz
        return x if is_feasible else None


def _factor(concave: Floats, convex: Floats, of_cells: Floats) -> Floats | None:
    """Cholesky's factor, with as much of the convex term as leaves the matrix definite."""
    concave += ALONG_THE_SCALE
    concave.flat[:: len(concave) + 1] += of_cells + LEAST_CURVATURE
    for share in SHARES_OF_CURVATURE:
        factor, is_broken = dpotrf((concave - share * convex).T, overwrite_a=True, clean=False)
        if not is_broken:
            return factor
    return None


def _longest(values: Floats, changes: Floats) -> float:
    """The step, up to 1, that takes nearly all of the way to where some value is 0."""
    return 1 / max(1.0, float((-changes / values).max()) / 0.999)
