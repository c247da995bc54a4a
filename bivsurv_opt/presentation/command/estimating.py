"""From the options that choose an estimator to its estimate."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any

import typer

from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.registry import built_in
from bivsurv_opt.presentation.command.constraining import Constraining
from bivsurv_opt.presentation.command.groups import given, refuse
from bivsurv_opt.presentation.command.terminal import showing_progress
from bivsurv_opt.samples.sample import Sample

LIKELIHOODS: dict[str, type[Problem]] = built_in()
METHODS = (*LIKELIHOODS, *CLOSED_FORMS)

_METHOD_OF = {"tail": "hutson", "adjustment": "ren", "width": "repaired"}
_FOR_SOLVE = ("solver", "tol", "time_limit")


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Estimating")


@dataclass(frozen=True)
class Estimating:
    """An estimator, its own options, and those of `Problem.solve`."""

    method: Annotated[
        str | None,
        _option(
            f"One of {', '.join(METHODS)}. The default is campbell, or ren for a covariate.", "NAME"
        ),
    ] = None
    solver: Annotated[
        str | None, _option("auto (the default), em, ecos, scs or clarabel.", "NAME")
    ] = None
    tol: Annotated[float | None, _option("The gap allowed for each observation.", "GAP")] = None
    time_limit: Annotated[float | None, _option("Give up the solve after this.", "SECONDS")] = None
    tail: Annotated[
        str | None, _option("For hutson, the last time is an event (the default) or open.", "RULE")
    ] = None
    adjustment: Annotated[
        str | None, _option("For ren: none (the default), naive or neighborhood.", "NAME")
    ] = None
    width: Annotated[
        float | None, _option("For repaired, the event times on each side of a ray.", "COUNT")
    ] = None

    def __post_init__(self) -> None:
        if self._named is not None and self._named not in METHODS:
            guesses = "".join(f"Try {m}. " for m in get_close_matches(self._named, METHODS, 1))
            raise DataError(
                f"There is no method {self.method!r}. {guesses}"
                f"The methods are {', '.join(METHODS)}."
            )
        self.refuse_for_closed_form(*self.for_solve)

    @property
    def _named(self) -> str | None:
        return self.method and self.method.lower().replace("-", "_")

    @property
    def for_solve(self) -> dict[str, Any]:
        """The options of `Problem.solve` that were given."""
        return given(self, *_FOR_SOLVE)

    def refuse_for_closed_form(self, *options: str) -> None:
        """Refuse these options, which need a solve, if the method has none."""
        if self._named in CLOSED_FORMS:
            refuse(options, f"does not apply to {self._named}, which is a closed form. Omit it.")

    def require_likelihood(self) -> None:
        """Refuse a closed form where the closed forms are what the fit is compared with."""
        if self._named in CLOSED_FORMS:
            raise DataError(
                f"{self._named} is a closed form, and each of those is compared with a fit. "
                f"Give --method one of {', '.join(LIKELIHOODS)}."
            )

    def estimate(self, sample: Sample, constraining: Constraining) -> Estimate:
        """A certified fit or a closed form."""
        if self._named is None or self._named in LIKELIHOODS:
            return self.fit(sample, constraining)
        self._own_options(self._named)
        return CLOSED_FORMS[self._named](sample)

    def fit(self, sample: Sample, constraining: Constraining) -> Fit:
        """A certified fit, with progress on a terminal."""
        method = self._named or ("ren" if sample.kind == "covariate" else "campbell")
        problem = LIKELIHOODS[method](sample, **self._own_options(method))
        with showing_progress(f"Solving {method}"):
            fit = constraining.applied(problem).solve(**self.for_solve)
        for caution in fit.optimum.cautions():
            warn(caution)
        return fit

    def _own_options(self, method: str) -> dict[str, Any]:
        options = given(self, *_METHOD_OF)
        for name in options:
            if _METHOD_OF[name] != method:
                refuse([name], f"is for --method {_METHOD_OF[name]}, not {method}. Omit it.")
        return options
