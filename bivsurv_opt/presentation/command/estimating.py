"""From the options that choose an estimator to its estimate."""

import sys
from contextlib import suppress
from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

import typer

from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.errors import DataError, InfeasibleError, LimitError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.refitting import Estimator
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.likelihoods.choosing import choose_estimator
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.sieve import Sieve
from bivsurv_opt.presentation.command.bundles import given, refuse
from bivsurv_opt.presentation.command.constraining import Constraining
from bivsurv_opt.presentation.command.methods import (
    LIKELIHOODS,
    METHODS,
    methods_with,
    value_of,
    with_flags,
)
from bivsurv_opt.presentation.command.terminal import remark, showing_progress
from bivsurv_opt.samples.sample import Sample

AUTO = "auto"
PANEL = "Estimating"

_FOR_SOLVE = ("solver", "tol", "time_limit", "starts")
_NOT_SIEVE = "Chose campbell: sieve suits the data, but cannot take what you added to the problem."

Made = TypeVar("Made", bound=Estimate, covariant=True)


@dataclass(frozen=True)
class Outcome(Generic[Made]):
    """An estimate, the way to make it again from a resample, and why ``auto`` chose it."""

    estimate: Made
    estimator: Estimator
    reason: str | None = None


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=PANEL)


@dataclass(frozen=True)
class _Solving:
    """The options that every estimator shares."""

    method: Annotated[
        str | None,
        _option(
            f"auto chooses from the data. Or one of {', '.join(METHODS)}. For fit and compare "
            "the default is campbell, or ren for a covariate.",
            "NAME",
        ),
    ] = None
    solver: Annotated[
        str | None, _option("auto (the default), em, ecos, scs or clarabel.", "NAME")
    ] = None
    tol: Annotated[float | None, _option("The gap allowed for each observation.", "GAP")] = None
    time_limit: Annotated[float | None, _option("Give up the solve after this.", "SECONDS")] = None
    starts: Annotated[
        int | None, _option("If the problem is not convex, how many starts to try.", "COUNT")
    ] = None


_WithFlags: Any = with_flags(_Solving, LIKELIHOODS, PANEL)
_OWN = tuple(each.name for each in fields(_WithFlags)[len(fields(_Solving)) :])


@dataclass(frozen=True)
class Estimating(_WithFlags):
    """An estimator, its own options, and those of `Problem.solve`."""

    def __post_init__(self) -> None:
        known = (AUTO, *METHODS)
        if self._named is not None and self._named not in known:
            guesses = "".join(f"Try {m}. " for m in get_close_matches(self._named, known, 1))
            raise DataError(
                f"There is no method {self.method!r}. {guesses}The methods are {', '.join(known)}."
            )
        self.refuse_for_closed_form(*self.for_solve)
        if self._named is not None:
            self._own_options(self._named)

    @property
    def _named(self) -> str | None:
        return self.method and self.method.lower().replace("-", "_")

    @property
    def for_solve(self) -> dict[str, Any]:
        """The options of `Problem.solve` that were given."""
        return given(self, *_FOR_SOLVE)

    def choosing(self) -> "Estimating":
        """The same options, with ``auto`` as the method unless one was named."""
        return self if self.method else Estimating(**given(self) | {"method": AUTO})

    def refuse_for_closed_form(self, *options: str) -> None:
        """Refuse these options, which need a solve, if the method has none."""
        if self._named in CLOSED_FORMS:
            refuse(options, f"does not apply to {self._named}, which is a closed form. Omit it.")

    def require_likelihood(self) -> None:
        """Refuse a closed form where the closed forms are what the fit is compared with."""
        if self._named in CLOSED_FORMS:
            raise DataError(
                f"{self._named} is a closed form, and each of those is compared with a fit. "
                f"Give --method one of {', '.join((AUTO, *LIKELIHOODS))}."
            )

    def estimate(
        self, sample: Sample, constraining: Constraining, says_why: bool = True
    ) -> Outcome[Estimate]:
        """A certified fit or a closed form. `says_why` makes a note of what ``auto`` chose."""
        if self._named is None or self._named not in CLOSED_FORMS:
            return self.fit(sample, constraining, says_why)
        estimator = partial(CLOSED_FORMS[self._named], **self._own_options(self._named))
        estimate = estimator(sample)
        _say_new_notes(sample, estimate)
        return Outcome(estimate, estimator)

    def for_report(self, sample: Sample, constraining: Constraining) -> Outcome[Estimate]:
        """What ``auto`` chooses if nothing was asked for and it takes the data; else `estimate`."""
        if not given(self) and not given(constraining):
            try:
                return self.choosing().estimate(sample, constraining)
            except (DataError, LimitError) as error:
                warn(f"The report has the default estimator of bivsurv fit instead. {error}")
        return self.estimate(sample, constraining)

    def fit(
        self, sample: Sample, constraining: Constraining, says_why: bool = True
    ) -> Outcome[Fit]:
        """A certified fit, with progress on a terminal."""
        if self._named == AUTO:
            fit, reason = self._chosen(sample, constraining, says_why)
        else:
            method = self._named or ("ren" if sample.kind == "covariate" else "campbell")
            problem = LIKELIHOODS[method](sample, **self._own_options(method))
            fit, reason = self._solved(problem, constraining), None
        _say_new_notes(sample, fit)
        for caution in (*fit.optimum.cautions(), *fit.dual_warnings.values()):
            warn(caution)
        return Outcome(fit, fit, reason)

    def _chosen(
        self, sample: Sample, constraining: Constraining, says_why: bool
    ) -> tuple[Fit, str]:
        """The fit that suits the data, or Campbell's if Sieve's cells and margins forbid it."""
        problem, reason = choose_estimator(sample)
        try:
            if isinstance(problem, Sieve) and given(constraining):
                # Campbell takes any constraint, so it fails only if the user's own are at fault.
                with suppress(InfeasibleError, DataError):
                    return self._solved(problem, constraining), reason
                problem, reason = Campbell(sample), _NOT_SIEVE
            return self._solved(problem, constraining), reason
        finally:
            if says_why or sys.exception():
                remark("Note", reason)

    def _solved(self, problem: Problem, constraining: Constraining) -> Fit:
        with showing_progress(f"Solving {problem.method}"):
            return constraining.applied(problem).solve(**self.for_solve)

    def _own_options(self, method: str) -> dict[str, Any]:
        options = given(self, *_OWN)
        for name in options:
            if method not in (owners := methods_with(name)):
                refuse([name], f"is for --method {' or '.join(owners)}, not {method}. Omit it.")
        return {name: value_of(text) for name, text in options.items()}


def _say_new_notes(sample: Sample, estimate: Estimate) -> None:
    """Say how the estimator recoded the rows."""
    for note in estimate.sample.notes:
        if note not in sample.notes:
            remark("Note", note)
