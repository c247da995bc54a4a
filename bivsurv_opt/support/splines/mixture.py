"""A mixture of spline cells, which answers without listing its pairs of times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, frozen
from bivsurv_opt.errors import LimitError
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import Distribution, Table
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.splines.basis import MOST_TABULATED, Basis
from bivsurv_opt.support.splines.means import cell_means, pooling
from bivsurv_opt.support.splines.rows import SplineRows
from bivsurv_opt.support.terms import Integrand

MOST_LISTED = 25 * 10**6  # pairs of times; a table of them takes some 150 bytes for each


@dataclass(frozen=True, eq=False)
class SplineMixture(Distribution):
    """`mass[k, l]` on the product of distribution k of the first basis and l of the second."""

    bases: tuple[Basis, ...]
    mass: Floats

    @property
    def axes(self) -> int:
        return len(self.bases)

    def pair(self, first: int, second: int) -> SplineMixture:
        mass = np.moveaxis(self.mass, (first, second), (0, 1)).sum(axis=tuple(range(2, self.axes)))
        return SplineMixture((self.bases[first], self.bases[second]), np.ascontiguousarray(mass))

    @cached_property
    def atoms(self) -> Atoms:
        first, second = (basis.end for basis in self.bases)
        if first * second > MOST_LISTED:
            raise LimitError(
                f"The estimate has mass at {first:,} × {second:,} pairs of times, and at most "
                f"{MOST_LISTED:,} can be listed. Use survival, value or draw, which list none."
            )
        return self._pooled([np.arange(basis.end + 1) for basis in self.bases])

    def sketch(self, lines: int) -> Atoms:
        return self._pooled([pooling(basis, lines) for basis in self.bases])

    def _pooled(self, edges: list[Ints]) -> Atoms:
        axes = list(zip(self.bases, edges, strict=True))
        first, second = (basis.between(at[:-1], at[1:]) @ basis.extension for basis, at in axes)
        table = first @ self.mass @ second.T
        held = (table > 0).nonzero()
        left = [basis.margin.left[at[:-1]][k] for (basis, at), k in zip(axes, held, strict=True)]
        right = [b.margin.times[at[1:] - 1][k] for (b, at), k in zip(axes, held, strict=True)]
        return Atoms(np.array(left), np.array(right), table[held])

    def beyond(self, s: Floats, t: Floats) -> Floats:
        lower = np.array(
            [basis.positions(at) for basis, at in zip(self.bases, (s, t), strict=True)]
        )
        upper = np.broadcast_to([[basis.end] for basis in self.bases], lower.shape)
        return self.chances(lower, upper)

    def chances(self, lower: Ints, upper: Ints) -> Floats:
        """The probability of each box between these 2 × k positions."""
        if lower.shape[1] * len(self.mass) <= MOST_TABULATED:
            first, second = map(Basis.chances, self.bases, lower, upper)
            return np.einsum("tl,tl->t", first @ self.mass, second)
        return SplineRows.of_boxes(self.bases, lower, upper).forward(self.mass.ravel())

    def on(self, *margins: Margin) -> SplineMixture:
        """The same copula on other margins."""
        pairs = zip(self.bases, margins, strict=True)
        bases = (replace(own, margin=other, lone_last=own.has_lone_last) for own, other in pairs)
        return type(self)(tuple(bases), self.mass)

    @cached_property
    def rank_correlation(self) -> float:
        """The correlation of the mid-ranks on the two time scales; 0 if either is constant."""
        first, second = (_rank_moments(basis) for basis in self.bases)
        moments = first.T @ self.mass @ second
        spread = (moments[2, 0] - moments[1, 0] ** 2) * (moments[0, 2] - moments[0, 1] ** 2)
        covariance = moments[1, 1] - moments[1, 0] * moments[0, 1]
        return float(covariance / spread**0.5) if spread > 1e-14 else 0.0

    def survival(self, *times: Floats) -> Floats:
        s, t = map(np.asarray, times)
        if (s.size + t.size) * len(self.mass) <= MOST_TABULATED:
            first, second = (
                basis.tails(basis.positions(at.ravel())).reshape(*at.shape, basis.size)
                for basis, at in zip(self.bases, (s, t), strict=True)
            )
            return np.asarray(np.einsum("...l,...l->...", first @ self.mass, second))
        if s.size * t.size > np.broadcast(s, t).size:
            return super().survival(s, t)
        first, second = (
            basis.after(basis.positions(at.ravel()))
            for basis, at in zip(self.bases, (s, t), strict=True)
        )
        sums = self.bases[0].extension @ self.mass @ self.bases[1].extension.T
        grid = first @ (second @ sums.T).T if s.size > t.size else (second @ (first @ sums).T).T
        return np.asarray(grid[tuple(np.arange(at.size).reshape(at.shape) for at in (s, t))])

    def mean(self, g: Integrand) -> float:
        return float((cell_means(self.bases, g) * self.mass).sum())

    @cached_property
    def cuts(self) -> tuple[Floats, ...]:
        return tuple(frozen(b.margin.times[np.isfinite(b.margin.times)]) for b in self.bases)

    @cached_property
    def negative_mass(self) -> float:
        return float(np.minimum(self.mass, 0).sum())

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        cell = generator.choice(self.mass.size, size, p=self.mass.ravel() / self.mass.sum())
        points = np.empty((len(self.bases), size))
        for basis, spline, row in zip(
            self.bases, np.unravel_index(cell, self.mass.shape), points, strict=True
        ):
            shares = basis.shares().tocsc()
            for k in np.unique(spline):
                own, drawn = slice(*shares.indptr[k : k + 2]), spline == k
                times, chance = basis.margin.times[shares.indices[own]], shares.data[own]
                row[drawn] = generator.choice(times, drawn.sum(), p=chance / chance.sum())
        return points

    def table(self) -> Table:
        first, second = (
            next(basis.slabs(0, basis.end))[1].clip(0) if basis.is_small else basis.shares()
            for basis in self.bases
        )
        return Table(tuple(b.margin.times for b in self.bases), (first, self.mass, second.T))

    def concordance(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        first, second = map(_earlier, self.bases, lower, upper)
        same, opposite = ((self.mass * (first @ self.mass @ at)).sum() for at in (second.T, second))
        return 2 * float(same), 2 * float(opposite)

    def precedence(self, horizon: Floats) -> float:
        first, second = self.bases
        own = np.arange(min(first.positions(horizon[:1])[0], len(self.cuts[0])))
        later = second.positions(np.minimum(first.margin.times[own], horizon[1]))
        lower, upper = np.array([own, later]), np.array([own + 1, np.full(len(own), second.end)])
        return float(self.chances(lower, upper).sum())

    def cell_masses(self) -> Floats:
        return self.mass.ravel()

    def compact(self) -> tuple[SplineMixture, int]:
        margins = [basis.margin for basis in self.bases]
        arrays = [self.mass, *(array for margin in margins for array in vars(margin).values())]
        bare = type(self)(tuple(map(replace, self.bases)), self.mass)  # with nothing cached
        return bare, sum(array.nbytes for array in arrays)


def _rank_moments(basis: Basis) -> Floats:
    """The mean of the mid-rank's powers 0, 1 and 2 under each distribution."""
    powers = np.vander((basis.below[:-1] + basis.below[1:]) / 2, 3, increasing=True)
    return np.sum([at.T @ powers[own] for own, at, _ in basis.slabs(0, basis.end)], axis=0)


def _earlier(basis: Basis, lower: float, upper: float) -> Floats:
    """P(lower < X ≤ upper, X < X′), for X from each distribution and X′ from each."""
    slabs = basis.slabs(*basis.positions(np.array([lower, upper])))
    return sum((at.T @ later for _, at, later in slabs), np.zeros((basis.size, basis.size)))
