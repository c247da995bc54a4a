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
from bivsurv_opt.likelihoods.description import Description
from bivsurv_opt.likelihoods.design import Design, model_of
from bivsurv_opt.likelihoods.exporting import in_cvxpy
from bivsurv_opt.likelihoods.fitting import fit_components
from bivsurv_opt.likelihoods.groups import grouped_model
from bivsurv_opt.likelihoods.registry import register
from bivsurv_opt.likelihoods.sequential import no_feasible_point
from bivsurv_opt.likelihoods.starting import Start, Starts
from bivsurv_opt.likelihoods.thin_risk_sets import up_to_extinction
from bivsurv_opt.modeling.capturing import captured, frozen
from bivsurv_opt.modeling.expressions.view import CvxpyFunction
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.rows import Constraint, as_one
from bivsurv_opt.samples.group_messages import naming
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Kind, Sample, require_kind
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.solving import method_named
from bivsurv_opt.waiting import waiting

Same = TypeVar("Same", bound="Problem")
STEMS = {"comparison": "constraint", "rho_rows": "spearman_rho", "function": "custom"}
STEMS |= {"smooth_rows": "constraint", "joined_rows": "constraint"}
Stated = Constraint | CvxpyFunction | Sequence[Constraint]


class Problem:
    """A maximum-likelihood problem, and the base class of every likelihood estimator.

    It maximises Σ w log P(observation) over the distributions on the estimator's cells that meet
    its constraints. A problem never changes: `subject_to`, `penalized` and `without` return new
    ones. ``print(problem)`` shows the objective and the constraints.

    To define an estimator, subclass this, name its `method`, and override `design`.

    Parameters
    ----------
    sample : Sample
        The data.
    **options
        A subclass's own arguments. They are kept so that the problem can be made again for a
        resample or a saved fit.

    Attributes
    ----------
    method : str
        The estimator's name in summaries and saved fits.
    kinds : tuple of str
        The kinds of sample that the estimator takes.
    most_lifetimes : int
        How many lifetimes a sample may have.
    takes_entry : bool
        Whether a sample may have entry times. By default it is refused.
    sample : Sample
        The data.
    options : mapping
        The estimator's own arguments.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> print(problem.subject_to(registry=bs.Survival(30, 30) == 0.6))
    Campbell on 38 right-censored pairs
    <BLANKLINE>
    maximise
      Σ w_i log P(observation i)
    subject to
      p ≥ 0 and Σ p = 1, where p are the masses of the cells of the estimator
      registry: S(30, 30) = 0.6   [1 row, linear equality]
    """

    method: ClassVar[str]
    kinds: ClassVar[tuple[Kind, ...]] = ("right", "interval")
    most_lifetimes: ClassVar[int] = 2
    takes_entry: ClassVar[bool] = False
    _unsmoothed: ClassVar[int | None] = None  # the first lifetimes, whose curves can fall to 0
    _left_out: Sequence[str]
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
        sample, left_out = up_to_extinction(sample, self._unsmoothed)
        vars(self).update(sample=sample, options=options, _left_out=left_out)

    def design(self) -> Design:
        """State the estimator's cells and its own constraints for this sample.

        A subclass overrides this. The default is Campbell's estimator.

        Returns
        -------
        Design
            What defines the estimator.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> list(bs.Hutson(bs.datasets.load_kidney()).design().constraints)
        ['margin1', 'margin2']
        """
        return Design(constraints=self._own_constraints())

    def _own_constraints(self) -> dict[str, Constraint | CvxpyFunction]:
        """The short way for a subclass to state a design that has only constraints."""
        return {}

    @cached_property
    def model(self) -> Model:
        if not self.sample.groups:
            return model_of(self.design(), self.sample, self._left_out)
        blocks = {label: each.model.whole for label, each in self._parts.items()}
        return grouped_model(self.sample, blocks, self._left_out)

    @cached_property
    def _parts(self) -> dict[str, Self]:
        parts = {}
        for label in self.sample.groups:
            with naming([label]):
                parts[label] = type(self)(self.sample.within(label), **self.options)
                _ = parts[label].model
        return parts

    def within(self, label: Any) -> Self:
        """Take the problem of one group.

        Parameters
        ----------
        label : str
            The group's label.

        Returns
        -------
        Problem
            That group's problem, with the constraints and penalties that hold in each group.
            Constraints that join groups are left out.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> times, events = [1, 4, 2, 3], [1, 1, 1, 1]
        >>> sample = bs.Sample.right_censored(times, events, times, events, group=list("AABB"))
        >>> len(bs.Campbell(sample).within("A").sample)
        2
        """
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
        """Add constraints.

        A constraint is a comparison of functionals, a list of comparisons, an instance of
        `Constraint`, or a function ``lambda m: ...`` that returns CVXPY constraints.

        Parameters
        ----------
        *unnamed : constraint
            Constraints, which are named after their classes.
        **named : constraint
            Constraints, which are named by their keywords. Duals come back under these names.

        Returns
        -------
        Problem
            A new problem.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> problem = bs.Campbell(bs.datasets.load_kidney())
        >>> fit = problem.subject_to(registry=bs.Survival(30, 30) == 0.6).solve()
        >>> round(fit.duals["registry"], 2)
        -18.47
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
        """Subtract convex penalties from the log-likelihood.

        Parameters
        ----------
        *unnamed : Entropy, Roughness or callable
            Penalties, which are named after their classes. A function ``lambda m: ...`` must
            return a convex CVXPY scalar.
        **named : Entropy, Roughness or callable
            Penalties, which are named by their keywords.

        Returns
        -------
        Problem
            A new problem.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Campbell(bs.datasets.load_kidney()).penalized(bs.Entropy(0.1))
        <Campbell on 38 right-censored pairs, with entropy>
        """
        given = _named(unnamed, named, [*RESERVED, *self.constraints, *self.penalties])
        for name, penalty in given.items():
            if isinstance(penalty, type) or not (isinstance(penalty, Penalty) or callable(penalty)):
                raise DataError(
                    f"{name!r} is {penalty!r}, which is not a penalty such as bs.Entropy(0.1)."
                )
        return restated(self, penalties=self.penalties | _captured(given))

    def without(self, *names: str) -> Self:
        """Drop constraints or penalties that were added.

        Parameters
        ----------
        *names : str
            Their names. An estimator's own constraints define it, and cannot be dropped.

        Returns
        -------
        Problem
            A new problem.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> problem = bs.Campbell(bs.datasets.load_kidney())
        >>> both = problem.subject_to(bs.Exchangeable(), registry=bs.Survival(30, 30) == 0.6)
        >>> both.without("registry")
        <Campbell on 38 right-censored pairs, with exchangeable>
        """
        model = self.model
        known = [name for name in (*model.added, *model.penalties) if name not in model.own]
        for name in names:
            if isinstance(name, str) and name in model.own:
                raise DataError(
                    f"{name!r} is part of the estimator {type(self).__name__}, so it cannot be "
                    "dropped. Start from an estimator without it, such as Campbell, and add the "
                    "constraints that you want, such as bs.KaplanMeierMargins(axis=2)."
                )
            if not isinstance(name, str) or name not in known:
                cure = f"Choose from {', '.join(map(repr, known))}." if known else "None was added."
                raise DataError(f"No constraint or penalty is named {name!r}. {cure}")
        added, penalties = (
            {name: part for name, part in parts.items() if name not in names}
            for parts in (model.added, model.penalties)
        )
        return restated(self, added=added, penalties=penalties)

    def with_sample(self, sample: Sample) -> Self:
        """State the same estimator, constraints and penalties on other data.

        Parameters
        ----------
        sample : Sample
            The other data.

        Returns
        -------
        Problem
            A new problem.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(bs.Exchangeable())
        >>> problem.with_sample(bs.datasets.load_diabetic())
        <Campbell on 197 right-censored pairs, with exchangeable>
        """
        fresh = type(self)(sample, **self.options)
        return restated(fresh, added=self.model.added, penalties=self.model.penalties)

    def solve(
        self,
        solver: str = "auto",
        tol: float | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
        warm_start: Estimate | Literal[False] | None = None,
        starts: int = 1,
        random_state: Any = 0,
    ) -> Fit:
        """Find the maximiser, and certify it.

        If several distributions maximise the likelihood, the one of greatest entropy is returned.
        Any CVXPY variables of your own have their `value` set, as after a CVXPY solve.

        Parameters
        ----------
        solver : str, default "auto"
            ``"auto"``, ``"em"``, ``"ecos"``, ``"scs"``, ``"clarabel"``, or any other solver of
            exponential cones that CVXPY has.
        tol : float, optional
            The gap in log-likelihood that is allowed for each observation. The default is 1e-8
            for ``"auto"`` and 1e-5 for the other solvers.
        time_limit : float, optional
            The seconds allowed for all stages together, including any search for a conflict.
        verbose : bool, default False
            Whether to print each iteration to standard error.
        warm_start : Estimate or False, optional
            An estimate or an earlier fit to start from. The default is a closed form. False
            starts from equal masses.
        starts : int, default 1
            The number of starting points, if the problem is not convex. The best result is
            returned, with a warning if the results differ. It has no effect on a convex problem.
        random_state : int or Generator, default 0
            The seed of the starting points after the first.

        Returns
        -------
        Fit
            The estimate, with its certificate and duals.

        Raises
        ------
        InfeasibleError
            If the constraints conflict with each other or with an observation.
        ConvergenceError
            If the solver stalls or runs out of time. The error carries the best point found.
        LimitError
            If the problem is too large.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> bs.Campbell(bs.datasets.load_kidney()).solve().status
        'optimal'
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
        problem, further = _with_values_fixed(self), Starts(starts, random_state)
        try:
            with progress.limiting(), waiting("Solving", wanted=False if verbose else None):
                optimum = fit_components(
                    problem.model, solver.lower(), tol, progress, start, earlier, further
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
        if problem is not self:  # so that a refit of an earlier fit leaves the variables alone
            for variable, value in fit.optimum.variables:
                variable.save_value(value.copy())
        for message in fit.warnings:
            warn(message)
        return fit

    def to_cvxpy(self) -> Any:
        """Write the problem out for CVXPY, to inspect it, change it or solve it yourself.

        Its variable ``counts`` is n times the masses of all cells. Each constraint is separate,
        is in the units in which it was stated, and has its name as its `label`. A function that
        returns several CVXPY constraints gives the same label to each.

        Returns
        -------
        cvxpy.Problem
            A problem whose optimal value is the `objective` of this problem's fit.

        Raises
        ------
        DataError
            If the problem is not convex.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> problem = bs.Campbell(bs.datasets.load_kidney())
        >>> model = problem.subject_to(registry=bs.Survival(30, 30) == 0.6).to_cvxpy()
        >>> [constraint.label for constraint in model.constraints]
        ['observations', 'total_mass', 'registry']
        """
        return in_cvxpy(self.model)

    def __repr__(self) -> str:
        added = ", ".join((*self.model.added, *self.penalties))
        data = self.sample.in_words()
        return f"<{type(self).__name__} on {data}{f', with {added}' if added else ''}>"

    def __str__(self) -> str:
        return self._description().text()

    def _repr_html_(self) -> str:
        return self._description().html()

    def _description(self) -> Description:
        options = ", ".join(f"{k}={v!r}" for k, v in self.options.items() if v is not None)
        title = f"{type(self).__name__}{f'({options})' if options else ''}"
        return Description(f"{title} on {self.sample.in_words()}", self.model)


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
    if not progress.expired and (text := no_feasible_point(fit.optimum)):
        return ConvergenceError(text, fit)
    certificate = fit.certificate
    if progress.expired:
        cause, cure = f"reached the time limit of {progress.time_limit:g} s", "Allow more time"
    else:
        cause = "stalled"
        cure = "Try another solver" if fit.solver == "auto" else "Try solver='auto'"
    worth = ""
    if certificate.violation_worth > certificate.tol * certificate.n:
        worth = (
            "Its small violations add up, and are worth "
            f"{certificate.violation_worth:.2g} in log-likelihood. "
        )
    return ConvergenceError(
        f"The solver {fit.solver!r} {cause}, with a gap of {certificate.gap:.2g} (allowed: "
        f"{certificate.tol * certificate.n:.2g}) and a violation of {certificate.violation:.2g}. "
        f"{worth}{cure}, or a larger tol. The error's `best` holds the best point found.",
        fit,
    )
