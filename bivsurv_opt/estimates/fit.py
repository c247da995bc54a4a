"""The result of a solve."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property, singledispatch
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.discovery import import_folder
from bivsurv_opt.estimates import bounds, duals, ranges, sensitivity
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.estimates.summary_text import Summary, shared_lines, status_lines
from bivsurv_opt.modeling.quantities import Quantity, require_quantity
from bivsurv_opt.modeling.ranks import SpearmanRho
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import WHOLE, Certificate
from bivsurv_opt.support.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate):
    """A maximum-likelihood estimate with its certificate and duals, as `Problem.solve` returns it.

    If several distributions maximise the likelihood, this is the one of greatest entropy, and
    `bounds` gives the range over all of them.

    Attributes
    ----------
    problem : Problem
        The problem that was solved.
    solver : str
        The solver that ran.
    certificate : Certificate
        The bound that shows how much better any other distribution could be.
    log_likelihood : float
        Σ w log P(observation). It has no constant and no penalty, and is not divided by n.
    warnings : tuple of str
        The warnings that the solve gave.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> print(fit.status, fit.survival(30, 30).round(4))
    optimal 0.4726
    """

    problem: Any
    solver: str
    certificate: Certificate
    log_likelihood: float = field()  # without which the base class's property is its default
    warnings: tuple[str, ...]
    optimum: Optimum

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        """The data."""
        return self.problem.sample

    @property
    def method(self) -> str:  # type: ignore[override]
        """The name of the estimator."""
        return self.problem.method

    @property
    def distribution(self) -> Distribution:
        return self.optimum.estimate

    @property
    def mass(self) -> pd.DataFrame:
        """The regions with mass, by their upper ends: left1, right1, left2, right2, mass."""
        return super().mass if self.groups else _in_order(super().mass, self.distribution)

    def __getitem__(self, label: Any) -> Fit | JoinedGroup:
        """One group's estimate: a whole `Fit`, unless a constraint speaks of that group."""
        label = known_label(label, self.groups)
        alone = self.optimum.within(label)
        return (
            JoinedGroup(self, label) if alone is None else fit_of(self.problem.within(label), alone)
        )

    @property
    def status(self) -> str:
        """What the certificate proves.

        It is ``"optimal"`` if no distribution does better. It is ``"stationary"`` if the problem
        is not convex and no small change does better. The best point that a `ConvergenceError`
        carries is ``"uncertified"``.
        """
        if not self.certificate.holds:
            return "uncertified"
        return "stationary" if self.certificate.is_local else "optimal"

    @property
    def objective(self) -> float:
        """The log-likelihood less the penalties and the price of soft violations."""
        return self.certificate.objective

    @property
    def history(self) -> pd.DataFrame:
        """The solver's iterations: seconds, gap for each observation, and working cells."""
        index = pd.RangeIndex(1, len(self.optimum.steps) + 1, name="iteration")
        return pd.DataFrame(list(self.optimum.steps), index, list(Step._fields))

    @property
    def duals(self) -> duals.Duals:
        """The dual variables, by the constraints' names; see `Duals`."""
        return duals.Duals(tuple(self.problem.constraints), self.optimum.dual)

    @property
    def variables(self) -> dict[str, Any]:
        """The values of the CVXPY variables that your constraints and penalties made, by name.

        A later solve changes a variable's own `value`, but not these. A loaded fit has none.
        """
        found: dict[str, Any] = {}
        for variable, value in self.optimum.variables:
            names = (f"{variable.name()}{k if k > 1 else ''}" for k in count(1))
            found[next(name for name in names if name not in found)] = value.copy()[()]
        return found

    def activity(self) -> pd.DataFrame:
        """Tabulate the state of every row of every constraint.

        Returns
        -------
        DataFrame
            The columns are `constraint`, `at` (the row's label), `value`, `rhs`, `slack`, `dual`
            and `active`. The slack is the room left, and is negative if a soft row is violated.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> floor = bs.Survival([30, 60], [30, 60]) >= [0.6, 0.1]
        >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(floor=floor).solve()
        >>> fit.activity()["active"].tolist()
        [True, False]
        """
        return duals.activity_table(self.optimum.activities, self.optimum.tolerance, self.sample.n)

    def sensitivity(self, name: str) -> pd.DataFrame:
        """Find the slopes of the optimum on each side of each right-hand side of a constraint.

        Where the two slopes of a row agree, its dual is unique. Where they differ, the optimum has
        a kink. Every number between them is then a valid dual, and solvers may report different
        ones, but the slopes do not depend on the solver.

        Parameters
        ----------
        name : str
            The name of a constraint.

        Returns
        -------
        DataFrame
            A row for each row of the constraint. `at` is its label and `dual` its reported dual.
            `slope_below` and `slope_above` are the slopes of the optimal objective as that one
            right-hand side is lowered and raised. If lowering it leaves no solution,
            `slope_below` is infinite. If raising it does, `slope_above` is minus infinity.

        Examples
        --------
        Two constraints say the same here, so relaxing either one alone gains nothing.

        >>> import bivsurv_opt as bs
        >>> floor = bs.Survival(30, 30) >= 0.6
        >>> fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(a=floor, b=floor).solve()
        >>> fit.sensitivity("a")[["slope_below", "slope_above"]].round(2)
           slope_below  slope_above
        0          0.0       -18.47
        """
        return sensitivity.sensitivity_table(self.optimum, name)

    @cached_property
    def dual_warnings(self) -> dict[str, str]:
        """A warning for each added constraint whose duals are not unique, by its name."""
        if (saved := (self.optimum.record or {}).get("dual_warnings")) is not None:
            return dict(saved)
        return sensitivity.dual_warnings(self.optimum, list(self.optimum.model.added))

    def bounds(self, functional: Quantity) -> tuple[Any, Any]:
        """Find the lowest and the highest value of a functional over all maximisers.

        The range covers both the split of mass between regions and its place within each region.
        It shows what the data cannot decide, and is not a confidence interval.

        Parameters
        ----------
        functional : Functional or other quantity
            For example a `Survival`, a ratio or a `Quantile`. The range of a ratio is over the
            maximisers at which it is defined, and is NaN if there are none.

        Returns
        -------
        lowest, highest : float or ndarray
            The two ends, in the shape of the functional.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> fit = bs.Campbell(bs.datasets.load_skin_grafts()).solve()
        >>> np.round(fit.bounds(bs.Survival(70, 20)), 4)
        array([0.0909, 0.1818])
        """
        if isinstance(functional, SpearmanRho):
            functional = functional.linear(self.optimum.grid)
        value = self.value(require_quantity(functional))
        lowest, highest = ranges.range_of(self.optimum, functional)
        # The estimate is a maximiser too, though rounding may put it just outside.
        lowest, highest = np.fmin(lowest, value), np.fmax(highest, value)
        return (lowest, highest) if functional.shape else (float(lowest), float(highest))

    @cached_property
    def is_unique(self) -> bool:
        """Whether all maximisers give each region the same mass.

        Even then the data do not say where in a region its mass lies; `bounds` shows that too.
        """
        return bounds.is_unique(self.optimum)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python and of the packages with which it was solved."""
        return self.optimum.versions

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sample, masses, duals, certificate and constraints to a file, atomically.

        `bs.load` opens the file in any later release. Code is never saved, so a constraint that is
        a function is kept only by its name and its duals.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import bivsurv_opt as bs
        >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(path := pathlib.Path(folder, "kidney.fit"))
        ...     print(bs.load(path).log_likelihood == fit.log_likelihood)
        True
        """
        import_folder("storage")  # which registers `write`
        write(self, path)

    def summary(self, duals: bool = False) -> Summary:
        """Describe the sample, the certificate, the estimate and the constraints that bind.

        It warns of any constraint whose duals it shows, if they are not unique.

        Parameters
        ----------
        duals : bool, default False
            Whether to describe the estimator's own constraints too, which are otherwise only named.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> print(bs.Campbell(bs.datasets.load_kidney()).solve().summary())
        Fit: campbell
        Sample: 38 right-censored pairs
        ...
        """
        sections = [
            [f"Fit: {self.method}", *shared_lines(self.distribution, self.sample)],
            self._solve_lines(),
            self._constraint_lines(duals),
            [f"Warning: {text}" for text in self.optimum.cautions()],
        ]
        return Summary("\n\n".join("\n".join(lines) for lines in sections if lines))

    def _solve_lines(self) -> list[str]:
        certificate = self.certificate
        facts = {
            "Status": self.status,
            "Solver": self.solver,
            "Cells": f"{certificate.cells:,}, of which {self.optimum.held:,} have mass",
            **self.optimum.model.cells.facts(),
            "Log-likelihood": f"{self.log_likelihood:z.6f}",
        }
        if abs(self.objective - self.log_likelihood) > 1e-6:
            facts["Objective"] = f"{self.objective:.6f}, after penalties"
        facts["Gap"] = f"{certificate.gap:z.1e} (allowed: {certificate.tol * certificate.n:.1e})"
        if certificate.covers != WHOLE:
            facts["Certified for"] = certificate.covers
        lines = [f"{name + ':':<16}{text}" for name, text in facts.items()]
        return [*lines, *status_lines(self.status)]

    def _constraint_lines(self, of_own: bool) -> list[str]:
        model = self.optimum.model
        named = [] if of_own else [name for name in model.own if name not in model.added]
        words = [f"  {self.optimum.in_words(n)}" for n in model.constraints if n not in named]
        own = f"The estimator's own constraints: {', '.join(named)}. Their duals are in fit.duals."
        shown = [name for name in model.own if name not in (*named, *model.added)]
        doubts = sensitivity.dual_warnings(self.optimum, shown) | self.dual_warnings
        words += [f"Warning: {text}" for text in doubts.values()]
        return [*([own] if named else []), *(["Constraints:", *words] if words else [])]

    def __repr__(self) -> str:
        return f"<Fit: {self.method}, {self.status}, log-likelihood {self.log_likelihood:z.6f}>"


@dataclass(frozen=True, eq=False, repr=False)
class JoinedGroup(Estimate):
    """One group of a fit whose constraints speak of it. The certificate and the duals are those
    of the `whole`."""

    whole: Fit
    label: str

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self.whole.sample.within(self.label)

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.whole.method

    @property
    def distribution(self) -> Distribution:
        return self.whole.distribution.within(self.label)

    @property
    def mass(self) -> pd.DataFrame:
        return _in_order(super().mass, self.distribution)

    @property
    def log_likelihood(self) -> float:
        """The group's part of the whole fit's."""
        return float(self.whole.optimum.by_block(attrgetter("figures.log_likelihood"))[self.label])

    def bounds(self, functional: Quantity) -> tuple[Any, Any]:
        """The range of a functional within the group, over the maximisers of the whole."""
        return self.whole.bounds(require_quantity(functional).within(self.label))


def _in_order(table: pd.DataFrame, distribution: Distribution) -> pd.DataFrame:
    return table.iloc[np.lexsort(distribution.atoms.right[::-1])].reset_index(drop=True)


def fit_of(problem: Any, optimum: Optimum) -> Fit:
    """An optimum as users see it."""
    found = optimum.solver, optimum.certificate, optimum.log_likelihood, optimum.warnings
    return Fit(problem, *found, optimum)


@singledispatch
def write(fit: object, path: str | os.PathLike[str]) -> None:
    """Save a fit. The storage layer, which alone knows the format, registers the way."""
    raise TypeError(f"A {type(fit).__name__} cannot be saved.")
