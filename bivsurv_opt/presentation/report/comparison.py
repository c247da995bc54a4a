"""The groups side by side, with their differences."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.dependence import kendall_tau
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.presentation.findings import Findings
from bivsurv_opt.presentation.measured import Across, Contrast, Key, Measured
from bivsurv_opt.presentation.occupancy import STATES
from bivsurv_opt.presentation.plot.marginals import lifetimes_of
from bivsurv_opt.presentation.points import round_times
from bivsurv_opt.presentation.report.dependence import PairTaus, has_tau
from bivsurv_opt.presentation.report.tables import Column, Table, estimates, fixed, headed
from bivsurv_opt.presentation.wording import event_in_words, in_full
from bivsurv_opt.samples.groups import named
from bivsurv_opt.samples.lifetimes import time_names
from bivsurv_opt.samples.sample import last_ends

MOST_ABREAST = 6  # groups and differences in one table
OF_PROGRESSION = ("Progression-free survival", "Overall survival")
ITS_EVENTS = ("progressions or deaths", "deaths")
OF_STATES = {"ill": "Alive after progression", "progressed": "Progressed, whether alive or not"}


class Section(NamedTuple):
    """One quantity, in as many tables as its groups need."""

    heading: str
    tables: list[Table]
    note: str = ""


@dataclass(frozen=True)
class MarginAt:
    """One lifetime's survival at some times, as a statistic."""

    axis: int
    times: tuple[float, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return estimate.value(marginal(self.axis + 1, self.times))


def medians(estimate: Estimate) -> Floats:
    """Each lifetime's median, which is infinite if the curve never falls that far."""
    axes = lifetimes_of(estimate.sample)
    return np.array([estimate.quantile(0.5, axis + 1) for axis in axes])


@dataclass(frozen=True, eq=False)
class Comparison:
    """What the page says of an estimate's groups."""

    findings: Findings

    @property
    def names(self) -> tuple[str, ...]:
        """What to call each lifetime's curve."""
        sample = self.findings.estimate.sample
        own = tuple(f"Survival: {sample.names[axis]}" for axis in lifetimes_of(sample))
        return OF_PROGRESSION if self.findings.occupancy else own

    @cached_property
    def _margins(self) -> list[MarginAt]:
        findings, sample = self.findings, self.findings.estimate.sample
        if findings.occupancy:
            return [MarginAt(axis, findings.occupancy.times) for axis in lifetimes_of(sample)]
        return [
            MarginAt(axis, round_times(sample, axis, [point[axis] for point in findings.asked]))
            for axis in lifetimes_of(sample)
        ]

    @property
    def _medians(self) -> Across:
        return Across(medians, self.findings.groups)

    @cached_property
    def _tau(self) -> Across:
        """Tau in the groups that have one, and between them."""
        estimate, findings = self.findings.estimate, self.findings
        groups = findings.groups if has_tau(estimate) else ()
        known = [label for label in groups if not math.isnan(kendall_tau(estimate[label]))]
        contrasts = [each for each in findings.contrasts if set(each) <= set(known)]
        return Across(kendall_tau, (*known, *contrasts))

    @cached_property
    def _pair_taus(self) -> PairTaus:
        return PairTaus.of(self.findings.estimate)

    @property
    def statistics(self) -> list[Across]:
        """What it asks of the bootstrap, beyond what its findings do."""
        every = [*map(self.findings.across, self._margins), self._medians, self._tau]
        every += [self.findings.across(self._pair_taus)] if self._pair_taus.pairs else []
        return [statistic for statistic in every if statistic.keys]

    def sizes(self) -> Table:
        """Each group's size, events and last time."""
        sample = self.findings.estimate.sample
        parts = [sample.within(label) for label in sample.groups]
        columns = [headed("group", sample.groups), headed("n", (f"{p.n:,.10g}" for p in parts))]
        for axis in lifetimes_of(sample):
            events = (part.weights @ np.isfinite(part.right[axis]) for part in parts)
            name = ITS_EVENTS[axis] if self.findings.occupancy else f"events: {sample.names[axis]}"
            columns.append(headed(name, map("{:,.10g}".format, events)))
        return Table(columns)

    def sections(self) -> Iterator[Section]:
        """Each lifetime's survival and median, then the states or tau, then joint survival."""
        findings, names = self.findings, self.findings.estimate.sample.names
        for heading, margin in zip(self.names, self._margins, strict=True):
            compared = findings.compared(findings.across(margin))
            yield Section(heading, _tables([_times(margin.times)], compared), self._unseen(margin))
        lifetimes = headed("lifetime", (name.removeprefix("Survival: ") for name in self.names))
        yield Section("Median times", _tables([lifetimes], findings.compared(self._medians), _time))
        if occupancy := findings.occupancy:
            compared = findings.compared(findings.across(occupancy))
            for state, heading in OF_STATES.items():
                own = {key: each[:, STATES.index(state)] for key, each in compared.items()}
                yield Section(heading, _tables([_times(occupancy.times)], own))
        yield from self._dependence()
        points = Table.of(findings.at[time_names(len(names))]).columns
        yield Section(
            f"Joint survival: {event_in_words(names, '>')}",
            _tables(points, findings.compared(findings.across(findings.survival))),
        )

    def _dependence(self) -> Iterator[Section]:
        taus, names = self._pair_taus, self.findings.estimate.sample.names
        if len(names) > 2:
            compared = self.findings.compared(self.findings.across(taus)) if taus.pairs else {}
            tables = _tables(taus.columns(names), compared) if compared else []
            yield Section("Dependence", tables, taus.note(len(names)))
        if not has_tau(self.findings.estimate):
            return
        without = [label for label in self.findings.groups if label not in self._tau.keys]
        note = f"Tau is undefined in {named(without)}, where one axis has a single value."
        tables = _tables([headed("measure", ["Kendall's tau"])], self.findings.compared(self._tau))
        yield Section("Dependence", tables, note if without else "")

    def _unseen(self, margin: MarginAt) -> str:
        sample, last = self.findings.estimate.sample, margin.times[-1]
        short = [g for g in sample.groups if last_ends(sample.within(g), margin.axis).max() < last]
        ended = f"Follow-up in {named(short)} ends before {in_full(last)}"
        return f"{ended}, and the data say nothing of what came later." if short else ""


def _times(times: tuple[float, ...]) -> Column:
    return headed("time", map(in_full, times))


def _time(value: float) -> str:
    return "not reached" if value == math.inf else in_full(float(f"{value:.6g}"))


def _tables(
    first: list[Column], compared: dict[Key, Measured], form: Callable[[float], str] = fixed
) -> list[Table]:
    """The groups and then their differences, beside some first columns."""
    columns: dict[bool, list[Any]] = {False: [], True: []}
    for key, measured in compared.items():
        is_contrast = isinstance(key, Contrast)
        columns[is_contrast].append(estimates(str(key), measured, form, is_contrast))
    runs = list(columns.values())
    if len(compared) <= MOST_ABREAST:
        runs = [runs[0] + runs[1]]
    starts = ((run, k) for run in runs for k in range(0, len(run), MOST_ABREAST))
    return [Table([*first, *run[k : k + MOST_ABREAST]]) for run, k in starts]
