"""Joint survival of a discrete distribution on any number of axes."""

from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, kernel, sum_at, summing_kernel

MOST_TABULATED = 2**24


def mass_beyond(points: Floats, mass: Floats, corners: Floats) -> Floats:
    """For axes × k points and axes × q corners, the mass that exceeds a corner on every axis."""
    levels, ranks = zip(*(np.unique(at, return_inverse=True) for at in corners), strict=True)
    shape = tuple(len(each) + 1 for each in levels)
    if prod(shape) > min(MOST_TABULATED, len(mass) * corners.shape[1] // 8):
        return _one_by_one(points.T.copy(), np.array(mass), corners.T.copy())
    passed = [len(each) - each.searchsorted(at) for each, at in zip(levels, points, strict=True)]
    table = sum_at(np.ravel_multi_index(passed, shape), mass, prod(shape)).reshape(shape)
    for axis in range(len(shape)):
        table.cumsum(axis=axis, out=table)
    return table[tuple(len(each) - 1 - rank for each, rank in zip(levels, ranks, strict=True))]


@kernel
def _one_by_one(points: Floats, mass: Floats, corners: Floats) -> Floats:
    sums = np.empty(len(corners))
    for corner in range(len(corners)):
        sums[corner] = _beyond(points, mass, corners[corner])
    return sums


@summing_kernel
def _beyond(points: Floats, mass: Floats, corner: Floats) -> float:
    total = 0.0
    for point in range(len(mass)):
        is_beyond = True
        for axis in range(len(corner)):
            is_beyond &= points[point, axis] > corner[axis]
        total += mass[point] * is_beyond
    return total
