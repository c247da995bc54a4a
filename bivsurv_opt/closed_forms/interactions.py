"""The factors of Dabrowska's estimator for any number of lifetimes, swept a slab at a time.

Line j of an axis is its j-th event time. A row's *reach* on that axis is 2j − 1 if it has its event
there, and 2j if it is censored from there until the next. So it is at risk on line j if its reach
is at least 2j − 1, and survives that line if its reach is at least 2j.
"""

from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at


def interaction(reach: Ints, weights: Floats, lines: Ints) -> Floats:
    """The product over the cells up to each of these axes × q lines, for two or more axes.

    At a cell, let N(B) count the rows at risk on all axes that survive it on the axes B. Its factor
    is Π N(B)^±1 over all B, with + where B lacks an even number of axes; or 1 if a count other
    than that of all axes is 0.
    """
    values, last = np.ones(lines.shape[1]), lines.max(axis=1, initial=0)
    if not last.all():
        return values
    reach = np.minimum(reach, 2 * last[:, None])
    at_risk = (reach > 0).all(axis=0)
    reach, weights = reach[:, at_risk], weights[at_risk]
    order = lines[0].argsort()
    starts = lines[0, order].searchsorted(np.arange(last[0] + 2))
    slab = np.ones(last[1:] + 1)
    for line in range(1, last[0] + 1):
        # The factor is 1 wherever the rows with an event on this line are no longer at risk.
        if (events := reach[0] == 2 * line - 1).any():
            sides = (reach[1:, events].max(axis=1) + 1) // 2
            counts = [
                _counts(reach[1:, rows], weights[rows], sides)
                for rows in (reach[0] >= 2 * line - 1, reach[0] >= 2 * line)
            ]
            slab[tuple(slice(1, side + 1) for side in sides)] *= _factors(*counts)
        if len(asked := order[starts[line] : starts[line + 1]]):
            products = slab
            for axis in range(slab.ndim):
                products = products.cumprod(axis=axis)
            values[asked] = products[tuple(lines[1:, asked])]
    return values


def _counts(reach: Ints, weights: Floats, sides: Ints) -> Floats:
    """The weight of the rows whose reach is at least 1, 2, … up to twice `sides` on each axis."""
    shape = tuple(2 * sides)
    from_end = np.maximum(2 * sides[:, None] - reach, 0)
    table = sum_at(np.ravel_multi_index(tuple(from_end), shape), weights, prod(shape)).reshape(
        shape
    )
    for axis in range(table.ndim):
        table.cumsum(axis=axis, out=table)
    return np.flip(table)


def _factors(at_risk: Floats, surviving: Floats) -> Floats:
    """Each cell's factor, from the counts before and after the events on the first axis."""
    axes = range(at_risk.ndim)
    after = [slice(1, None, 2) for _ in axes]
    defined = at_risk[*after] > 0
    for axis in axes:
        defined &= surviving[*after[:axis], ::2, *after[axis + 1 :]] > 0
    with np.errstate(all="ignore"):
        ratio = surviving / at_risk
        for axis in axes:
            before = (slice(None),) * axis
            ratio = ratio[*before, 1::2] / ratio[*before, ::2]
    return np.where(defined, ratio, 1.0)
