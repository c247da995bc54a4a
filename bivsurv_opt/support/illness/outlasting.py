"""The chance of being well beyond each of many times, at a cost that is linear in their number."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.times import count_up_to
from bivsurv_opt.support.illness.paths import Paths
from bivsurv_opt.support.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Outlasting(Matrix):
    """A row for P(first event > t) at each of some times.

    Attributes:
        progressions: For each time, how many times of progression are at or before it.
        deaths: The same for the deaths on the diagonal.
        cells: The columns, as positions among the paths.
    """

    paths: Paths
    progressions: Ints
    deaths: Ints
    cells: Ints

    @classmethod
    def at(cls, paths: Paths, times: Floats) -> Outlasting:
        ordered = paths.strata.times, paths.waits[paths.span(paths.diagonal)]
        progressions, deaths = (count_up_to(each, times) for each in ordered)
        return cls(paths, progressions, deaths, np.arange(len(paths)))

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.deaths)

    @property
    def count(self) -> int:
        return len(self.cells)

    def forward(self, mass: Floats) -> Floats:
        paths, strata = self.paths, self.paths.strata
        mass = sum_at(self.cells, mass, len(paths))
        at_times = strata.shape * np.bincount(paths.line, mass)[strata.stratum[:-1]]
        direct = mass[paths.span(paths.diagonal)]
        return _onwards(at_times)[self.progressions] + _onwards(direct)[self.deaths]

    def adjoint(self, values: Floats) -> Floats:
        paths, strata, first = self.paths, self.paths.strata, self.paths.heads[-2]
        at_times = sum_at(self.progressions, values, len(strata.times) + 1).cumsum()[:-1]
        lines = sum_at(strata.stratum[:-1], strata.shape * at_times, len(strata))
        direct = sum_at(self.deaths, values, len(paths) - first + 1).cumsum()[:-1]
        return np.append(lines[paths.line[:first]], direct)[self.cells]

    def columns(self, chosen: Ints) -> Outlasting:
        return replace(self, cells=self.cells[chosen])


def _onwards(mass: Floats) -> Floats:
    """The sum from each position on, and then 0."""
    return np.append(mass[::-1].cumsum()[::-1], 0.0)
