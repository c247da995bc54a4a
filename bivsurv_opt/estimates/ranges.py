"""The range of any quantity over all maximisers, from the ranges of linear functionals."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError, DataError, warn
from bivsurv_opt.estimates.bounds import bounds
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.modeling.forms import joined, size_of
from bivsurv_opt.modeling.functionals import Combination, Functional, require_functional
from bivsurv_opt.modeling.quantiles import LEVEL_TOLERANCE, Quantile
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.modeling.ranks import KendallTau, SpearmanRho
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import nudge
from bivsurv_opt.modeling.smooth import SmoothFunction
from bivsurv_opt.support.grid import finite_union

NOISE = 1e-8  # in a linear bound, relative to the functional's size
IDENTIFIED = 1e-6  # the widest bounds of a probability that count as one value
MOST_STEPS = 100

Range = tuple[float, float]


def range_of(optimum: Optimum, quantity: Quantity) -> tuple[Floats, Floats]:
    """The lowest and highest value of each entry."""
    _warn_of_tangents(optimum)
    if isinstance(quantity, SmoothFunction | KendallTau):
        return _of_smooth(optimum, quantity)
    if not isinstance(quantity, Ratio | Quantile):
        return bounds(optimum, require_functional(quantity))
    search = _of_ratio if isinstance(quantity, Ratio) else _of_quantile
    return each_entry(partial(search, optimum), quantity)


def each_entry(ends_of: Callable[..., Range], quantity: Quantity) -> tuple[Floats, Floats]:
    """Apply a function that finds one entry's range to every entry; return the two arrays."""
    ends = np.empty((2, *quantity.shape))
    for index in np.ndindex(quantity.shape):
        ends[:, *index] = ends_of(quantity[index])
    return ends[0], ends[1]


def _of_smooth(optimum: Optimum, function: Any) -> tuple[Floats, Floats]:
    """A smooth function's range is known only if it is one value."""
    if not _is_identified(optimum, function):
        raise DataError(
            f"The maximisers differ in the probabilities that {function} is made of, and the range "
            "of a smooth function over them is not a convex problem. Ask for the bounds of those "
            "probabilities, or use bs.likelihood_ratio_interval, which allows for that range."
        )
    value = np.asarray(function.under(optimum.maximiser))
    return value, value


def _is_identified(optimum: Optimum, function: Any) -> bool:
    """Whether all maximisers agree in a smooth function's inputs, judged by one arbitrary sum."""
    inputs = function.inputs if isinstance(function, SmoothFunction) else [function]
    linear = (
        each.linear(optimum.grid) if isinstance(each, SpearmanRho) else each for each in inputs
    )
    form = joined(*(each.expanded(optimum.maximiser)[0] for each in linear))
    size = size_of(form, optimum.maximiser)
    weights = np.random.default_rng(0).uniform(1, 2, len(size)) / np.where(size > 0, size, 1)
    total: Any = weights @ Combination(form.terms, 0 * size, form.integrals)
    lowest, highest = _linear(optimum, total)
    return highest - lowest <= max(IDENTIFIED, optimum.tolerance) * len(size)


def _warn_of_tangents(optimum: Optimum) -> None:
    """The set of maximisers is found from linear rows, so a smooth constraint is its tangent."""
    for name in optimum.model.constraints:
        smooth = getattr(optimum.rows(name), "smooth", ())
        if not all(_is_identified(optimum, function) for _, function in smooth):
            warn(
                f"These bounds are approximate. {name!r} is not linear, and they take its tangent "
                "at the estimate in its place, although the maximisers differ in its probabilities."
            )


def _linear(optimum: Optimum, functional: Functional) -> Range:
    lowest, highest = bounds(optimum, functional)
    return float(lowest), float(highest)


def _of_ratio(optimum: Optimum, ratio: Ratio) -> Range:
    """The range of a ratio over the maximisers at which it is defined; NaN if there are none."""
    top, bottom = _linear(optimum, ratio.numerator), _linear(optimum, ratio.denominator)
    size = max(map(abs, bottom))
    noise = NOISE * max(size, 1)
    if size <= noise:
        return np.nan, np.nan
    if bottom[0] < -noise < noise < bottom[1]:
        return -np.inf, np.inf
    if bottom[1] <= noise:
        ratio, top, bottom = ratio.oriented(np.array(-1.0)), _negated(top), _negated(bottom)
    if min(top[1] - top[0], bottom[1] - bottom[0]) <= noise < bottom[0]:
        corners = np.divide.outer(top, bottom)  # which are all attained, as one part is constant
        return corners.min(), corners.max()
    noise = NOISE * max(size, *map(abs, top), 1)
    start = float(ratio.under(optimum.maximiser))
    search = partial(_highest, optimum, max(bottom[0], 0), bottom[1], noise)
    return 0 - search(-ratio, -start), search(ratio, start)


def _negated(ends: Range) -> Range:
    return -ends[1], -ends[0]


def _highest(
    optimum: Optimum, least: float, most: float, noise: float, ratio: Ratio, level: float
) -> float:
    """Dinkelbach's method: the highest N / D is the first root of g(r) = max (N − r D).

    g is convex, and falls at a rate between the `least` and the `most` that D can be. So secants
    from the left never pass the root, and they reach it once they lie on g's last straight piece.
    """

    def excess(level: float) -> float:
        return _linear(optimum, ratio.numerator - level * ratio.denominator)[1]

    if np.isfinite(level):
        gap = excess(level)
    else:  # the estimate has no ratio, so look for a level that some maximiser exceeds
        level = -1.0
        while (gap := excess(level)) <= noise:
            level *= 2
    rate = most
    for _ in range(MOST_STEPS):
        if gap <= noise:
            return level
        if rate <= NOISE * most:  # N stays positive where D vanishes
            return np.inf
        step = gap / rate
        level, before = level + step, gap
        gap = excess(level)
        rate = min(max((before - gap) / step, least), most)
    raise ConvergenceError(f"The range of {ratio} was not found. Bound its two parts instead.")


def _of_quantile(optimum: Optimum, quantile: Quantile) -> Range:
    level = float(quantile.q) - LEVEL_TOLERANCE
    cdf = cache(lambda time: _linear(optimum, 1 - quantile.beyond(time)))
    return quantile_range(
        optimum, quantile, lambda t: cdf(t)[1] >= level, lambda t: cdf(t)[0] < level
    )


def quantile_range(
    optimum: Optimum,
    quantile: Quantile,
    can_reach: Callable[[float], bool],
    can_miss: Callable[[float], bool],
) -> Range:
    """The range of one quantile over a set of distributions that holds this optimum, by bisection.

    The two functions say whether P(T ≤ t) can reach q within the set, and whether it can miss q.
    The answers change only at an end of an observation or of a constraint's box.
    """
    model, axis = optimum.model, quantile.axis - 1
    refinement = refine(model, model.constraints)
    stated = (rows.quantile_times(quantile.axis) for rows in refinement.rows.values())
    cuts = refinement.demands.cuts[axis], optimum.maximiser.cuts[axis], *stated
    finite = finite_union(model.boxes.left[axis], model.boxes.right[axis], *cuts)
    # A constraint that the quantile be at least x cuts just before x, and that stands for x.
    finite = finite[np.diff(finite, append=np.inf) > 2 * nudge(finite)]
    times, step = np.r_[-np.inf, finite, np.inf], 1e-9 * (np.abs(finite).max(initial=0) or 1)
    # Mass in (a, b] may lie just after a, so a is the limit of the quantile though not its value.
    after = np.r_[finite[:1] - step, finite + np.minimum(step, np.diff(times[1:]) / 2)]
    own = int(times.searchsorted(float(quantile.under(optimum.maximiser))))
    lowest = own - _count(lambda k: can_reach(after[own - 1 - k]), own)
    highest = own + _count(lambda k: can_miss(times[own + k]), len(times) - 1 - own)
    return times[lowest], times[highest]


def _count(holds: Callable[[int], bool], size: int) -> int:
    """The first k below `size` at which `holds(k)` is false, or `size` if there is none.

    `holds` must stay false from there on. The search doubles its step, so a small k is found fast.
    """
    known, probe = 0, 0
    while probe < size and holds(probe):
        known, probe = probe + 1, 2 * probe + 1
    return bisect_left(range(size), True, known, min(probe, size), key=lambda k: not holds(k))
