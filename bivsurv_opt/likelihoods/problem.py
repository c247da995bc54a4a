"""What every likelihood estimator can do: take constraints, and be solved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np

from bivsurv_opt.errors import ConvergenceError, DataError, InfeasibleError, warn
from bivsurv_opt.estimates.duals import RESERVED
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.likelihoods.as_stated import add_units, checked
from bivsurv_opt.likelihoods.design import Design, model_of
from bivsurv_opt.likelihoods.fitting import Start, fit_components
from bivsurv_opt.likelihoods.groups import grouped_model
from bivsurv_opt.likelihoods.registry import register
from bivsurv_opt.markup import facts_table
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.expressions.capturing import captured, frozen
from bivsurv_opt.modeling.expressions.view import CvxpyFunction
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.rows import Constraint, as_one
from bivsurv_opt.samples.group_messages import naming
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Kind, Sample, require_kind
from bivsurv_opt.solvers.conic.model import CvxpyModel
from bivsurv_opt.solvers.nonlinear.value_function import value_function_of
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.solving import method_named

Same = TypeVar("Same", bound="Problem")
STEMS = {"comparison": "constraint", "rho_rows": "spearman_rho", "function": "custom"}
Stated = Constraint | CvxpyFunction | Sequence[Constraint]


class Problem:
    """maximise Σ w log P(box) over the distributions on some cells that meet some constraints.

    A problem never changes: `subject_to` and `penalized` return new ones. To define an estimator,
    subclass this, name its `method`, and override `design`. Pass any arguments of its own to this
    constructor as keywords, so that it can be made again for a resample or a saved fit.

    Attributes:
        method: The estimator's name in summaries and saved fits.
        kinds: The kinds of sample that it takes.
        most_lifetimes: How many lifetimes a sample may have.
        sample: The data.
        options: The estimator's own arguments.
    """

    method: ClassVar[str]
    kinds: ClassVar[tuple[Kind, ...]] = ("right", "interval")
    most_lifetimes: ClassVar[int] = 2
    takes_entry: ClassVar[bool] = False
    sample: Sample
    options: Mapping[str, Any]

    def __init_subclass__(cls) -> None:
        if "method" in vars(cls):
            register(cls)

    def __init__(self, sample: Sample, **options: Any) -> None:
        require_kind(
            sample,
            type(self).__name__,
            *self.kinds,
            most=self.most_lifetimes,
            takes_entry=self.takes_entry,
        )
        vars(self).update(sample=sample, options=options)

    def design(self) -> Design:
        """What the estimator is, for this sample. By default it is Campbell's."""
        return Design(constraints=self._own_constraints())

    def _own_constraints(self) -> dict[str, Constraint | CvxpyFunction]:
        """The short way for a subclass to state a design that has only constraints."""
        return {}

    @cached_property
    def model(self) -> Model:
        if not self.sample.groups:
            return model_of(self.design(), self.sample)
        return grouped_model(self.sample, {g: each.model.whole for g, each in self._parts.items()})

    @cached_property
    def _parts(self) -> dict[str, Self]:
        parts = {}
        for label in self.sample.groups:
            with naming([label]):
                parts[label] = type(self)(self.sample.within(label), **self.options)
                _ = parts[label].model
        return parts

    def within(self, label: Any) -> Self:
        """One group's problem, with the constraints and penalties that hold in each group."""
        label = known_label(label, self.sample.groups)
        part = self.model.part(label)
        return restated(self._parts[label], added=part.added, penalties=part.penalties)

    @property
    def constraints(self) -> dict[str, Constraint | CvxpyFunction]:
        """The constraints by name: the estimator's own, then those that were added."""
        return dict(self.model.constraints)

    @property
    def penalties(self) -> dict[str, Any]:
        """The penalties by name."""
        return dict(self.model.penalties)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A problem cannot be changed. Make a new one.")

    def subject_to(self, /, *unnamed: Stated, **named: Stated) -> Self:
        """A new problem with further constraints, which the keywords name.

        A constraint is a comparison of functionals, a list of those, a `Constraint`, or a function
        ``lambda m: ...`` that returns CVXPY constraints. An unnamed one is named after its class.
        """
        taken = [*RESERVED, *self.constraints, *self.penalties]
        given = {
            name: as_one(part) if isinstance(part, list | tuple) else part
            for name, part in _named(unnamed, named, taken).items()
        }
        for name, constraint in given.items():
            if isinstance(constraint, type | Penalty) or not (
                isinstance(constraint, Constraint) or callable(constraint)
            ):
                raise DataError(
                    f"{name!r} is {constraint!r}, which is not a constraint. Give a comparison "
                    "such as bs.Survival(1, 1) == 0.5, an instance such as bs.Exchangeable(), or "
                    "lambda m: ..."
                )
        return restated(self, added={**self.model.added, **_captured(given)})

    def penalized(
        self, /, *unnamed: Penalty | CvxpyFunction, **named: Penalty | CvxpyFunction
    ) -> Self:
        """A new problem with `Entropy`, `Roughness` or a convex ``lambda m: ...`` subtracted."""
        given = _named(unnamed, named, [*RESERVED, *self.constraints, *self.penalties])
        for name, penalty in given.items():
            if isinstance(penalty, type) or not (isinstance(penalty, Penalty) or callable(penalty)):
                raise DataError(
                    f"{name!r} is {penalty!r}, which is not a penalty such as bs.Entropy(0.1)."
                )
        return restated(self, penalties=self.penalties | _captured(given))

    def with_sample(self, sample: Sample) -> Self:
        """The same estimator, constraints and penalties on other data."""
        fresh = type(self)(sample, **self.options)
        return restated(fresh, added=self.model.added, penalties=self.model.penalties)

    def solve(
        self,
        solver: str = "auto",
        tol: float | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
        warm_start: Estimate | Literal[False] | None = None,
    ) -> Fit:
        """The certified maximiser of greatest entropy.

        Args:
            solver: ``"auto"``, ``"em"``, ``"ecos"``, ``"scs"``, ``"clarabel"``, or any other
                exponential-cone solver that CVXPY has.
            tol: The gap allowed for each observation: 1e-8 for the compiled solver and 1e-5 for
                the others, by default.
            time_limit: Seconds for all stages together, the search for a conflict included.
            verbose: Print each iteration to standard error.
            warm_start: Any estimate or earlier fit. The default is a closed form, and False
                starts from equal masses.

        Raises:
            InfeasibleError: The constraints conflict with each other or with an observation.
            ConvergenceError: The solver stalled or ran out of time. It carries the best point.
            LimitError: The problem is too large.
        """
        progress = Progress(np.inf if time_limit is None else time_limit, verbose)
        method_named(solver)
        if tol is not None and not (isinstance(tol, Real) and 0 < tol < 1):
            raise DataError(f"tol is {tol!r}. Give a number between 0 and 1, such as 1e-8.")
        if not (isinstance(progress.time_limit, Real) and progress.time_limit >= 0):
            raise DataError(f"time_limit is {time_limit!r}. Give a number of seconds, or None.")
        if not (warm_start is None or warm_start is False or isinstance(warm_start, Estimate)):
            raise DataError(
                f"warm_start is {warm_start!r}. Give an estimate, a fit, None or False."
            )
        if warm_start and warm_start.sample.lifetimes != self.sample.lifetimes:
            raise DataError(
                f"warm_start has {warm_start.sample.lifetimes} lifetimes, and the sample has "
                f"{self.sample.lifetimes}. Give an estimate of the same ones."
            )
        start: Start = warm_start.distribution if isinstance(warm_start, Estimate) else warm_start
        earlier = warm_start.optimum if isinstance(warm_start, Fit) else None
        problem = _with_values_fixed(self)
        try:
            with progress.limiting():
                optimum = fit_components(
                    problem.model, solver.lower(), tol, progress, start, earlier
                )
        except InfeasibleError as error:
            add_units(error, problem.model)
            raise
        except ConvergenceError:
            if progress.expired:
                raise ConvergenceError(
                    f"The solve reached the time limit of {progress.time_limit:g} s before it had "
                    "a point to give. Allow more time."
                ) from None
            raise
        if not optimum.certificate.holds:
            raise _unfinished(fit_of(problem, optimum), progress)
        fit = fit_of(problem, checked(optimum))
        _ = fit.distribution  # so that whatever its making refuses is refused now
        for message in fit.warnings:
            warn(message)
        return fit

    def to_cvxpy(self) -> Any:
        """The `cvxpy.Problem` on all cells, whose optimal value is the objective.

        Its variable ``counts`` is n times the masses, and its boxes are scaled by a closed form.
        """
        compiled = compile_model(self.model, self.constraints)
        program, mass = compiled.program, compiled.support.first_masses()
        value_function = None
        if program.nonlinear is not None:
            value_function = value_function_of(
                program.nonlinear, program.total, len(program.weights), mass
            )
        reference = np.maximum(program.observed.forward(mass), 1e-12)
        return CvxpyModel(program, reference, in_total=True, value_function=value_function).problem

    def __repr__(self) -> str:
        added = ", ".join((*self.model.added, *self.penalties))
        data = self.sample.in_words()
        return f"<{type(self).__name__} on {data}{f', with {added}' if added else ''}>"

    def _repr_html_(self) -> str:
        facts = {"Sample": self.sample.in_words()}
        facts |= {name: repr(value) for name, value in self.options.items()}
        for name, part in (self.constraints | self.penalties).items():
            facts[name] = (
                repr(part) if isinstance(part, Constraint | Penalty) else "written in CVXPY"
            )
        return facts_table(f"Problem: {self.method}", facts)


def restated(problem: Same, **changes: Any) -> Same:
    """The same estimator on the same sample, with these fields of its model changed."""
    model, other = replace(problem.model, **changes), copy(problem)
    vars(other)["model"] = model
    return other


def _captured(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Each function with the values that its names have now, so that a loop cannot change it."""
    return {name: captured(part) for name, part in parts.items()}


def _with_values_fixed(problem: Same) -> Same:
    """The problem with the present value of each CVXPY parameter, which is what a fit keeps."""
    stated = {"added": problem.model.added, "penalties": problem.model.penalties}
    fixed = {kind: {n: frozen(part) for n, part in each.items()} for kind, each in stated.items()}
    is_same = all(fixed[kind][n] is part for kind in stated for n, part in stated[kind].items())
    return problem if is_same else restated(problem, **fixed)


def _named(unnamed: tuple[Any, ...], named: dict[str, Any], taken: list[str]) -> dict[str, Any]:
    for name in named:
        if name in taken:
            raise DataError(f"The name {name!r} is in use already. Choose another.")
    given: dict[str, Any] = {}
    for part in unnamed:
        letters = type(getattr(part, "constraint", part)).__name__
        stem = "".join(f"_{c.lower()}" if c.isupper() else c for c in letters).lstrip("_")
        stem = "constraint" if isinstance(part, list | tuple) else STEMS.get(stem, stem)
        choices = (stem if k == 1 else f"{stem}{k}" for k in range(1, 10**6))
        given[next(name for name in choices if name not in (*taken, *named, *given))] = part
    return given | named


def _unfinished(fit: Fit, progress: Progress) -> ConvergenceError:
    certificate = fit.certificate
    if progress.expired:
        cause, cure = f"reached the time limit of {progress.time_limit:g} s", "Allow more time"
    else:
        cause, cure = "stalled", "Try another solver"
    return ConvergenceError(
        f"The solver {fit.solver!r} {cause}, with a gap of {certificate.gap:.2g} (allowed: "
        f"{certificate.tol * certificate.n:.2g}) and a violation of {certificate.violation:.2g}. "
        f"{cure}, or a larger tol. The error's `best` holds the best point found.",
        fit,
    )
