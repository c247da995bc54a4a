"""Paths as a kind of cell, with the masses that maximise their likelihood in closed form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Times, finite_union
from bivsurv_opt.support.illness.courses import Courses
from bivsurv_opt.support.illness.mixture import PathMixture
from bivsurv_opt.support.illness.observed import Observed, run_length
from bivsurv_opt.support.illness.outlasting import Outlasting
from bivsurv_opt.support.illness.paths import Paths, by_line
from bivsurv_opt.support.illness.rows import PathRows
from bivsurv_opt.support.illness.strata import FirstEvents, Strata
from bivsurv_opt.support.illness.tails import opened
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.kinds import CellKind, Demands, Support
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.product_limit import product_limit
from bivsurv_opt.support.terms import Integrand, Terms

BYTES_PER_STEP = 2000  # its row holds a coefficient for each of hundreds of cells at least
FEWER = "State the order at chosen times, as f.within(earlier) <= f.within(later)."


@dataclass(frozen=True, eq=False)
class Stratified(CellKind):
    """The paths of one sample, whose first time is that of progression or death.

    Attributes:
        run: How many times of progression an early row takes together.
    """

    is_ordered: ClassVar[bool] = True

    courses: Courses
    events: FirstEvents
    paths: Paths
    run: int

    @classmethod
    def of(cls, sample: Sample, count: int | None) -> Stratified:
        """With this many strata, or by default the cube root of the number of progressions."""
        courses = Courses.of(sample)
        events = FirstEvents.of(courses)
        strata = Strata.of(courses, events, count)
        return cls(courses, events, Paths.of(courses, strata), run_length(courses, strata))

    def lay(self, sample: Sample, demands: Demands) -> PathSupport:
        return PathSupport(self, self._rows)

    @cached_property
    def _rows(self) -> Observed:
        return Observed.of(self.courses, self.paths, self.run)

    def for_range(self, terms: Terms) -> Stratified:
        ends = zip(terms.lower, terms.upper, strict=True)
        return replace(self, paths=opened(self.paths, tuple(finite_union(*each) for each in ends)))

    def steps(self) -> Times:
        """Each time of progression plus each wait of its stratum is a time of death."""
        count = np.diff(self.paths.strata.starts) @ np.diff(self.paths.heads)[:-1]
        require_memory(BYTES_PER_STEP * count, "A row for each time at which death may come", FEWER)
        points = self.paths.points(np.arange(len(self.paths)))
        deaths = [np.unique(second) for _, _, second, _ in points]
        return self.paths.strata.times, finite_union(*deaths)

    def as_early_as(self, others: Sequence[CellKind], axis: int) -> Stratified:
        """With a death without progression at the others' first step, if it has none by then."""
        paths, theirs = self.paths, (each.paths for each in others if isinstance(each, Stratified))
        time = min((each.first_step(axis) for each in theirs), default=np.inf)
        if paths.waits[paths.heads[paths.diagonal]] <= time:
            return self
        lines = [paths.waits[paths.span(line)][:-1] for line in range(paths.diagonal + 1)]
        lines[-1] = np.append(time, lines[-1])
        followed = np.append(paths.followed[:-1], max(paths.followed[-1], time))
        return replace(self, paths=Paths.in_lines(paths.strata, lines, followed))

    def facts(self) -> dict[str, str]:
        courses = self.courses
        count = courses.weights @ courses.progressed
        facts = {"Strata": f"{self.paths.diagonal:,}, of {count:,.10g} progressions"}
        if early := courses.weights @ courses.early:
            facts["Ended early"] = f"{early:,.10g} followed longer for death than for progression"
        return facts

    @cached_property
    def closed_form(self) -> PathMixture:
        """Aalen–Johansen for the first event, times Kaplan–Meier for the gap in each stratum.

        It takes no account of what became of a patient after follow-up for progression ended.
        """
        courses, events, paths, strata = self.courses, self.events, self.paths, self.paths.strata
        died, weights = courses.died[courses.progressed], courses.weights[courses.progressed]
        of_times = events.progression[events.times.searchsorted(strata.times)]
        totals = sum_at(strata.stratum[:-1], of_times, len(strata))
        line, lines = strata.stratum[courses.positions], []
        for total, own in zip(
            totals, by_line(line, len(strata), np.arange(len(line))), strict=True
        ):
            alive = product_limit(courses.gaps[own], died[own], weights[own])[1]
            lines.append(total * np.abs(np.diff(alive, prepend=1.0, append=0.0)))
        deaths, is_death = paths.waits[paths.span(paths.diagonal)], events.death > 0
        position = deaths.searchsorted(events.times[is_death])
        direct = sum_at(position, events.death[is_death], len(deaths) - 1)
        mass = np.concatenate([*lines, direct, [events.well]])
        return PathMixture(paths, mass, courses.death_times)


@dataclass(frozen=True, eq=False)
class PathSupport(Support):
    """Some paths under the sample of their kind."""

    kind: Stratified
    rows: Observed

    @property
    def paths(self) -> Paths:
        return self.kind.paths

    @property
    def shares(self) -> Floats:  # type: ignore[override]
        return self.rows.shares

    @property
    def observed(self) -> Incidence:  # type: ignore[override]
        return self.rows.matrix

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        return self.rows.weights

    @property
    def box_of(self) -> Ints:  # type: ignore[override]
        return self.rows.box_of

    def sums(self, terms: Terms, size: int) -> Matrix:
        if (rows := PathRows(self.paths, terms, size, np.arange(len(self)))).is_implicit:
            return rows
        written = SparseMatrix(rows.to_dense())
        return self.observed.rows(np.empty(0, np.int64)).above(written)

    def truncation_rows(self, lower: Floats, upper: Floats) -> Outlasting:
        """A patient is well at entry, so the first time decides."""
        return Outlasting.at(self.paths, lower[0])

    def means(self, g: Integrand) -> Floats:
        return self.paths.means(g, np.arange(len(self)))

    def regions(self) -> tuple[Floats, Floats]:
        return self.paths.regions()

    def distribution(self, mass: Floats) -> PathMixture:
        return PathMixture(self.paths, np.maximum(mass, 0), self.kind.courses.death_times)

    def differences(self) -> Any:
        """Between successive gaps of a stratum, and between successive deaths on the diagonal."""
        order = np.lexsort((self.paths.waits, self.paths.line))
        beside, same = (
            np.diff(self.paths.line[order]) == 0,
            sparse.eye_array(len(self), format="csr"),
        )
        return same[order[1:][beside]] - same[order[:-1][beside]]

    def first_masses(self) -> Floats:
        """The closed form. A cell that it leaves empty gets a start if some row may want it."""
        mass = self.masses_near(self.kind.closed_form)
        least = 0.1 if self.kind.courses.early.any() else 1e-30
        mass = np.where(mass > 0, mass, least / len(mass))
        return mass / mass.sum()

    def masses_near(self, distribution: Distribution) -> Floats:
        if isinstance(distribution, PathMixture) and self.paths.is_same(distribution.paths):
            return distribution.mass.copy()
        return np.zeros(len(self))
