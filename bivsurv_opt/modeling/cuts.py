"""The times at which a functional's coefficient may change, and so where a grid must be cut."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.modeling.forms import Capped, Form, Integral
from bivsurv_opt.support.grid import NO_CUTS, Grid, Times, finite_union

INSIDE = 1e-9  # of the scale of the times: how far past an open end its mass may lie


def union(*cuts: Times) -> Times:
    """All these cuts, axis by axis."""
    cuts = tuple(each for each in cuts if each is not NO_CUTS)
    if len(cuts) < 2:
        return cuts[0] if cuts else NO_CUTS
    return tuple(finite_union(*same_axis) for same_axis in zip(*cuts, strict=True))


def own_times(grid: Grid) -> Times:
    """Each axis's times."""
    return tuple(grid.times(axis) for axis in grid.axes)


def all_times(grid: Grid) -> Times:
    """The finest grid: one that can tell, too, which lifetime is the shorter."""
    own = own_times(grid)
    return own if grid.sample.kind == "covariate" else (grid.pooled_times(),) * len(own)


def edges_of(form: Form, grid: Grid) -> Times:
    """The ends of a form's boxes."""
    ends = form.terms.lower, form.terms.upper
    axes = range(grid.sample.lifetimes)
    return tuple(finite_union(*(each[axis : axis + 1].ravel() for each in ends)) for axis in axes)


def cuts_of(form: Form, grid: Grid, edges: Times = NO_CUTS) -> Times:
    """The cuts on which a form takes every value that it can.

    An expectation needs both ends of each stretch in which mass is free to move: so the times
    just inside the lower end of each interval, and just after each of other constraints' `edges`.
    """
    return union(edges_of(form, grid), *(_of_mean(part, grid, edges) for part in form.integrals))


def upper_cuts_of(form: Form, grid: Grid, edges: Times = NO_CUTS) -> Times:
    """As `cuts_of`, with every expectation taken at upper ends alone."""
    cuts = edges_of(form, grid)
    for g in (part.integrand for part in form.integrals):
        times = own_times(grid) if isinstance(g, Capped) and g.axis else all_times(grid)
        cuts = union(cuts, _capped(g, times) if isinstance(g, Capped) else times)
    return cuts


def _of_mean(part: Integral, grid: Grid, edges: Times) -> Times:
    sample, g, count = grid.sample, part.integrand, grid.sample.lifetimes
    only = (g.axis and g.axis - 1) if isinstance(g, Capped) else _only_axis(g, count)
    cuts = []
    for axis, times in enumerate(all_times(grid) if only is None else own_times(grid)):
        if only not in (None, axis):
            cuts.append(times[:0])
            continue
        ends = finite_union(sample.left[axis][~sample.exact[axis]])
        stated, scale = (
            times[:0] if edges is NO_CUTS else edges[axis],
            np.abs(ends).max(initial=0) or 1,
        )
        inside = ends + INSIDE * scale * (sample.closed == "right")
        cuts.append(
            finite_union(times, inside, stated, stated + INSIDE * np.maximum(scale, np.abs(stated)))
        )
    if isinstance(g, Capped):
        return _capped(g, tuple(cuts))
    if only is not None:
        points = np.append(cuts[only], np.inf)
        with np.errstate(all="ignore"):
            values = np.broadcast_to(g(*[points] * count), points.shape)
        cuts[only] = cuts[only][values[1:] != values[:-1]]
    return tuple(cuts)


def _capped(g: Capped, times: Times) -> Times:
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
