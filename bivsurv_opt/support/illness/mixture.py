"""A distribution of progression and death, held as the masses of its cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, frozen, kernel
from bivsurv_opt.samples.times import count_up_to, just_after, merge_near_ties
from bivsurv_opt.support.atoms import ROUNDING, Atoms
from bivsurv_opt.support.distribution import Distribution, finite_times
from bivsurv_opt.support.grid import finite_union
from bivsurv_opt.support.illness.paths import Paths, place, thinned
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.terms import Integrand

MOST_STEPS = 300_000


@dataclass(frozen=True, eq=False)
class PathMixture(Distribution):
    """A mixture of paths. Its points, a progression time with each gap, are listed only if asked.

    Attributes:
        deaths: The times of death that were seen.
    """

    paths: Paths
    mass: Floats
    deaths: Floats

    def __post_init__(self) -> None:
        frozen(self.mass)

    @property
    def _held(self) -> Ints:
        return (self.mass > 0).nonzero()[0]

    @property
    def points(self) -> int:
        """How many points have mass."""
        sizes = np.append(np.diff(self.paths.strata.starts), 1)
        return int(sizes[self.paths.line[self._held]].sum())

    @cached_property
    def _onwards(self) -> Floats:
        """The mass of each cell and of those after it on its line."""
        lines = np.split(self.mass, self.paths.heads[1:-1])
        return np.concatenate([line[::-1].cumsum()[::-1] for line in lines])

    @cached_property
    def atoms(self) -> Atoms:
        require_memory(
            200 * self.points,
            "Listing each time of progression with each time to death",
            "Ask for survival, states or functionals, which need no list.",
        )
        paths, parts = self.paths, []
        for cells, first, second, shape in paths.points(self._held):
            line = paths.line[cells[0]]
            # A tail begins at the longest wait: after progression, or else from time zero.
            after = paths.followed[line] + (0 if line == paths.diagonal else first)
            ends = np.broadcast_arrays(first, second, after, self.mass[cells, None] * shape)
            parts.append(np.reshape(ends, (4, -1)))
        first, second, after, mass = np.hstack(parts)
        right = np.array([first, self._as_seen(second)])
        return Atoms(np.where(right < np.inf, right, after), right, mass)

    def _as_seen(self, times: Floats) -> Floats:
        """Sums without their rounding, so that each ties exactly with a death that was seen."""
        times, seen = merge_near_ties(times), np.append(-np.inf, self.deaths)
        nearest = seen[count_up_to(seen, times) - 1]
        return np.where(times <= just_after(nearest), nearest, times)

    def beyond(self, s: Floats, t: Floats) -> Floats:
        paths, strata = self.paths, self.paths.strata
        lines = strata.times, strata.before, strata.starts, paths.waits, paths.heads
        return _beyond(*lines, self.mass, self._onwards, just_after(s), just_after(t))

    def progressed(self, times: Floats) -> Floats:
        """The probability of a progression by each of these times."""
        return np.append(0.0, self._progressions.cumsum())[
            count_up_to(self.paths.strata.times, times)
        ]

    @property
    def _progressions(self) -> Floats:
        strata = self.paths.strata
        return strata.shape * self._onwards[self.paths.heads[strata.stratum[:-1]]]

    def mean(self, g: Integrand) -> float:
        return float(self.paths.means(g, self._held) @ self.mass[self._held])

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        """Past `MOST_STEPS` points, death's cuts are the deaths seen and the cells' last times.

        A curve is then exact at each of those, and takes there all its steps since the last.
        """
        if self.points <= MOST_STEPS:
            return finite_times(self.atoms.right)
        first, second = self.paths.regions()[1][:, self._held]
        latest = second[second < np.inf].max(initial=-np.inf)
        progressions = self.paths.strata.times[self._progressions > 0]
        return finite_union(first, progressions), finite_union(self.deaths, np.array([latest]))

    @cached_property
    def negative_mass(self) -> float:
        return float(np.minimum(self.mass, 0).sum())

    def compact(self) -> tuple[PathMixture, int]:
        strata = replace(self.paths.strata)
        arrays = strata.times, strata.shape, self.paths.waits, self.mass, self.deaths
        bare = replace(self, paths=replace(self.paths, strata=strata))
        return bare, sum(array.nbytes for array in arrays)

    def sketch(self, lines: int) -> Atoms:
        if self.points <= MOST_STEPS:
            return self.atoms
        first, second = (thinned(times, lines) for times in self.cuts)
        s, t = (np.r_[-np.inf, times, np.inf] for times in (first, second))
        mass = np.diff(np.diff(self.survival(s[:, None], t), axis=0), axis=1)
        return Atoms.from_grid((first, second), np.where(mass > ROUNDING, mass, 0))

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        paths, strata = self.paths, self.paths.strata
        cells = generator.choice(len(self.mass), size, p=self.mass / self.mass.sum())
        line, points = paths.line[cells], np.tile(paths.waits[cells], (2, 1))
        ill = line < paths.diagonal
        position = strata.before.searchsorted(line[ill] + generator.random(ill.sum()), "right") - 1
        points[0, ill] = strata.times[np.minimum(position, strata.starts[line[ill] + 1] - 1)]
        points[1, ill] += points[0, ill]
        return np.array([points[0], self._as_seen(points[1])])


@kernel
def _beyond(
    times: Floats,
    before: Floats,
    starts: Ints,
    waits: Floats,
    heads: Ints,
    mass: Floats,
    onwards: Floats,
    s: Floats,
    t: Floats,
) -> Floats:
    """Only the gaps with which part of a stratum outlives t are visited one by one."""
    sums = np.zeros(len(s))
    for query in range(len(s)):
        cell = place(waits, heads[-2], len(waits), max(s[query], t[query]))
        total = onwards[cell] if cell < len(waits) else 0.0
        earliest = place(times, 0, len(times), s[query])
        for line in range(len(starts) - 2, -1, -1):
            start, stop, end = max(starts[line], earliest), starts[line + 1], heads[line + 1]
            if start >= stop:
                break
            some = place(waits, heads[line], end, t[query] - times[stop - 1])
            every = place(waits, some, end, t[query] - times[start])
            if every < end:
                total += onwards[every] * (before[stop] - before[start])
            low = stop
            for cell in range(some, every):
                while low > start and times[low - 1] > t[query] - waits[cell]:
                    low -= 1
                total += mass[cell] * (before[stop] - before[low])
        sums[query] = total
    return sums
