"""A plane under all of a program's penalties and nonlinear constraints.

Each of them is convex, so putting a plane that lies below it in its place can only raise the bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.program import Linear, Point, Program
from bivsurv_opt.modeling.spread import Spread


@dataclass(frozen=True, eq=False)
class Tangent:
    """The plane `slope` · p − `height`, and what the parts themselves come to at the point."""

    slope: Floats | float = 0.0
    height: float = 0.0
    penalty: float = 0.0
    violation: float = 0.0


def tangent_at(program: Program, point: Point, prices: Floats | None = None) -> Tangent:
    """The plane that goes with a point. The prices that its linear rows give make it closer."""
    slope: Floats | float = 0.0
    height = penalty = violation = 0.0
    if (curved := program.curved) is not None:
        if (plane := point.plane) is None:
            return Tangent(height=np.inf, violation=np.inf)
        sums = curved.matrix.forward(point.mass)
        slope, height = curved.matrix.adjoint(plane.slope), plane.height
        penalty, violation = curved.cost(sums, plane.own), curved.violation(sums, plane.own)
    if (spread := program.spread) is None:
        return Tangent(slope, height, penalty, violation)
    penalty += spread.value(point.mass)
    if point.subgradient is not None:
        return Tangent(point.subgradient, float(point.subgradient @ point.mass) - penalty, penalty)
    tension = spread.tension(point.mass) if point.tension is None else point.tension
    of_lumps = tension @ spread.steps
    height += float(tension @ tension) / (4 * spread.roughness) if spread.roughness else 0.0
    if spread.entropy:
        own = spread.entropy_slope(point.mass)
        if prices is not None:
            own = _levelled(spread, point.mass, prices - slope - spread.on_cells(of_lumps))
        of_lumps, height = of_lumps + own, height + _conjugate(own, spread.entropy)
    return Tangent(slope + spread.on_cells(of_lumps), height, penalty, violation)


def _conjugate(slope: Floats, weight: float) -> float:
    """The most that slope · q − weight · Σ q log q can be."""
    return weight * float(np.exp(np.minimum(slope / weight - 1, 600)).sum())


def _levelled(spread: Spread, mass: Floats, prices: Floats) -> Floats:
    """Slopes that bring each lump's best cell to one level of price, at the best such level.

    The slope at the masses themselves would be useless in a lump that a solver left nearly empty.
    A cell that is tied lies in two lumps, and then it is the lighter one that answers for it.
    """
    from scipy.optimize import minimize_scalar

    slope, entries = spread.entropy_slope(mass), spread.lumps.tocoo()
    prices = prices - slope @ spread.lumps
    order = np.lexsort((slope[entries.row], entries.col))
    lump, cell, share = entries.row[order], entries.col[order], entries.data[order]
    is_lighter, floor = np.diff(cell, prepend=-1) > 0, np.full(len(slope), -np.inf)
    floor[lump[~is_lighter]] = 0
    lump, cell, share = lump[is_lighter], cell[is_lighter], share[is_lighter]

    def at(level: float) -> Floats:
        change = floor.copy()
        np.maximum.at(change, lump, (prices[cell] - level) / share)
        return slope + np.maximum(change, -700 * spread.entropy)

    usual = float(prices @ mass)
    least = max(np.delete(prices, cell).max(initial=-np.inf), usual - spread.entropy)
    reach = max(prices[mass > 1e-3 * mass.mean()].max() - least, 0) + 2 * spread.entropy
    if not np.isfinite(least + reach):
        return slope
    best = minimize_scalar(
        lambda rise: rise + _conjugate(at(least + rise), spread.entropy),
        bounds=(0, reach),
        options={"xatol": 1e-10 * spread.entropy},
    )
    return at(least + best.x)


def linearised(program: Program, point: Point) -> tuple[Program, Point]:
    """The program with its curved parts' sums held where the point has them, by its last rows."""
    if program.curved is None or point.plane is None:
        return program, point
    matrix = program.curved.matrix
    linear = Linear.stacked(program.linear, Linear.equalities(matrix, matrix.forward(point.mass)))
    duals = np.concatenate((point.duals, point.plane.slope))
    return replace(program, linear=linear, curved=None), replace(point, duals=duals)
