"""The mean of any function on each spline cell, without a table of all pairs of times."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import warn
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.terms import Integrand

SLAB = 2**18  # pairs of times at which the function is called at once
FEW_PAIRS, MOST_PAIRS = 2**22, 2**27
NODES = 1024  # of each axis, at which the function's form is learnt
MOST_PRODUCTS = 6


def cell_means(bases: tuple[Basis, ...], g: Integrand) -> Floats:
    """E g(T1, T2) on each cell, size × size.

    Where pairs of times are many, a g that is a sum of a few products a(s) b(t) is summed one axis
    at a time. Any other is summed over all pairs, or past `MOST_PAIRS` over pooled times.
    """
    times, shares = [basis.margin.times for basis in bases], [basis.shares() for basis in bases]
    pairs = len(times[0]) * len(times[1])
    if pairs <= FEW_PAIRS:
        return _summed(g, times, shares)
    edges = [pooling(basis, NODES) for basis in bases]
    nodes = [own[(at[:-1] + at[1:] - 1) // 2] for own, at in zip(times, edges, strict=True)]
    table = _tabulated(g, *nodes)
    if (pivots := _pivots(table)) is not None:
        rows, columns = pivots
        first = shares[0].T @ _tabulated(g, times[0], nodes[1][columns])
        second = _tabulated(g, nodes[0][rows], times[1]) @ shares[1]
        return first @ np.linalg.solve(table[np.ix_(rows, columns)], second)
    if pairs <= MOST_PAIRS:
        return _summed(g, times, shares)
    warn(
        f"An expectation over {len(times[0]):,} × {len(times[1]):,} times was approximated on "
        f"{NODES:,} quantiles of each axis. A sum of products of a function of each time is exact."
    )
    first, second = (
        basis.between(at[:-1], at[1:]) @ basis.extension
        for basis, at in zip(bases, edges, strict=True)
    )
    return first.T @ table @ second


def pooling(basis: Basis, groups: int) -> Ints:
    """Positions that part the times into about this many groups of equal mass, and the last."""
    if basis.end <= groups:
        return np.arange(basis.end + 1)
    below = basis.below
    inner = below.searchsorted(np.linspace(0, below[-2], groups))
    # A time that holds more than a group's share is a group by itself.
    heavy = (basis.margin.mass > below[-2] / groups).nonzero()[0]
    return np.unique(np.r_[inner, heavy, heavy + 1, basis.end - 1, basis.end])


def _tabulated(g: Integrand, s: Floats, t: Floats) -> Floats:
    return g(np.repeat(s, len(t)), np.tile(t, len(s))).reshape(len(s), len(t))


def _summed(g: Integrand, times: list[Floats], shares: list[Any]) -> Floats:
    step = max(SLAB // len(times[1]), 1)
    slabs = (slice(first, first + step) for first in range(0, len(times[0]), step))
    return np.sum(
        [shares[0][at].T @ (_tabulated(g, times[0][at], times[1]) @ shares[1]) for at in slabs], 0
    )


def _pivots(table: Floats) -> tuple[list[int], list[int]] | None:
    """A few rows and columns that give the whole table, if it is not zero and there are such."""
    rest, rounding = np.array(table), 1e-13 * np.abs(table).max()
    rows: list[int] = []
    columns: list[int] = []
    while rounding and len(rows) <= MOST_PRODUCTS:
        row, column = divmod(int(np.abs(rest).argmax()), rest.shape[1])
        if abs(rest[row, column]) <= rounding:
            return rows, columns
        rest -= np.outer(rest[:, column], rest[row] / rest[row, column])
        rows.append(row)
        columns.append(column)
    return None
