"""Estimates that spread the mass of singly censored rows along their rays."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.closed_forms.formula import Formula
from bivsurv_opt.errors import LimitError
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import finite_times

MAX_ATOMS = 10_000_000


@dataclass(frozen=True, eq=False)
class Ray:
    """Masses on a line parallel to an axis.

    Attributes:
        axis: The axis along which it runs.
        at: Its place on the other axis.
        times: Where the masses lie, in order. The last may be infinite: a tail.
        mass: The masses.
        tail_start: The lower end of the tail.
    """

    axis: int
    at: float
    times: Floats
    mass: Floats
    tail_start: float

    def beyond(self, s: Floats, t: Floats) -> Floats:
        """The mass with T1 > s and T2 > t."""
        along, across = (t, s) if self.axis else (s, t)
        remaining = np.append(self.mass[::-1].cumsum()[::-1], 0.0)
        return remaining[count_up_to(self.times, along)] * (self.at > just_after(across))

    def atoms(self) -> Atoms:
        right = np.full((2, len(self.times)), self.at)
        right[self.axis] = self.times
        return Atoms(np.where(right < np.inf, right, self.tail_start), right, self.mass)


def with_rays(fixed: Atoms, rays: Iterable[Ray]) -> Atoms:
    """These atoms together with those of the rays."""
    taken, count = [], 0
    for ray in rays:
        taken.append(ray)
        count += len(ray.times)
        if count > MAX_ATOMS:
            raise LimitError(
                f"Spreading the censored rows would give more than {MAX_ATOMS:,} masses. Ask the "
                "closed form for survival or cdf at the points you need, or round the times."
            )
    return Atoms.merged([fixed, *(ray.atoms() for ray in taken)]) if taken else fixed


class RayEstimate(Formula):
    """O(n) fixed atoms and O(n) rays. A query holds one ray at a time, so it needs O(n) memory."""

    @property
    @abstractmethod
    def fixed(self) -> Atoms:
        """The atoms of the mass that is not spread along a ray."""

    @abstractmethod
    def rays(self) -> Iterator[Ray]:
        """The rays along which the rest of the mass is spread."""

    @cached_property
    def atoms(self) -> Atoms:
        return with_rays(self.fixed, self.rays())

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        return finite_times(self.sample.left)

    def beyond(self, s: Floats, t: Floats) -> Floats:
        return sum((ray.beyond(s, t) for ray in self.rays()), self.fixed.beyond(s, t))

    @cached_property
    def negative_mass(self) -> float:
        """Zero: every mass is a product of probabilities."""
        return 0.0
