"""The distribution of a population that is made of groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import finite_union
from bivsurv_opt.support.terms import Integrand


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    """The mixture of each group's distribution, with its share of the observations."""

    parts: Mapping[str, Distribution]
    shares: Mapping[str, float]

    def within(self, label: Any) -> Distribution:
        return self.parts[known_label(label, self.parts)]

    @property
    def axes(self) -> int:
        return next(iter(self.parts.values())).axes

    def pair(self, first: int, second: int) -> Pooled:
        return replace(self, parts={g: part.pair(first, second) for g, part in self.parts.items()})

    def near(self, label: str) -> Distribution:
        return self.parts.get(label, self)

    def average(self, of: Callable[[Any], Any]) -> Any:
        """The weighted mean over the groups of something that is linear in a distribution."""
        return sum(self.shares[label] * of(part) for label, part in self.parts.items())

    def _merged(self, atoms_of: Callable[[Distribution], Atoms]) -> Atoms:
        listed = ((self.shares[label], atoms_of(part)) for label, part in self.parts.items())
        return Atoms.merged([replace(atoms, mass=share * atoms.mass) for share, atoms in listed])

    @cached_property
    def atoms(self) -> Atoms:
        return self._merged(lambda part: part.atoms)

    def sketch(self, lines: int) -> Atoms:
        return self._merged(lambda part: part.sketch(lines))

    def beyond(self, s: Floats, t: Floats) -> Floats:
        return self.average(lambda part: part.beyond(s, t))

    def survival(self, *times: Floats) -> Floats:
        return np.asarray(self.average(lambda part: part.survival(*times)))

    def mean(self, g: Integrand) -> float:
        return self.average(lambda part: part.mean(g))

    @cached_property
    def cuts(self) -> tuple[Floats, ...]:
        axes = zip(*(part.cuts for part in self.parts.values()), strict=True)
        return tuple(finite_union(*each) for each in axes)

    @cached_property
    def negative_mass(self) -> float:
        """The groups' negative masses, weighted. Another group's mass does not cancel them."""
        return self.average(lambda part: part.negative_mass)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        counts = generator.multinomial(size, [self.shares[label] for label in self.parts])
        drawn = [p.draw(k, generator) for p, k in zip(self.parts.values(), counts, strict=True)]
        return generator.permutation(np.hstack(drawn), axis=1)

    def cell_masses(self) -> Floats:
        return np.concatenate([part.cell_masses() for part in self.parts.values()])
