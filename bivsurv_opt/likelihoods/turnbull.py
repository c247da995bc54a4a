"""Turnbull's estimate of one interval-censored lifetime, by Newton steps on a small support.

However many distinct visit times there are, the estimate has mass in only about n^(1/3) intervals.
Each step prices every interval in one pass, adds the best one between each two that have mass, and
solves the quadratic model on those (the constrained Newton method).
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dposv

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.support.grid import Margin

MOST_HELD = 1000  # intervals with mass, past which a dense Newton step is too slow
MOST_STEPS, MOST_PIVOTS, SPREAD = 100, 100, 16


def turnbull(
    left: Floats, right: Floats, is_closed: Bools, weights: Floats, tol: float
) -> Margin | None:
    """The estimate, or None if this method does not suit the data or does not certify it.

    The certificate is the usual one: with weights that sum to 1, the gap is at most the highest
    price Σ w / P(interval) of any maximal intersection, less 1. `is_closed` tells the rows that
    hold their left end.
    """
    starts, ends, lower, upper = _intersections(left, right, is_closed)
    weights, count = weights / weights.sum(), len(ends)
    if (held := _first_support(lower, upper, count)) is None:
        return None
    mass = np.full(len(held), 1 / len(held))
    for step in range(MOST_STEPS):
        chances = _chances(mass, *_among(held, count, lower, upper))
        ratio = weights / chances
        steps = np.bincount(lower, ratio, count + 1) - np.bincount(upper, ratio, count + 1)
        price = steps[:-1].cumsum(dtype=float)
        if price.max() - 1 <= tol:
            return Margin(starts[held], ends[held], mass)
        if step < 2:  # self-consistency steps, which mend a poor start quickly
            mass = mass * price[held]
            continue
        wider = np.union1d(held, _best_between(held, price, 1 + tol / 2))
        now = np.zeros(len(wider))
        now[wider.searchsorted(held)] = mass
        first, stop = _among(wider, count, lower, upper)
        curvature = _gram(first, stop, ratio / chances, len(wider))
        aim = _nonnegative_solution(curvature, now, price[wider] - 1)
        if aim is None or np.count_nonzero(aim) > MOST_HELD:
            return None
        change = _chances(aim - now, first, stop) / chances
        mass = now + _step_length(change, weights, (aim - now).sum()) * (aim - now)
        held, mass = wider[mass > 0], mass[mass > 0] / mass.sum()
    return None


def _intersections(
    left: Floats, right: Floats, is_closed: Bools
) -> tuple[Floats, Floats, Ints, Ints]:
    """The ends of the maximal intersections, and the range of them that each row holds."""
    times, rank = np.unique(np.concatenate([left, right]), return_inverse=True)
    # At one time, closed left ends come first, then right ends, and then open left ends.
    opening, closing = 3 * rank[: len(left)] + 2 * ~is_closed, 3 * rank[len(left) :] + 1
    is_end = np.zeros(3 * len(times), bool)
    is_end[opening] = is_end[closing] = True
    places = np.flatnonzero(is_end)
    is_right = places % 3 == 1
    found = np.flatnonzero(is_right[1:] & ~is_right[:-1])
    starts, ends = places[found], places[found + 1]
    passed = np.bincount(ends, minlength=len(is_end)).cumsum()
    return times[starts // 3], times[ends // 3], passed[opening], passed[closing]


def _first_support(lower: Ints, upper: Ints, count: int) -> Ints | None:
    """The fewest intersections that leave no row empty, and a few more at equal steps."""
    soonest = np.full(count + 1, count + 1)
    np.minimum.at(soonest, lower, upper)
    soonest, needed, stop = np.minimum.accumulate(soonest[::-1])[::-1], [], 0
    while (stop := soonest[stop]) <= count:
        needed.append(stop - 1)
        if len(needed) > MOST_HELD // 2:
            return None
    return np.union1d(needed, np.linspace(0, count - 1, SPREAD).astype(np.int64))


def _among(held: Ints, count: int, lower: Ints, upper: Ints) -> tuple[Ints, Ints]:
    """Each row's range among these intersections."""
    before = np.bincount(held + 1, minlength=count + 1).cumsum()
    return before[lower], before[upper]


def _chances(mass: Floats, first: Ints, stop: Ints) -> Floats:
    below = np.append(0, mass.cumsum())
    return below[stop] - below[first]


def _best_between(held: Ints, price: Floats, least: float) -> Ints:
    """Between each two intersections with mass, the one of highest price if that is enough."""
    edges = np.union1d(0, held)
    best = np.maximum.reduceat(price, edges).repeat(np.diff(edges, append=len(price)))
    found = np.flatnonzero((price == best) & (price > least))
    return found[np.unique(edges.searchsorted(found, "right"), return_index=True)[1]]


def _gram(first: Ints, stop: Ints, curvature: Floats, size: int) -> Floats:
    """For each two intersections, the sum of `curvature` over the rows that hold both."""
    table = np.bincount(first * size + stop - 1, curvature, size**2).reshape(size, size)
    upper = np.triu(table.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1])
    return upper + np.triu(upper, 1).T


def _nonnegative_solution(curvature: Floats, now: Floats, slope: Floats) -> Floats | None:
    """The x ≥ 0 that maximises the quadratic model at `now`, by block principal pivoting."""
    is_free, fewest, chances = now > 0, len(now) + 1, 3
    for _ in range(MOST_PIVOTS):
        free, change = np.flatnonzero(is_free), -now * ~is_free
        wanted = (slope - curvature @ change)[free]
        _, change[free], is_singular = dposv(curvature[free][:, free], wanted)
        if is_singular:
            return None
        is_wrong = np.where(is_free, now + change < 0, slope - curvature @ change > 1e-13)
        if not (wrong := np.flatnonzero(is_wrong)).size:
            return np.where(is_free, now + change, 0)
        fewest, chances = (len(wrong), 3) if len(wrong) < fewest else (fewest, chances - 1)
        is_free[wrong if chances >= 0 else wrong[-1]] ^= True  # one at a time cannot cycle
    return None


def _step_length(change: Floats, weights: Floats, growth: float) -> float:
    """A step that raises Σ w log P − Σ mass enough, given each P's relative change."""
    length, slope = 1.0, weights @ change - growth
    while length > 1e-10 and (
        length * change.min() < -0.9
        or weights @ np.log1p(length * change) - length * growth < length * slope / 4 - 1e-16
    ):
        length /= 2
    return length
