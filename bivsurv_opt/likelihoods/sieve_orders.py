"""The further times at which a sieve with free margins needs mass, to meet a stochastic order.

A sieve has mass only at its margins' own times. If S_earlier ≤ S_later, the earlier curve must be
able to fall as soon as the later one does, and the later one must be able to last as long.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np

from bivsurv_opt.modeling.rows import bare
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.support.splines.cells import SplineCells

Curve = tuple[str, int]  # a group's label, and an axis counted from 0


def reach_for_orders(
    groups: Mapping[str, SplineCells], constraints: Iterable[Any]
) -> dict[str, dict[str, Any]]:
    """The new `reach` of each group whose cells do not go far enough for these constraints."""
    orders = [pair for each in constraints for pair in _curves(bare(each), groups)]
    own = {(g, axis): groups[g].margins(axis).times[[0, -1]] for pair in orders for g, axis in pair}
    spans = {curve: ends.copy() for curve, ends in own.items()}
    for (label, axis), span in spans.items():
        reach = np.array(groups[label].reach[axis], float)
        np.copyto(span, reach, where=~np.isnan(reach))
    for earlier, later in orders * len(orders):  # repeated, since orders may form a chain
        spans[earlier][0] = min(spans[earlier][0], spans[later][0])
        spans[later][1] = max(spans[later][1], spans[earlier][1])
    reaches = {label: list(cells.reach) for label, cells in groups.items()}
    for (label, axis), (first, last) in spans.items():
        reaches[label][axis] = [
            float(first) if first < own[label, axis][0] else None,
            float(last) if last > own[label, axis][1] else None,
        ]
    return {g: {"reach": reach} for g, reach in reaches.items() if reach != groups[g].reach}


def _curves(order: Any, groups: Mapping[str, SplineCells]) -> Iterator[tuple[Curve, Curve]]:
    """The earlier and the later of each two curves that a constraint orders."""
    axes = range(next(iter(groups.values())).sample.lifetimes)
    traits = traits_of(order)
    if traits.orders_groups and set(pair := traits.groups or ()) <= set(groups):
        ordered = (axis for axis in axes if traits.orders_groups[1] in (None, axis + 1))
        yield from (((pair[0], axis), (pair[1], axis)) for axis in ordered)
    elif traits.on_margins and traits.compares_lifetimes:
        # An order names its earlier and later lifetime. Equal margins are every such order.
        named = getattr(order, "axes", None)
        for earlier, later in permutations(axes, 2):
            if named in (None, (earlier + 1, later + 1)):
                yield from (((label, earlier), (label, later)) for label in groups)
