"""The times at which a functional's coefficient may change, and so where a grid must be cut."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.forms import Capped, Form
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union

INSIDE = 1e-9  # of the scale of the times: how far past an open end its mass may lie


def union(*cuts: Times) -> Times:
    """All these cuts, on each axis that they all have."""
    cuts = tuple(each for each in cuts if each is not NO_CUTS)
    if len(cuts) < 2:
        return cuts[0] if cuts else NO_CUTS
    return tuple(finite_union(*same_axis) for same_axis in zip(*cuts, strict=False))


def own_times(grid: Grid) -> Times:
    """Each axis's times."""
    return tuple(grid.times(axis) for axis in grid.axes)


def all_times(grid: Grid) -> Times:
    """The finest grid: one that can tell, too, which lifetime is the shorter."""
    own = own_times(grid)
    return own if grid.sample.kind == "covariate" else (grid.pooled_times(),) * len(own)


def edges_of(form: Form, lifetimes: int) -> Times:
    """The ends of a form's boxes."""
    ends = form.terms.lower, form.terms.upper
    axes = range(lifetimes)
    return tuple(finite_union(*(each[axis : axis + 1].ravel() for each in ends)) for axis in axes)


def stretch_ends(grid: Grid, edges: Times) -> Times:
    """Both ends of every stretch of each axis within which mass is free to move.

    An expectation changes within a stretch, so it needs a cell at either end. The upper ends are
    the grid's times and the constraints' `edges`. The lower ends lie just inside each observed
    interval, and just after each of those edges.
    """
    sample, ends = grid.sample, []
    for axis, times in enumerate(own_times(grid)):
        lower, stated = finite_union(sample.left[axis][~sample.exact[axis]]), edges[axis]
        scale = np.abs(lower).max(initial=0) or 1
        inside = lower + INSIDE * scale * (sample.closed == "right")
        after = stated + INSIDE * np.maximum(scale, np.abs(stated))
        ends.append(finite_union(times, inside, stated, after))
    return tuple(ends)


def mean_cuts(g: Any, grid: Grid, ends: Times, are_compared: bool) -> Times:
    """The cuts on which E g takes every value that it can, from the `stretch_ends`.

    If the lifetimes `are_compared`, by a constraint or by g itself, mass on one axis may have to
    stop where a stretch of another axis ends. Each axis then takes the ends of them all.
    """
    count = grid.sample.lifetimes
    only = (g.axis and g.axis - 1) if isinstance(g, Capped) else _only_axis(g, count)
    if (are_compared or only is None) and grid.sample.kind != "covariate":
        ends = (finite_union(*ends),) * count
    if isinstance(g, Capped):
        return up_to_horizon(g, ends)
    if only is None:
        return ends
    points = np.append(ends[only], np.inf)
    with np.errstate(all="ignore"):
        values = np.broadcast_to(g(*[points] * count), points.shape)
    changes = ends[only][values[1:] != values[:-1]]
    return tuple(changes if axis == only else changes[:0] for axis in range(count))


def up_to_horizon(g: Capped, times: Times) -> Times:
    """The times at which a capped lifetime still changes, and its horizon."""
    return tuple(
        np.append(each[each < g.horizon], g.horizon) if g.axis in (None, axis + 1) else each[:0]
        for axis, each in enumerate(times)
    )


class _Untouchable:
    """Stands for a lifetime, and fails whatever is done with it."""

    def _fail(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError

    __array__ = __array_ufunc__ = __array_function__ = __eq__ = __ne__ = __bool__ = _fail


def _only_axis(g: Any, count: int) -> int | None:
    """The one lifetime that g reads, if it runs without ever touching another."""
    times: Floats = np.array([1.0, 2.0])
    for axis in range(count):
        try:
            with np.errstate(all="ignore"):
                np.asarray(
                    g(*(times if k == axis else _Untouchable() for k in range(count))), float
                )
        except Exception:
            continue
        return axis
    return None
