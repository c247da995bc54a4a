"""A distribution on the plane, as the layers above read it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.terms import Integrand


class Distribution(ABC):
    """Masses on regions. One that has too many to list overrides what it can do without them."""

    @property
    @abstractmethod
    def atoms(self) -> Atoms:
        """Every region that has mass."""

    def beyond(self, s: Floats, t: Floats) -> Floats:
        """S on flat arrays."""
        return self.atoms.beyond(s, t)

    def survival(self, s: Floats, t: Floats) -> Floats:
        """S on arrays that broadcast. One that is quicker on a grid overrides this."""
        first, second = np.broadcast_arrays(s, t)
        return self.beyond(first.ravel(), second.ravel()).reshape(first.shape)

    def mean(self, g: Integrand) -> float:
        """E g(T1, T2)."""
        return float(g(*self.atoms.right) @ self.atoms.mass)

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        """For each axis, the sorted finite times at which S may step."""
        return finite_times(self.atoms.right)

    def tabulated(self) -> Floats:
        """S at −inf and at every cut of both axes."""
        s, t = (np.append(-np.inf, times) for times in self.cuts)
        return self.survival(s[:, None], t)

    @cached_property
    def negative_mass(self) -> float:
        """The sum of the negative masses."""
        return float(np.minimum(self.atoms.mass, 0).sum())

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Independent points, 2 × size."""
        mass = self.atoms.mass
        return self.atoms.right[:, generator.choice(len(mass), size, p=mass / mass.sum())]


@dataclass(frozen=True, eq=False)
class Listed(Distribution):
    """A distribution that is given by its atoms."""

    listed: Atoms

    @property
    def atoms(self) -> Atoms:
        return self.listed


def finite_times(times: Floats) -> tuple[Floats, Floats]:
    """The distinct finite values in each of two rows."""
    first, second = (np.unique(row[np.isfinite(row)]) for row in times)
    return first, second
