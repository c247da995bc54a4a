"""The values that fixed margins give to functionals of one lifetime at a time."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Floats, sum_at
from bivsurv_opt.modeling.forms import Capped, Form, Integral
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.grid import Grid, Steps


def fixed_value(form: Form, grid: Grid) -> Floats | None:
    """A form's value, if the margins that a problem fixes determine every entry."""
    terms = form.terms.on(len(grid.axes))
    is_limited = (terms.lower > -np.inf) | (terms.upper < np.inf)
    if (is_limited.sum(axis=0) > 1).any():
        return None
    probability = np.ones(len(terms.entry))
    for label, positions in terms.by_group().items():
        for axis in grid.axes:
            own = positions[is_limited[axis - 1, positions]]
            ends = np.array([terms.lower[axis - 1, own], terms.upper[axis - 1, own]])
            probability[own] = np.subtract(*_survival(_within(grid, label), axis, ends))
    boxes = sum_at(terms.entry, terms.scale * probability, form.constant.size).reshape(form.shape)
    value = form.constant + boxes + sum(part.scale * _mean(part, grid) for part in form.integrals)
    return np.asarray(value) if np.isfinite(value).all() else None


def _within(grid: Grid, label: str) -> Grid:
    return grid.within(label) if label else grid


def _survival(grid: Grid, axis: int, times: Floats) -> Floats:
    """P(T > t), or NaN where it is not fixed."""
    if (margin := grid.fixed_margin(axis)) is None:
        return np.full(times.shape, np.nan)
    known, values = np.r_[-np.inf, margin[0], np.inf], np.r_[1, margin[1], 0]
    last = count_up_to(known, times) - 1
    is_fixed = isinstance(margin, Steps) | (times <= just_after(known[last]))
    return np.where(is_fixed, values[last], np.nan)


def _mean(part: Integral, grid: Grid) -> float:
    """A restricted mean of one lifetime, or NaN for an expectation that may not be fixed."""
    g, grid = part.integrand, _within(grid, part.group)
    if not (isinstance(g, Capped) and g.axis and (margin := grid.fixed_margin(g.axis))):
        return np.nan
    mean = np.minimum(margin[0], g.horizon) @ -np.diff(margin[1], prepend=1)
    return float(mean) if isinstance(margin, Steps) else np.nan
