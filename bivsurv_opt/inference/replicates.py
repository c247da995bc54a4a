"""The estimates from many resamples, held in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.errors import DataError, quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.percentiles import statistic_at
from bivsurv_opt.inference.refitting import Packed, Refit
from bivsurv_opt.inference.workers import Failure, Workers, attempt, report_failures
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.samples.sample import Sample

Statistic = Quantity | Callable[[Estimate], Any]

MEMORY = 256 * 2**20  # bytes, for the distributions of all replicates together
WHEN_OPEN = 100  # about how much larger a replicate is with its sample and its cached tables


def evaluate(statistic: Statistic, estimate: Estimate) -> Floats:
    """A functional's value, or what a function of an estimate returns, as an array."""
    if isinstance(statistic, Quantity):
        return np.asarray(estimate.value(statistic))
    if isinstance(statistic, type) or not callable(statistic):
        raise DataError(
            "Expected a functional such as bs.Survival(s, t), or a function of an estimate such "
            f"as bs.kendall_tau, not {statistic!r}."
        )
    return np.asarray(statistic(estimate), dtype=float)


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a worker needs to make any replicate from its number."""

    refit: Refit
    resample: Callable[[int], Sample]

    def measure(self, statistic: Statistic, number: int) -> Floats:
        return evaluate(statistic, self.refit(self.resample(number)))

    def keep(
        self, statistics: Sequence[Statistic], room: int, number: int
    ) -> tuple[Packed | None, list[Floats]]:
        """The replicate's distribution if it is worth its room, and these statistics of it."""
        estimate = self.refit(self.resample(number))
        values = [evaluate(statistic, estimate) for statistic in statistics]
        if estimate.method in CLOSED_FORMS:  # quicker to work out again than to list
            return None, values
        packed = Packed.of(estimate)
        return packed if packed.nbytes <= room else None, values


class Replicates:
    """Runs every replicate once. One that is not kept is made again whenever it is needed."""

    def __init__(
        self, recipe: Recipe, count: int, workers: Workers, statistics: Sequence[Statistic] = ()
    ) -> None:
        self.recipe, self.count, self.workers, self.statistics = recipe, count, workers, statistics
        results = list(workers.run(partial(recipe.keep, statistics, MEMORY // count), range(count)))
        self.failures = report_failures(results, "Results rest on the others; see .failures.")
        self.numbers = [number for number in range(count) if number not in self.failures]
        self._kept = {k: results[k][0] for k in self.numbers if results[k][0] is not None}
        self._opened: dict[int, Estimate] = {}
        self._known = {
            fingerprint(statistic): np.array([results[k][1][position] for k in self.numbers])
            for position, statistic in enumerate(statistics)
        }

    def values(self, statistic: Statistic) -> Floats:
        """The statistic in each replicate that did not fail, along the first axis."""
        key = fingerprint(statistic)
        if (values := self._known.get(key)) is None:
            values = np.array(list(self.each(statistic)))
            held = sum(each.nbytes for each in (values, *self._known.values()))
            # A function may read variables that change, so only functionals are remembered.
            if isinstance(statistic, Quantity) and held <= MEMORY // 8:
                self._known[key] = values
        if (is_undefined := np.isnan(values)).any():
            count = is_undefined.reshape(len(values), -1).any(axis=1).sum()
            is_hopeless = is_undefined.all(axis=0).any()
            warn(
                f"{statistic_at(is_undefined.any(axis=0))} is undefined (NaN) in {count:,} of "
                f"{len(values):,} replicates. "
                + ("Its uncertainty is unknown." if is_hopeless else "Results rest on the others.")
            )
        return values.copy()

    def each(self, statistic: Statistic) -> Iterator[Floats]:
        """The same values one at a time, so that they need not all be in memory."""
        missing = [number for number in self.numbers if number not in self._kept]
        remade = self.workers.run(partial(self.recipe.measure, statistic), missing)
        with closing(remade):
            for number in self.numbers:
                kept = number in self._kept
                value = attempt(partial(self._measure, statistic), number) if kept else next(remade)
                if isinstance(value, Failure):
                    raise DataError(f"The statistic failed in replicate {number}. {value.message}")
                yield value
            if missing:
                next(remade, None)  # lets the workers and the bar finish

    def _measure(self, statistic: Statistic, number: int) -> Floats:
        if (estimate := self._opened.get(number)) is None:
            estimate = self._kept[number].unpacked(partial(self.recipe.resample, number))
            if self._kept[number].nbytes * self.count * WHEN_OPEN <= MEMORY:
                self._opened[number] = estimate
        with quiet():
            return evaluate(statistic, estimate)


def fingerprint(statistic: Statistic) -> Hashable:
    """What two statistics share if they are the same, though one was written out again."""
    return statistic.key if isinstance(statistic, Quantity) else statistic
