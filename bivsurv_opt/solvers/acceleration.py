"""What a sequence of convex programs learns from its steps, since tangents have no curvature.

Where the missing curvature makes the programs overshoot, `Curvature` adds it to their objective.
Where it makes them fall short, `Anderson` extrapolates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.support.matrix import Matrix, SparseMatrix

MOST_DIRECTIONS = 8
HEAVIEST = 1e3  # pseudo-observations for each real one; more would drown the data
EXACT_FROM = 4  # secants teach one direction at each step, so past this many the Hessian is used
FEW_ROWS = 3
MATTERS = 0.02  # the least curvature that is kept, as a share of the uncensored information
MOST_EXACT, MOST_INPUTS, MOST_ENTRIES = 100, 1500, 10**7  # directions; sums; sums times cells
MEMORY = 8
AGREEMENT = 0.3  # a model whose curvature along a step is wrong by less than this share is kept


def blended(points: Sequence[Point], shares: Sequence[float] | Floats) -> Point:
    """The last point, with an affine combination of all the masses and the user's variables."""
    last, pairs = points[-1], list(zip(shares, points, strict=True))
    mass = np.asarray(sum(share * point.mass for share, point in pairs))
    if (minorant := last.minorant) is not None:
        each = [(share, (point.minorant or minorant).own) for share, point in pairs]
        own = {k: sum(share * values[k] for share, values in each) for k in minorant.own}
        minorant = replace(minorant, own=own)
    return replace(last, mass=mass, minorant=minorant)


@dataclass
class Curvature:
    """A penalty ½ Σ (u · (p − p₀))² over some directions u, from secants or a Hessian.

    It enters a program as pairs of pseudo-observations, log(1 + x) + log(1 − x) ≈ −x², so every
    solver takes it as it is.
    """

    directions: list[Floats] = field(default_factory=list)
    is_exact: bool = False
    has_failed: bool = False

    def needs_hessian(self, rows: int) -> bool:
        """Whether secants are too slow for so many tangent rows, or the Hessian is as cheap."""
        least = 1 if rows <= FEW_ROWS else EXACT_FROM
        return not self.has_failed and (self.is_exact or len(self.directions) >= least)

    def along(self, step: Floats) -> Floats:
        """A vector whose squared length is the penalty's second derivative along a step."""
        return np.array([each @ step for each in self.directions])

    def added_to(self, program: Program, centre: Floats) -> Program:
        """The program with this penalty, whose value and slope are zero at the centre."""
        if not self.directions:
            return program
        rows = np.array(self.directions) - self.along(centre)[:, None]
        reach = 1.1 * np.abs(rows).max(axis=1)
        rows /= reach[:, None]
        return replace(
            program,
            observed=program.observed.above(SparseMatrix(np.vstack([1 + rows, 1 - rows]) / 2)),
            weights=np.r_[program.weights, reach**2 / 2, reach**2 / 2],
        )

    def match(self, inputs: Matrix, hessian: Any, mass: Floats, total: float) -> None:
        """Take the convex part of an exact Hessian in some inputs, wherever it matters.

        It is measured against the information that `total` uncensored observations would give.
        """
        if not 0 < inputs.size <= min(MOST_INPUTS, MOST_ENTRIES / inputs.count):
            return
        written = inputs.to_dense()
        written -= (written @ mass)[:, None]
        variances, axes = np.linalg.eigh((written * mass) @ written.T)
        kept = variances > 1e-12 * variances.max(initial=0)
        root = axes[:, kept] * np.sqrt(variances[kept])
        sizes, turned = np.linalg.eigh(root.T @ (hessian @ root))
        chosen = (sizes > MATTERS * total).nonzero()[0][-MOST_EXACT:]
        weights = (axes[:, kept] / np.sqrt(variances[kept])) @ turned[:, chosen]
        rows = (weights * np.sqrt(sizes[chosen])).T @ written
        # Near a vanishing probability the Hessian holds over too short a step to be of use.
        self.is_exact = bool((np.ptp(rows, axis=1) ** 2 <= HEAVIEST * total).all())
        self.directions = list(rows) if self.is_exact else self.directions[-MOST_DIRECTIONS:]
        self.has_failed = not self.is_exact

    def learn(self, step: Floats, change: Floats, own: float, total: float) -> bool:
        """Match a step along which the slope of the rows, priced by their duals, rose by `change`.

        `own` is the log-likelihood's curvature along the step, and `total` its number of
        observations. Returns whether anything changed.
        """
        rows, along = np.reshape(self.directions, (-1, len(step))), self.along(step)
        true, modelled = float(change @ step), float(along @ along)
        if abs(true - modelled) <= AGREEMENT * (own + modelled):
            return False
        if true > modelled:  # the symmetric rank-one update
            new = (change - along @ rows) / np.sqrt(true - modelled)
            if np.ptp(new) ** 2 > HEAVIEST * total:
                return False
            rows = np.vstack([rows, new])
        elif modelled > 0.1 * own:
            kept = np.sqrt(max(true / modelled, 0.04))
            rows = rows - (1 - kept) * np.outer(along, along @ rows) / modelled
        else:
            return False
        self.directions = list(rows[-MOST_DIRECTIONS:])
        return True


@dataclass
class Anderson:
    """Anderson's (1965) extrapolation of the map from masses to the solution of their program."""

    steps: list[Floats] = field(default_factory=list)
    solutions: list[Point] = field(default_factory=list)

    def forget(self) -> None:
        """Keep only the latest two steps, since the older ones have led to a poor guess."""
        self.steps, self.solutions = self.steps[-2:], self.solutions[-2:]

    def guess(self, step: Floats, solution: Point) -> Point | None:
        """The fixed point that the latest steps suggest, unless plain steps are quick already.

        `step` is the move to this solution, in any coordinates in which lengths are meaningful.
        """
        self.steps = [*self.steps[-MEMORY:], step]
        self.solutions = [*self.solutions[-MEMORY:], solution]
        if len(self.steps) < 2 or np.linalg.norm(step) < 0.05 * np.linalg.norm(self.steps[-2]):
            return None
        shares = np.linalg.lstsq((step - self.steps[:-1]).T, step, rcond=1e-8)[0]
        point = blended(self.solutions, np.append(shares, 1 - shares.sum()))
        # A cell that the latest program emptied stays empty, and no other is emptied.
        mass = np.where(solution.mass > 0, np.maximum(point.mass, 0.01 * solution.mass), 0)
        return replace(point, mass=mass / mass.sum())
