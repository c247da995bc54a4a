"""The interface through which estimates and functionals query a joint distribution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import matmul
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.groups import unknown_group
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.terms import Integrand


@dataclass(frozen=True, eq=False)
class Table:
    """The masses at all pairs of times, as a product of matrices that need not be multiplied out.

    Attributes:
        times: Each axis's distinct times in order, of which the last is infinite in a tail.
    """

    times: tuple[Floats, ...]
    factors: tuple[Any, ...]

    def summed(self, weights: Floats) -> Floats:
        """`weights` @ the masses: for each time of the second axis, a sum over the first."""
        return reduce(matmul, self.factors, weights)

    def margin(self, axis: int) -> Floats:
        """The mass at each time of one axis, counted from 0."""
        factors = self.factors if axis else [factor.T for factor in self.factors[::-1]]
        return reduce(matmul, factors, np.ones(len(self.times[1 - axis])))


class Distribution(ABC):
    """A joint distribution, described by default as masses on regions (its `atoms`).

    A subclass with too many regions to list overrides the methods that it can compute without
    the list. `beyond`, `sketch`, `table`, `concordance` and `precedence` need exactly two axes.
    """

    @property
    def axes(self) -> int:
        """The number of axes."""
        return 2

    def pair(self, first: int, second: int) -> Distribution:
        """The margin of two axes, counted from 0."""
        atoms, axes = self.atoms, [first, second]
        return DiscreteDistribution(
            Atoms.merged([Atoms(atoms.left[axes], atoms.right[axes], atoms.mass)])
        )

    @property
    @abstractmethod
    def atoms(self) -> Atoms:
        """Every region that has mass."""

    def beyond(self, s: Floats, t: Floats) -> Floats:
        """P(T1 > s, T2 > t) for two one-dimensional arrays of equal length."""
        return self.atoms.beyond(s, t)

    def survival(self, *times: Floats) -> Floats:
        """Joint survival at times that broadcast. A subclass may have a faster way for a grid."""
        full = np.broadcast_arrays(*times)
        beyond: Any = self.beyond if len(times) == 2 else self.atoms.beyond
        return beyond(*(each.ravel() for each in full)).reshape(full[0].shape)

    def marginal_survival(self, axis: int, times: Floats) -> Floats:
        """P(T > t) for one axis, counted from 0."""
        return self.survival(*(times if k == axis else np.array(-np.inf) for k in range(self.axes)))

    def mean(self, g: Integrand) -> float:
        """E g(T1, T2)."""
        return float(g(*self.atoms.right) @ self.atoms.mass)

    @cached_property
    def cuts(self) -> tuple[Floats, ...]:
        """For each axis, the sorted finite times at which S may step."""
        return finite_times(self.atoms.right)

    def tabulated(self) -> Floats:
        """S at −inf and at every cut of each axis."""
        return self.survival(*np.ix_(*(np.append(-np.inf, times) for times in self.cuts)))

    @cached_property
    def negative_mass(self) -> float:
        """The sum of the negative masses."""
        return float(np.minimum(self.atoms.mass, 0).sum())

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Independent points, axes × size."""
        mass = self.atoms.mass
        return self.atoms.right[:, generator.choice(len(mass), size, p=mass / mass.sum())]

    def sketch(self, lines: int) -> Atoms:
        """Atoms for a plot. A subclass with very many pools them to about `lines` times an axis."""
        return self.atoms

    def table(self) -> Table:
        """The masses as a table, with a row or column for each distinct time of an axis."""
        times, cells = zip(
            *(np.unique(at, return_inverse=True) for at in self.atoms.right), strict=True
        )
        return Table(times, (sparse.csr_array((self.atoms.mass, cells)),))

    def concordance(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        """The chances that two independent pairs are strictly concordant, and strictly discordant,
        with the earlier time of each axis in that axis's (lower, upper]."""
        atoms = self.atoms.where(np.logical_and(*(self.atoms.right > just_after(lower)[:, None])))
        first, second = (np.unique(at, return_inverse=True)[1] for at in _capped(atoms, upper))
        upright, flipped = (np.array([first, sign * second], float) for sign in (1, -1))
        mass = atoms.mass
        same, opposite = (mass @ Atoms(at, at, mass).beyond(*at) for at in (upright, flipped))
        return 2 * float(same), 2 * float(opposite)

    def precedence(self, horizon: Floats) -> float:
        """P(T1 < T2), with the times beyond each axis's horizon moved to the tail."""
        first, second = _capped(self.atoms, horizon)
        return float(self.atoms.mass @ (just_after(first) < second))

    def within(self, label: Any) -> Distribution:
        """The distribution of one group. Without groups, this is an error."""
        raise unknown_group(label, ())

    def near(self, label: str) -> Distribution:
        """A warm start for one group: its own distribution if there is one, or else the whole."""
        return self

    def cell_masses(self) -> Floats:
        """The mixture's weight on each cell, for a subclass that is stored as such a mixture."""
        raise NotImplementedError

    def compact(self) -> tuple[Distribution, int] | None:
        """A copy without caches and its size in bytes, or None if the atoms are about as small."""
        return None


@dataclass(frozen=True, eq=False)
class DiscreteDistribution(Distribution):
    """A distribution that is given by its atoms."""

    listed: Atoms

    @property
    def atoms(self) -> Atoms:
        return self.listed

    @property
    def axes(self) -> int:
        return len(self.listed.right)


def _capped(atoms: Atoms, horizon: Floats) -> Floats:
    return np.where(atoms.right > just_after(horizon)[:, None], np.inf, atoms.right)


def finite_times(times: Floats) -> tuple[Any, ...]:
    """The distinct finite values in each row."""
    return tuple(np.unique(row[np.isfinite(row)]) for row in times)
