"""An estimator in any of its forms, as one function of a sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit, JoinedGroup
from bivsurv_opt.likelihoods.pinning import Choices
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.groups.pooled import Pooled

Estimator = Callable[[Sample], Problem | Estimate] | Problem | Fit


@dataclass(frozen=True, eq=False)
class Packed:
    """An estimate with nothing of the program behind it: its distribution's own compact form, or
    else its regions in 16 bytes each or so."""

    method: str
    distribution: Callable[[], Distribution]
    nbytes: int
    log_likelihood: float | None

    @classmethod
    def of(cls, estimate: Estimate) -> Packed:
        likelihood = estimate.log_likelihood if isinstance(estimate, Fit) else None
        return cls(estimate.method, *_packed(estimate.distribution), likelihood)

    def unpacked(self, sample: Callable[[], Sample]) -> Estimate:
        """The estimate again. Its sample is made only if something asks for it."""
        return Replicate(self.method, self, sample)


def _packed(distribution: Distribution) -> tuple[Callable[[], Distribution], int]:
    """The way to make a distribution again, and the bytes that it holds."""
    if isinstance(distribution, Pooled):
        makers, sizes = zip(*map(_packed, distribution.parts.values()), strict=True)
        parts = dict(zip(distribution.parts, makers, strict=True))
        return partial(_pooled, parts, distribution.shares), sum(sizes)
    if (compact := distribution.compact()) is not None:
        return partial(deepcopy, compact[0]), compact[1]
    atoms = distribution.atoms
    corners = np.array([atoms.left, atoms.right])
    ends = np.unique(corners)
    positions = ends.searchsorted(corners).astype(np.min_scalar_type(len(ends)))
    size = ends.nbytes + positions.nbytes + atoms.mass.nbytes
    return partial(_listed, ends, positions, atoms.mass), size


def _pooled(parts: dict[str, Callable[[], Distribution]], shares: Mapping[str, float]) -> Pooled:
    return Pooled({label: make() for label, make in parts.items()}, shares)


def _listed(ends: Floats, positions: Ints, mass: Floats) -> DiscreteDistribution:
    left, right = ends[positions]
    return DiscreteDistribution(Atoms(left, right, mass))


@dataclass(frozen=True, eq=False, repr=False)
class Replicate(Estimate):
    """The distribution that an estimator gave on one resample."""

    method: str
    _packed: Packed
    _resample: Callable[[], Sample]

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return self._resample()

    @cached_property
    def log_likelihood(self) -> float:
        known = self._packed.log_likelihood
        return super().log_likelihood if known is None else known

    @cached_property
    def distribution(self) -> Distribution:
        return self._packed.distribution()

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"A replicate keeps only its distribution, and has no {name!r}. A statistic sees the "
            "whole fit if it is named in advance, as in bs.bootstrap(..., statistics=[statistic])."
        )


@dataclass(frozen=True, eq=False)
class Refit:
    """Estimates from other samples, each solved as the full fit was and started from it.

    Attributes:
        choices: What the full fit chose from the data, which every estimate keeps.
    """

    build: Callable[[Sample], Problem | Estimate]
    options: dict[str, Any] = field(default_factory=dict)
    choices: Choices = field(default_factory=Choices)

    def __call__(self, sample: Sample) -> Estimate:
        built = self.build(sample)
        if isinstance(built, Problem):
            return self.choices.pin(built).solve(**self.options)
        if not isinstance(built, Estimate):
            raise DataError(
                f"The estimator returned a {type(built).__name__}. Return a problem or an "
                "estimate, and give what you compute from it to interval or standard_error."
            )
        return built


def full_and_refit(estimator: Estimator, sample: Sample | None) -> tuple[Estimate, Refit]:
    """The estimate from the whole sample, and the way to make it again from another."""
    if isinstance(estimator, JoinedGroup):
        raise DataError(
            f"A constraint ties the group {estimator.label!r} to the whole fit. Resample that, and "
            f"ask for f.within({estimator.label!r})."
        )
    if isinstance(estimator, Fit):
        sample = estimator.sample if sample is None else sample
        refit = Refit(estimator.problem.with_sample, solved_like(estimator))
    elif isinstance(estimator, Problem):
        sample = estimator.sample if sample is None else sample
        refit = Refit(estimator.with_sample)
    elif callable(estimator):
        refit = Refit(estimator)
    else:
        raise DataError(
            f"The estimator is {estimator!r}. Give a problem, a fit, or a function and its "
            "sample, as in bs.bootstrap(bs.dabrowska, sample)."
        )
    if not isinstance(sample, Sample):
        raise DataError(f"sample is a {type(sample).__name__}. Give a Sample, as bs.read makes.")
    is_solved = isinstance(estimator, Fit) and estimator.sample is sample
    full = estimator if isinstance(estimator, Fit) and is_solved else refit(sample)
    if not isinstance(full, Fit):
        return full, refit
    start = Packed.of(full).unpacked(partial(copy, sample))  # far lighter to send than the fit
    return full, Refit(refit.build, refit.options | {"warm_start": start}, Choices.of(full.problem))


def solved_like(fit: Fit) -> dict[str, Any]:
    """The options with which `solve` repeats a fit's solver and accuracy."""
    return {"solver": fit.solver, "tol": fit.certificate.tol}


def sharpened(fit: Fit) -> Fit:
    """The fit at the default solver's accuracy, which a difference of log-likelihoods needs."""
    return fit if fit.certificate.tol <= 1e-8 else fit.problem.solve(warm_start=fit)
