"""Estimates whose intervals come from refitting: how to get them, and how to add their rows."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.analysis.contrasts import Across, Key
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.inference.sections import Sections

Draws = Bootstrap | Sections | None  # None if no interval is wanted
Resample = Callable[[list[Statistic]], Draws]

_SUBJECT = re.compile(r"^The statistic(?: \(at entry ([^)]*)\))?")  # of a resampling's warnings


@dataclass(frozen=True)
class Entries:
    """Some entries of a statistic, by their flat positions."""

    statistic: Across
    positions: tuple[int, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        return self.statistic(estimate).ravel()[list(self.positions)]


@dataclass(frozen=True, eq=False)
class Resampled:
    """A statistic of an estimate in each group and difference, resampled where it is defined.

    Attributes:
        name: What a note calls it.
        times: The time of each entry, if it has one for each time.
    """

    name: str
    own: Statistic
    keys: tuple[Key, ...]
    estimate: Estimate
    times: tuple[float | None, ...] = ()

    @cached_property
    def values(self) -> Floats:
        """Its values, with the keys along the first axis."""
        return Across(self.own, self.keys)(self.estimate)

    @cached_property
    def _defined(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.values))

    @cached_property
    def statistic(self) -> Entries:
        """What each replicate must give."""
        return Entries(Across(self.own, self.keys), tuple(self._defined.tolist()))

    def intervals(self, draws: Draws, alpha: float, notes: list[str]) -> Interval:
        """The values and the ends of their intervals, which are NaN without draws.

        A warning about this statistic alone qualifies its rows, so it is added to the `notes`.
        """
        ends = np.full((2, self.values.size), np.nan)
        if draws is not None and len(self._defined):
            with quiet() as held:
                ends[:, self._defined] = draws.interval(self.statistic, alpha)
            for message in held:
                if _SUBJECT.match(message):
                    notes.append(_SUBJECT.sub(self._subject, message))
                else:
                    warn(message)
        return Interval(self.values, *ends.reshape(2, *self.values.shape))

    def _subject(self, found: re.Match[str]) -> str:
        """The statistic's name, with the groups and times of any entries that a warning lists."""
        places = []
        for position in self._defined[[int(each) for each in re.findall(r"\d+", found[1] or "")]]:
            k, within = divmod(int(position), self.values[0].size)
            time = self.times[within] if within < len(self.times) else None
            at = "" if time is None else f"at {time:.12g}"
            places.append(f"{at} in {self.keys[k]}".strip() if self.keys[k] else at)
        listed = ", ".join(filter(None, places)) + " and others" * ("…" in (found[1] or ""))
        return f"{self.name} {listed}".strip()

    def errors(self, draws: Draws) -> Floats:
        """The standard errors, likewise."""
        errors = np.full(self.values.size, np.nan)
        if draws is not None and len(self._defined):
            with quiet():  # `intervals` gives the same warnings
                errors[self._defined] = draws.standard_error(self.statistic)
        return errors.reshape(self.values.shape)


def draws_in_words(draws: Bootstrap | Sections, at_length: bool = False) -> str:
    """How the replicates were made, and how many failed."""
    failed = f" ({draws.n_failed:,} of the fits failed)" if draws.n_failed else ""
    return f"{draws.description if at_length else draws.method}{failed}"


def method_of(source: str, draws: Draws, is_constrained: bool) -> str:
    """A row's method: the estimator, and where its interval comes from."""
    estimator = f"constrained {source}" if is_constrained else source
    return estimator if draws is None else f"{estimator}, {draws.method}"
