"""Mehrotra's predictor–corrector steps on a set of working cells.

The variables x are the cells' masses and then a slack for each finite end of a dual's range; z
are their reduced costs, and v the rows' multipliers (y, −λ). Masses are scaled so that a box holds
about one, and the objective so that a cell's price is about one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, plain_kernel, sum_at
from bivsurv_opt.modeling.program import Point, Program
from bivsurv_opt.solvers.interior.newton.equations import LEAST_STEPS, Equations
from bivsurv_opt.solvers.interior.newton.penalised import Penalised
from bivsurv_opt.solvers.interior.newton.refinement import Factor, Refinement

STIFFNESS = 1e-10  # δ of a held box for each unit of its mass
GIVE = 0.02  # δ of a constraint for each √μ, so that its dual drifts slowly if cells are missing
LEAST_GIVE = 1e-11  # and at the least, since rows may repeat each other
RUNAWAY = 1e9  # duals this large, for each observation, mean that the rows conflict
LARGE_DUAL = 30.0  # for each observation: past this, the rows nearly cancel and δ would slow them
TO_BOUNDARY = 0.99
CORRECTORS, STRETCH = 3, 0.2  # each recentres the products x z that block a step this much longer


@dataclass(frozen=True)
class Held:
    """In place of the likelihood: keep A p at `probability`, and maximise the terms alone."""

    probability: Floats
    is_inside: bool = False  # whether the start meets every row with all masses positive


class CentralPath:
    """An interior point of a program on the cells `working`, with its masses times `size`.

    `duals` are a guess at the rows' duals, and `largest_dual` at their size for each observation.
    """

    linear_end: int | None = None  # where the rows that join nonlinear parts begin

    def __init__(
        self,
        program: Program,
        working: Ints,
        mass: Floats,
        size: float,
        held: Held | None = None,
        duals: Floats | None = None,
        largest_dual: float = 1.0,
    ) -> None:
        self.program, self.size, self.held = program, size, held
        self.boxes, linear = len(program.weights), program.linear
        self.weights = program.weights * (size / program.total)
        self.entropy = program.entropy / program.total
        self.target = linear.rhs * size
        under, over = (np.isfinite(end).nonzero()[0] for end in (linear.lowest, linear.highest))
        self.slack_row = np.concatenate((under, over)) + self.boxes
        self.slack_sign = np.concatenate((np.ones(len(under)), -np.ones(len(over))))
        self.slack_gain = (
            np.concatenate((linear.lowest[under], -linear.highest[over])) / program.total
        )
        self.steps: float = LEAST_STEPS
        self.cautious = False  # take short plain Newton steps, which are slower and surer
        self._use(working)
        self._centre(mass * size, duals)
        self.starts_high = largest_dual > LARGE_DUAL
        if self.starts_high:  # a dual falls from above far sooner than it climbs
            slack, cost, mu = self.x[self.count :], self.z[self.count :], self.mu
            cost *= largest_dual
            slack[:] = np.maximum(mu / cost, slack / largest_dual**0.5)
            self._measure()

    def _use(self, working: Ints) -> None:
        self.working, self.count = working, len(working)
        whole = self.program.matrix
        self.matrix = whole if len(working) == whole.count else whole.columns(working)
        gain = self.program.gain
        self.gain = None if gain is None else gain[working] / self.program.total
        self.equations: Equations | Penalised
        if (regulariser := self.program.regulariser) is None:
            self.equations = Equations(self.matrix, self.boxes, self.steps)
        else:  # any cell may then have mass, so all of them are working
            scale = 1 / (self.program.total * self.size)
            self.equations = Penalised(self.matrix, self.boxes, regulariser, self.size, scale)

    def _centre(self, mass: Floats, duals: Floats | None) -> None:
        """Start near these masses, as far inside as they are from optimal and from feasible."""
        sums = self.matrix.forward(mass)
        self.v = np.zeros(len(sums))
        if self.held is None:
            self.v[: self.boxes], self.v[self.boxes] = self.weights / sums[: self.boxes], -1
            self.v[self.boxes] -= 0 if self.gain is None else self.gain @ mass / mass.sum()
        if duals is not None:
            self.v[self.boxes :] = -duals / self.program.total
        short = self.target - sums[self.boxes :]
        slack = np.maximum(self.slack_sign * short[self.slack_row - self.boxes], 0)
        self.x = np.concatenate((mass, slack))
        self._measure()
        missed = min(np.abs(self.r[self.boxes :]).max() / self.size**0.5, 1)
        error = max(np.abs(self.price[: self.count]) @ mass / mass.sum(), missed, 1e-4)
        if self.held is not None and self.entropy:
            # The entropy is a barrier already.
            error = 1e-13 if self.held.is_inside and not len(slack) else 1e-5
        mu = error * mass.mean()
        self.z = np.maximum(
            -self.price * (not self.is_coupled), mu / np.maximum(self.x, mu / (3 * error))
        )
        self.x = np.maximum(self.x, mu / self.z)
        self._measure()

    def _measure(self) -> None:
        """The variables' prices, and the rows' residuals r and their δ."""
        boxes, mass = self.boxes, self.x[: self.count]
        sums = self.matrix.forward(mass)
        if self.held is None:
            _keep_near(self.v, self.weights, sums)
        price = self.matrix.adjoint(self.v)
        self.u, self.delta = sums[:boxes], np.zeros(len(sums))
        if self.held is None:
            self.r = np.concatenate((self.weights / self.v[:boxes], self.target)) - sums
            self.delta[:boxes] = np.maximum(self.u, 1e-30) / self.v[:boxes]
            self.delta[boxes:] = LEAST_GIVE
        else:
            kept = self.held.probability * self.size
            self.r = np.concatenate((kept, self.target)) - sums
            self.delta[:boxes], self.delta[boxes:] = STIFFNESS * (kept + 1e-3), 0.01 * STIFFNESS
        if self.gain is not None:
            price += self.gain
        if (regulariser := self.program.regulariser) is not None:
            price -= regulariser.penalty_slope(mass / self.size) / self.program.total
        if self.entropy:
            price -= self.entropy * np.log(mass)
        if len(self.slack_row):
            self.r -= self._onto_rows(self.slack_sign * self.x[self.count :])
            price = np.concatenate(
                (price, self.slack_sign * self.v[self.slack_row] + self.slack_gain)
            )
        self.price = price

    def _onto_rows(self, per_slack: Floats) -> Floats:
        return sum_at(self.slack_row, per_slack, len(self.v))

    @property
    def mu(self) -> float:
        return float(self.x @ self.z) / len(self.x)

    def error(self) -> float:
        """How far the iterate is from optimal on the working cells, in the units of `tol`."""
        duals, missed = self.v[self.boxes :], self.r[self.boxes :]
        error = _gap(self.x, self.z, self.price, self.count, self.entropy, self.size)
        if self.held is not None:
            error = max(error, np.abs(self.r).max() / self.size)
        elif np.abs(duals).max() > RUNAWAY:
            return np.inf
        else:
            # The likelihood is second order in a box's residual, but the masses are not.
            unfit = 0.01 * np.abs(self.r[: self.boxes] / self.u).max()
            error = max(
                error + abs(float(duals @ missed)) / self.size,
                np.abs(missed).max() / self.size,
                unfit,
            )
        return error if np.isfinite(error + missed.sum()) else np.inf

    def step(
        self, floor: float = 0.0, restrain: Callable[[Floats, float], float] | None = None
    ) -> None:
        """Move towards the optimum, aiming x z no lower than `floor`.

        `restrain` is given dv and the dual step's length, and may return a shorter one.
        """
        x, z, mu = self.x, self.z, self.mu
        stiffness, delta = self._factor(mu)
        accuracy = max(min(10 * mu, 0.03 * mu**0.5), 1e-11)
        y = self.v[: self.boxes if self.held is None else 0]

        # The predictor aims at x z = 0. How far it gets sets the target, and the trust in its
        # second-order terms.
        dx, dv = self._solve(self.price, self.r, stiffness, 10 * accuracy)
        dz, primal, dual = _advance(x, z, np.zeros(len(x)), dx, 1.0)
        reached = (x + primal * dx) @ (z + dual * dz) / len(x)
        trust, least = (0.0, 0.1 * mu) if self.cautious else ((primal * dual) ** 0.5, 1e-4 * mu)
        aim = max(reached**3 / mu**2, least, floor, 1e-18)
        wanted = aim - trust * dx * dz
        r = self.r.copy()
        r[: len(y)] -= trust * (r - delta * dv)[: len(y)] * dv[: len(y)] / y

        dx, dv = self._solve(self.price + wanted / x, r, stiffness, accuracy)
        share = 0.9 if self.cautious else max(TO_BOUNDARY, 1 - 1e-5 - 100 * mu**0.5)
        dz, primal, dual = _advance(x, z, wanted, dx, share)
        # Gondzio's correctors pay where each step has to price many cells outside the working set.
        for _ in range(0 if restrain is None or self.cautious else CORRECTORS):
            if min(primal, dual) > 1 - STRETCH:
                break
            ahead = (x + min(primal + STRETCH, 1) * dx) * (z + min(dual + STRETCH, 1) * dz)
            wanted = wanted + np.maximum(ahead.clip(aim / 10, aim * 10) - ahead, -aim * 10)
            further = self._solve(self.price + wanted / x, r, stiffness, accuracy)
            tried = _advance(x, z, wanted, further[0], share)
            if tried[1] + tried[2] < 1.02 * (primal + dual):
                break
            (dx, dv), (dz, primal, dual) = further, tried
        if self.is_coupled or self.cautious:
            primal = dual = min(primal, dual)
        if restrain is not None:
            dual = restrain(dv, dual)
        self.x, self.z, self.v = x + primal * dx, z + dual * dz, self.v + dual * dv
        self._moved(dv)

    @property
    def is_coupled(self) -> bool:
        """Whether the prices depend on the masses, so that both must move together."""
        return bool(self.entropy or self.program.regulariser)

    def _moved(self, dv: Floats) -> None:
        self.steps = self.equations.steps
        self._measure()

    @property
    def amplification(self) -> float:
        """The largest dual of a row if it is large, and otherwise 1."""
        largest = float(np.abs(self.v[self.boxes :]).max())
        return largest if self.held is None and largest > LARGE_DUAL else 1.0

    def _give(self, mu: float) -> Floats:
        delta = self.delta.copy()
        if self.count < self.program.count:
            delta[self.boxes + 1 :] += GIVE * min(mu, 1) ** 0.5 / self.amplification**2
        return delta

    def _factor(self, mu: float) -> tuple[Floats, Floats]:
        count, delta = self.count, self._give(mu)
        # θ would be infinite along a tie. The least real curvature is about 1 / size². The factor's
        # rounding grows with θ, which matters more where the duals are large.
        least = min(1e-8, 1e-4 / self.size**2 + 1e-12) * min(self.amplification, 100)
        stiffness = self.z / self.x + least
        if self.entropy:
            stiffness[:count] += self.entropy / self.x[:count]
        of_slacks = self._onto_rows(1 / stiffness[count:]) if len(self.slack_row) else 0.0
        self.equations.factor(stiffness[:count], delta + of_slacks, self.x[:count])
        self.newton: Factor = self.equations
        if (largest := self.amplification) > 1:
            delta[self.boxes : self.linear_end] -= LEAST_GIVE * (1 - largest**-2)
            enough = 0.01 * mu * len(self.x)
            self.newton = Refinement(
                self.equations, self.matrix, delta + of_slacks, np.abs(self.v), enough
            )
        return stiffness, delta + of_slacks

    def _solve(
        self, g: Floats, r: Floats, stiffness: Floats, accuracy: float
    ) -> tuple[Floats, Floats]:
        if not len(self.slack_row):
            return self.newton.solve(g, r, accuracy)
        count, sign = self.count, self.slack_sign
        r = r - self._onto_rows(sign * g[count:] / stiffness[count:])
        dp, dv = self.newton.solve(g[:count], r, accuracy)
        return np.concatenate((dp, (g[count:] + sign * dv[self.slack_row]) / stiffness[count:])), dv

    def exchange(self, staying: Ints, entering: Ints, mass: Floats, cost: Floats) -> None:
        """Keep these positions of the working set, and add those cells with this x and z."""
        working = np.concatenate((self.working[staying], entering))
        order = working.argsort()
        self.x, self.z = (
            np.concatenate((np.concatenate((old[staying], new))[order], old[self.count :]))
            for old, new in ((self.x, mass), (self.z, cost))
        )
        self._use(working[order])
        self._measure()

    def snapshot(self) -> tuple[Ints, Floats, Floats]:
        """What `point` needs of the present iterate."""
        return self.working, self.x[: self.count], self.v

    def point(self, working: Ints, x: Floats, v: Floats) -> Point:
        """An iterate in the program's own units."""
        mass = np.zeros(self.program.count)
        mass[working] = x / self.size
        return Point(
            mass, v[: self.boxes] * self.program.total, -v[self.boxes :] * self.program.total
        )


@plain_kernel
def _keep_near(v: Floats, weights: Floats, sums: Floats) -> None:
    """Hold each y within a factor of w / u, beyond which y u = w linearises too badly."""
    for box in range(len(weights)):
        implied = weights[box] / max(sums[box], 1e-30)
        v[box] = min(max(v[box], implied / 10), implied * 10)


@plain_kernel
def _advance(
    x: Floats, z: Floats, wanted: Floats, dx: Floats, share: float
) -> tuple[Floats, float, float]:
    """dz for x z = `wanted`, and the longest primal and dual steps that keep x and z positive."""
    dz, primal, dual = np.empty(len(x)), share, share
    for k in range(len(x)):
        dz[k] = (wanted[k] - z[k] * dx[k]) / x[k] - z[k]
        primal, dual = max(primal, -dx[k] / x[k]), max(dual, -dz[k] / z[k])
    return dz, share / primal, share / dual


@plain_kernel
def _gap(x: Floats, z: Floats, price: Floats, count: int, entropy: float, size: float) -> float:
    """What the prices say could still be gained; under entropy, as far as each mass could grow."""
    highest = spent = 0.0
    for k in range(len(x)):
        spent += x[k] * max(abs(price[k]), z[k])
        if entropy > 0 and k < count and price[k] < 50 * entropy:
            spent += x[k] * entropy * max(math.expm1(price[k] / entropy), 0.0)
        else:
            highest = max(highest, price[k])
    return highest + spent / size
