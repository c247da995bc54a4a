"""A mixture of spline cells for three lifetimes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import LimitError, warn
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.splines.means import pooling
from bivsurv_opt.support.splines.mixture import SplineMixture
from bivsurv_opt.support.splines.products import ProductRows
from bivsurv_opt.support.terms import Integrand

MOST_LISTED = 10**7
MOST_SUMMED = 2**26  # triples of times at which a function is called
NODES = 128  # of each axis, at which it is learnt on which times a function depends


def triple_rows(bases: tuple[Basis, ...], lower: Ints, upper: Ints) -> ProductRows:
    """A row for each box between these 3 × k positions."""
    factors = np.array([b.chances(*ends) for b, *ends in zip(bases, lower, upper, strict=True)])
    return ProductRows(factors, np.arange(bases[0].size ** 3))


def triple_means(bases: tuple[Basis, ...], g: Integrand) -> Floats:
    """E g(T1, T2, T3) on each cell.

    Where triples of times are too many, the times on which g does not depend are pooled, which is
    exact, and if that is not enough the others are too.
    """
    edges = [np.arange(basis.end + 1) for basis in bases]
    if _count(edges) > MOST_SUMMED:
        pooled = [pooling(basis, NODES) for basis in bases]
        table = np.array([g(*slab) for slab in _slabs(bases, pooled)])
        table = table.reshape([len(at) - 1 for at in pooled])
        edges = [at if np.diff(table, axis=k).any() else at[[0, -1]] for k, at in enumerate(edges)]
        if _count(edges) > MOST_SUMMED:
            warn(
                f"An expectation over {_count(edges):,} combinations of times was approximated on "
                f"{NODES:,} quantiles of each axis."
            )
            edges = pooled
    first, second, third = (b.chances(at[:-1], at[1:]) for b, at in zip(bases, edges, strict=True))
    planes = [
        second.T @ g(*slab).reshape(-1, len(second), len(third)) @ third
        for slab in _slabs(bases, edges, max(2**18 // (len(second) * len(third)), 1))
    ]
    return np.tensordot(first, np.concatenate(planes), (0, 0))


def _count(edges: list[Ints]) -> int:
    return prod(len(at) - 1 for at in edges)


def _slabs(bases: tuple[Basis, ...], edges: list[Ints], step: int = 1) -> Iterator[Floats]:
    """The middle times of all triples of groups, for a few groups of the first axis at a time."""
    first, *rest = (
        basis.margin.times[(at[:-1] + at[1:] - 1) // 2]
        for basis, at in zip(bases, edges, strict=True)
    )
    for start in range(0, len(first), step):
        yield np.reshape(np.meshgrid(first[start : start + step], *rest, indexing="ij"), (3, -1))


@dataclass(frozen=True, eq=False)
class TripleMixture(SplineMixture):
    """`mass[k, l, m]` on the product of one distribution of each of three bases."""

    @cached_property
    def atoms(self) -> Atoms:
        if (count := prod(basis.end for basis in self.bases)) > MOST_LISTED:
            raise LimitError(
                f"The estimate has mass at {count:,} triples of times, and at most {MOST_LISTED:,} "
                "can be listed. Use survival, value, draw or pair, which list none."
            )
        shares = (basis.shares().toarray() for basis in self.bases)
        table = np.einsum("klm,ak,bl,cm->abc", self.mass, *shares, optimize=True)
        held = (table > 0).nonzero()
        axes = [(basis.margin, at) for basis, at in zip(self.bases, held, strict=True)]
        left, right = [m.left[at] for m, at in axes], [m.times[at] for m, at in axes]
        return Atoms(np.array(left), np.array(right), table[held])

    def survival(self, *times: Floats) -> Floats:
        full = np.broadcast_arrays(*times)
        lower = np.array([b.positions(at.ravel()) for b, at in zip(self.bases, full, strict=True)])
        upper = np.broadcast_to([[basis.end] for basis in self.bases], lower.shape)
        values = triple_rows(self.bases, lower, upper).forward(self.mass.ravel())
        return values.reshape(full[0].shape)

    def mean(self, g: Integrand) -> float:
        return float((triple_means(self.bases, g) * self.mass).sum())
