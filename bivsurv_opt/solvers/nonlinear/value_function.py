"""The value function of the nonlinear parts: a small convex problem with no cell in it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.expressions.nonlinear import Nonlinear
from bivsurv_opt.modeling.expressions.trees import Values
from bivsurv_opt.modeling.point import Minorant
from bivsurv_opt.solvers.nonlinear.small import Answer, Failure, solved
from bivsurv_opt.solvers.nonlinear.stating import cones_of, in_cvxpy

EXACT = 1e-9  # a violation, as a distance, that shows the cones to be well scaled
NEAR = 1e-5  # a violation that may be the solver's own
LARGE, SMALL = 1e2, 1e-3  # and variables that show them not to be
MOST_RANGES = 100  # of small variables, each of which takes a solve or two
MOST_SCALINGS = 5
PULLS = (1e-5, 1e-2)  # towards the point, when a minorant is sought with nearly a given slope
FIRM = (1e3, 1e7, 1e11)  # pulls that keep the inputs where they are, each if the last was too weak


class ValueFunction:
    """ψ(x): the penalties where the constraints hold, and infinite elsewhere.

    The inputs x are `size` times the rows' sums, and ψ is scaled so that its slopes are for each
    observation. `near` are sums about which it is to be scaled.
    """

    def __init__(self, nonlinear: Nonlinear, total: float, size: float, near: Floats) -> None:
        self.nonlinear, self.total, self.size = nonlinear, total, size
        self.failure: Failure | None = None  # why the last solve that failed did so
        cones = cones_of(nonlinear, size, size / total)
        self.cones = (cones.in_counts() if nonlinear.sees_cells else cones).levelled(3)
        self.start = self._rescaled(size * near)

    def _rescaled(self, centre: Floats) -> Floats | None:
        """The inputs nearest to `centre`, with the cones rescaled until those are found exactly."""
        least, best, start = np.inf, self.cones, None
        for turn in range(MOST_SCALINGS):
            if (found := self.nearest(centre, 0 * centre, 1.0)) is None:
                break
            error = self.nonlinear.distance(found.x / self.size, self._own(found))
            is_uneven = not turn and self._is_uneven(found)
            if error < least or start is None or error <= EXACT:
                least, best, start = max(error, EXACT * 10 * is_uneven), self.cones, found.x
            if error <= EXACT and not is_uneven:
                break
            self.cones = self.cones.centred(self._sizes(found))
        self.cones = best
        return start

    def _is_uneven(self, answer: Answer) -> bool:
        """Whether some variable is so large, or some square so small, that a rough solver fails."""
        sizes = np.abs(answer.z * self.cones.scale)[len(answer.x) :] / self.size
        has_squares = bool(self.cones.dims.soc) and not self.nonlinear.sees_cells
        return bool((sizes > LARGE).any() or (has_squares and (sizes < SMALL).any()))

    def _sizes(self, answer: Answer) -> Floats:
        """How large each variable can be.

        One that is small here is taken to be so only if the constraints keep it small everywhere.
        Otherwise its new unit would hide it from the solver, and from the check of the duals.
        """
        sizes, fixed = np.maximum(np.abs(answer.z), 1), len(answer.x)
        small = fixed + np.flatnonzero(np.abs(answer.z[fixed:]) < SMALL)
        same, flat = sparse.eye_array(fixed), 0 * answer.x
        for entry in small if len(small) <= MOST_RANGES else ():
            unit, reach = 1.0 * (np.arange(len(sizes)) == entry), 0.0
            for sign in (-1, 1):
                if reach < 1:
                    alone = replace(self.cones, c=sign * unit, P=0 * self.cones.P)
                    end = solved(alone, answer.x, flat, same, flat)
                    reach = max(reach, 1 if isinstance(end, Failure) else abs(end.z[entry]))
            sizes[entry] = min(reach, 1)
        return sizes

    def nearest(self, centre: Floats, slope: Floats, pull: float) -> Answer | None:
        """The least ψ(x) − slope·x + ½ pull |x − centre|²."""
        axes = sparse.eye_array(len(centre), format="csc") / max(pull, 1) ** 0.5
        return self.moved(centre, slope, axes, np.full(len(centre), min(pull, 1.0)))

    def moved(self, centre: Floats, slope: Floats, axes: Any, stiffness: Floats) -> Answer | None:
        """The least ψ(x) − slope·x + ½ Σ stiffness w², where x = centre + axes w."""
        found = solved(self.cones, centre, slope, axes, stiffness)
        if isinstance(found, Failure):
            self.failure = found
            return None
        return found

    def _own(self, answer: Answer) -> Values:
        values, start = {}, len(answer.x)
        for each in self.nonlinear.own:
            at = slice(start, start := start + each.size)
            values[each.id] = (answer.z[at] * self.cones.scale[at]).reshape(each.shape)
        return values

    def own_at(self, sums: Floats, slope: Floats) -> Values:
        """The best values of the user's variables at these sums; NaN if there are none."""
        best: Values = {each.id: np.full(each.shape, np.nan) for each in self.nonlinear.own}
        least = None
        for pull in FIRM if best else ():
            if (found := self.nearest(self.size * sums, slope, pull)) is None:
                break
            error = self.nonlinear.distance(sums, own := self._own(found))
            if least is None or error < least:
                least, best = error, own
            if not EXACT < error < NEAR:
                break
        return best

    def minorant(self, sums: Floats, slope: Floats) -> Minorant:
        """An affine minorant of ψ that nearly touches it at these sums, with nearly this slope."""
        x, least = self.size * sums, np.inf
        best = Minorant(self.total * slope, np.inf, self.own_at(sums, slope), {})
        for pull in PULLS:
            if (found := self.nearest(x, slope, pull)) is None:
                continue
            proved, height = self.cones.minorant(found.z, found.y)
            change = np.abs(proved - slope)
            error = (height - proved @ x) / self.size + (
                change.max(initial=0) if self.size > 1 else change.sum()
            )
            if error < least:
                scale, least = self.total / self.size, error
                best = Minorant(
                    self.total * proved,
                    scale * height,
                    best.own,
                    self._duals(-scale * (found.y @ self.cones.shifts)),
                )
        return best

    def _duals(self, of_rows: Floats) -> dict[str, Floats]:
        constraints = [part for part in self.nonlinear.parts if part.sides]
        stops = np.cumsum([len(part.rhs) for part in constraints], dtype=int)
        return {
            part.name: each
            for part, each in zip(constraints, np.split(of_rows, stops), strict=False)
        }


def value_function_of(
    nonlinear: Nonlinear, total: float, boxes: int, mass: Floats
) -> ValueFunction:
    """The value function near these masses. Single cells are in counts, so that they are near 1."""
    return ValueFunction(
        nonlinear,
        total,
        float(max(boxes, 1)) if nonlinear.sees_cells else 1.0,
        nonlinear.matrix.forward(mass),
    )


def joined(
    nonlinear: Nonlinear, value_function: ValueFunction, counts: Any, size: float, price: float
) -> tuple[Any, list[Any]]:
    """For CVXPY, the cost and the constraints of nonlinear parts on counts that sum to `size`.

    The first constraint joins the parts to the counts, and may be violated at this price.
    """
    import cvxpy as cp

    inputs, cost, held = in_cvxpy(value_function.cones.magnified(size / value_function.size))
    sums = nonlinear.matrix.to_sparse() @ counts
    if price < np.inf:
        slack = cp.Variable((2, inputs.size), nonneg=True, name="miss")
        sums, cost = sums + slack[0] - slack[1], cost + price * cp.sum(slack)
    return cost, [sums - inputs == 0, *held]
