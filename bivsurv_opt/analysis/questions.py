"""What is asked of the data: the times, the horizon, the groups to compare and the level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bivsurv_opt.analysis.aalen_johansen import progressions
from bivsurv_opt.analysis.contrasts import Contrast, Key, contrasts
from bivsurv_opt.analysis.covariates import splits
from bivsurv_opt.analysis.times import FOLLOWED, lifetimes_of, multiples, round_times
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.estimates.arguments import as_numbers
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.inference.arguments import require_alpha
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample, require_kind

MOST_ASKED = 200  # times


@dataclass(frozen=True, eq=False)
class Strata:
    """Separate sets of rows whose curves are compared.

    Attributes:
        by: The covariate whose levels they are; empty for the sample's own groups.
        parts: The rows under each label. A sample without groups is one part, labelled None.
    """

    by: str
    parts: dict[Any, Sample]
    contrasts: tuple[Contrast, ...]

    @property
    def keys(self) -> tuple[Key, ...]:
        """The labels, and then the differences."""
        return *self.parts, *self.contrasts


@dataclass(frozen=True, eq=False)
class Questions:
    """The arguments of `analyze`, checked and with their defaults filled in."""

    sample: Sample
    times: tuple[float, ...]
    horizon: float
    reference: Any
    alpha: float
    has_own_times: bool

    @classmethod
    def of(cls, sample: Sample, at: Any, horizon: Any, reference: Any, alpha: Any) -> Questions:
        require_sample(sample, "analyze")
        require_alpha(alpha)
        usual = round_times(sample, *lifetimes_of(sample))
        times = usual if at is None else _finite_times(at, "at")
        if len(times) > MOST_ASKED:
            raise LimitError(
                f"at has {len(times):,} times, and the limit is {MOST_ASKED}. For a whole curve, "
                "use bs.kaplan_meier or the fit's margin."
            )
        if horizon is not None and np.ndim(horizon):
            raise DataError(f"horizon is {horizon!r}. Give one time.")
        end = usual[-1] if horizon is None else _finite_times(horizon, "horizon")[0]
        if horizon is not None and end <= 0 <= sample.left[0].min():
            raise DataError(f"horizon is {horizon!r}. Give a time after the start of follow-up.")
        questions = cls(sample, times, end, reference, float(alpha), at is not None)
        if reference is not None:
            levels = [label for each in questions.strata[1:] for label in each.parts]
            known_label(reference, sample.groups or levels)
        return questions

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The axes that are lifetimes, counted from 0."""
        return lifetimes_of(self.sample)

    @cached_property
    def waits(self) -> tuple[float, ...]:
        """The times since a progression: those asked for, or round ones in that follow-up."""
        if self.has_own_times:
            return tuple(time for time in self.times if time >= 0)
        sample, ill = self.sample, progressions(self.sample)
        if not ill.any():
            return ()
        followed = (sample.left[1] - sample.left[0])[ill]
        end = float(quantiles(followed, sample.weights[ill], FOLLOWED))
        return multiples(0, end) if end > 0 else ()

    @cached_property
    def strata(self) -> list[Strata]:
        """The sample's groups, or the whole of it; and then the levels of any covariate."""
        sample = self.sample
        groups: dict[Any, Sample] = {label: sample.within(label) for label in sample.groups}
        every = [
            ("", groups or {None: sample}),
            *(splits(sample) if sample.kind == "covariate" else ()),
        ]
        return [Strata(by, parts, self._contrasts(parts)) for by, parts in every]

    @property
    def groups(self) -> Strata:
        """The sample's groups, or the whole of it."""
        return self.strata[0]

    def _contrasts(self, parts: dict[Any, Sample]) -> tuple[Contrast, ...]:
        labels = [label for label in parts if label is not None]
        try:
            return contrasts(labels, self.reference)
        except DataError:  # the reference is a group, and these are a covariate's levels
            return contrasts(labels)


def require_sample(sample: Any, user: str) -> None:
    """Refuse anything but a sample, of whatever kind."""
    kinds: Any = ("right", "interval", "covariate")
    require_kind(sample, user, *kinds, most=MOST_LIFETIMES, takes_entry=True)


def _finite_times(given: Any, name: str) -> tuple[float, ...]:
    times = as_numbers(given, name)
    if times.ndim > 1 or not times.size or not np.isfinite(times).all():
        example = "[12, 24]" if name == "at" else "60"
        raise DataError(f"{name} is {given!r}. Give finite times, as in {name}={example}.")
    return tuple(np.unique(times).tolist())
