"""What every likelihood estimator can do: take constraints, and be solved."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.duals import RESERVED
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods import starts
from bivsurv_opt.likelihoods.fitting import fit_problem
from bivsurv_opt.markup import facts_table
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.model import Model, Statement
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.raw import Raw
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import KIND_IN_WORDS, Kind, Sample, require_kind
from bivsurv_opt.solvers.cvxpy_model import CvxpyModel
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.solving import method_named
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.product_limit import product_limit


class Problem(Model):
    """maximise Σ w log P(box) over the distributions on some cells that meet some constraints.

    A problem never changes: `subject_to` and `penalized` return new ones.

    Attributes:
        sample: The data.
    """

    _kinds: ClassVar[tuple[Kind, ...]] = ("right", "interval")
    _options: dict[str, Any]
    _margins: dict[int, Margin]

    def __init__(self, sample: Sample, **options: Any) -> None:
        require_kind(sample, type(self).__name__, *self._kinds)
        self.__dict__.update(sample=sample, _options=options, _added=Statement({}, {}), _margins={})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A problem cannot be changed. Make a new one.")

    def subject_to(self, *unnamed: Constraint | Raw, **named: Constraint | Raw) -> Self:
        """A new problem with further constraints, which the keywords name.

        A constraint is a comparison of functionals, a `Constraint`, or a function ``lambda m: ...``
        that returns CVXPY constraints. An unnamed one is named after its class.
        """
        given = _named(unnamed, named, [*RESERVED, *self.constraints, *self.penalties])
        for name, constraint in given.items():
            if isinstance(constraint, type | Penalty) or not (
                isinstance(constraint, Constraint) or callable(constraint)
            ):
                raise DataError(
                    f"{name!r} is {constraint!r}, which is not a constraint. Give a comparison "
                    "such as bs.Survival(1, 1) == 0.5, an instance such as bs.Exchangeable(), or "
                    "lambda m: ..."
                )
        return self._stating(replace(self._added, constraints=self._added.constraints | given))

    def penalized(self, *unnamed: Penalty | Raw, **named: Penalty | Raw) -> Self:
        """A new problem with `Entropy`, `Roughness` or a convex ``lambda m: ...`` subtracted."""
        given = _named(unnamed, named, [*RESERVED, *self.constraints, *self.penalties])
        for name, penalty in given.items():
            if isinstance(penalty, type) or not (isinstance(penalty, Penalty) or callable(penalty)):
                raise DataError(
                    f"{name!r} is {penalty!r}, which is not a penalty such as bs.Entropy(0.1)."
                )
        return self._stating(replace(self._added, penalties=self._added.penalties | given))

    def with_sample(self, sample: Sample) -> Self:
        """The same estimator, constraints and penalties on other data."""
        return type(self)(sample, **self._options)._stating(self._added)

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
            time_limit: Seconds, checked between iterations.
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
        return fit_problem(self, solver.lower(), tol, progress, warm_start)

    def to_cvxpy(self) -> Any:
        """The `cvxpy.Problem` on all cells, whose optimal value is the objective.

        Its variable ``counts`` is n times the masses, and its boxes are scaled by a closed form.
        """
        compiled = compile_model(self, self.constraints)
        reference = compiled.program.observed.forward(starts.closed_form_start(compiled))
        return CvxpyModel(compiled.program, np.maximum(reference, 1e-12), in_total=True).problem

    def _margin(self, axis: int) -> Margin:
        if axis not in self._margins:
            sample = self._data
            is_interval = sample.kind == "interval"
            self._margins[axis] = (
                _turnbull(sample, axis) if is_interval else _kaplan_meier(sample, axis)
            )
        return self._margins[axis]

    def _start(self) -> Atoms | None:
        """A closed form that suits this estimator better than the general one."""
        return None

    def _finished(self, atoms: Atoms) -> Atoms:
        """The estimate that the maximiser stands for."""
        return atoms

    def _warnings(self) -> list[str]:
        """What to warn of when solving."""
        if (self.sample.right[: 1 if self.sample.kind == "covariate" else 2] < np.inf).any():
            return []
        return ["No event was seen, so all the mass lies beyond the last censoring time."]

    def _remarks(self) -> list[str]:
        """What the summary should say of the estimator's fitness for these data."""
        return []

    def __repr__(self) -> str:
        added = ", ".join((*self._added.constraints, *self.penalties))
        data = f"{self.sample.n:,} {KIND_IN_WORDS[self.sample.kind]}"
        return f"<{type(self).__name__} on {data}{f', with {added}' if added else ''}>"

    def _repr_html_(self) -> str:
        facts = {"Sample": f"{self.sample.n:,} {KIND_IN_WORDS[self.sample.kind]}"}
        facts |= {name: repr(value) for name, value in self._options.items()}
        for name, part in (self.constraints | self.penalties).items():
            facts[name] = (
                repr(part) if isinstance(part, Constraint | Penalty) else "written in CVXPY"
            )
        return facts_table(f"Problem: {self.method}", facts)


def _named(unnamed: tuple[Any, ...], named: dict[str, Any], taken: list[str]) -> dict[str, Any]:
    for name in named:
        if name in taken:
            raise DataError(f"The name {name!r} is in use already. Choose another.")
    given: dict[str, Any] = {}
    for part in unnamed:
        letters = type(getattr(part, "constraint", part)).__name__
        stem = "".join(f"_{c.lower()}" if c.isupper() else c for c in letters).lstrip("_")
        stem = {"rows": "constraint", "function": "custom"}.get(stem, stem)
        choices = (stem if k == 1 else f"{stem}{k}" for k in range(1, 10**6))
        given[next(name for name in choices if name not in (*taken, *named, *given))] = part
    return given | named


def _kaplan_meier(sample: Sample, axis: int) -> Margin:
    times, survival = product_limit(sample.left[axis], sample.exact[axis], sample.weights)
    mass = -np.diff(np.concatenate(([1], survival, [0])))
    last = sample.left[axis][~sample.exact[axis]].max(initial=-np.inf)
    count = len(times) + bool(not len(times) or last >= times[-1])
    return Margin(np.append(times, last)[:count], np.append(times, np.inf)[:count], mass[:count])


class _OneAxis(Problem):
    method = "turnbull"

    def _warnings(self) -> list[str]:
        return []


def _turnbull(sample: Sample, axis: int) -> Margin:
    """Turnbull's estimate is Campbell's when the other time is constant."""
    left, right = (
        np.array([ends[axis], np.zeros(len(sample))]) for ends in (sample.left, sample.right)
    )
    atoms = _OneAxis(replace(sample, left=left, right=right)).solve(tol=1e-10)._atoms
    return Margin(atoms.left[0], atoms.right[0], atoms.mass)
