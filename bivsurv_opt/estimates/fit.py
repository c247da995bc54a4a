"""The result of a solve."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.estimates import bounds, duals
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.estimates.storage.archive import write_archive
from bivsurv_opt.estimates.storage.records import package_versions, record_of
from bivsurv_opt.estimates.summary_text import Summary, shared_lines
from bivsurv_opt.modeling.functionals import Functional, require_functional
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.certificate import WHOLE, Certificate
from bivsurv_opt.solvers.progress import Step


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate):
    """A maximum-likelihood estimate with its certificate and duals.

    Where many distributions maximise the likelihood, this is the one of greatest entropy, and
    `bounds` gives the range over all of them.

    Attributes:
        problem: The `Problem` that was solved.
        solver: The solver that ran.
        certificate: The proof that no distribution does better.
        log_likelihood: Σ w log P(box): no constant, no penalty, and not divided by n.
        warnings: What was warned of during the solve.
    """

    problem: Any
    solver: str
    certificate: Certificate
    log_likelihood: float = field()  # without which the base class's property is its default
    warnings: tuple[str, ...]
    _regions: Atoms
    _optimum: Optimum
    _steps: tuple[Step, ...] = ()
    _relaxed: Fit | None = None  # the fit before any added constraint, for the next solve to reuse

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self.problem.sample

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.problem.method

    @property
    def _atoms(self) -> Atoms:
        return self._regions

    @property
    def mass(self) -> pd.DataFrame:
        """The regions with mass, by their upper ends: left1, right1, left2, right2, mass."""
        return super().mass.iloc[np.lexsort(self._atoms.right[::-1])].reset_index(drop=True)

    @property
    def status(self) -> str:
        """``"optimal"`` if the certificate holds; ``"uncertified"`` on an error's best point."""
        return "optimal" if self.certificate.holds else "uncertified"

    @property
    def objective(self) -> float:
        """The log-likelihood less the penalties and the price of soft violations."""
        return self.certificate.objective

    @property
    def history(self) -> pd.DataFrame:
        """The solver's iterations: seconds, gap for each observation, and working cells."""
        index = pd.RangeIndex(1, len(self._steps) + 1, name="iteration")
        return pd.DataFrame(list(self._steps), index, list(Step._fields))

    @property
    def _tolerance(self) -> float:
        return max(1e-7, min(100 * self.certificate.error, 1e-4))

    @cached_property
    def _readings(self) -> dict[str, Reading]:
        readings = {name: self._optimum.reading(name) for name in self.problem.constraints}
        return {
            # An interior method leaves a trace of dual on a row that has room.
            name: replace(
                each, dual=np.where(each.active(self._tolerance, self.sample.n), each.dual, 0.0)
            )
            for name, each in readings.items()
        }

    @property
    def duals(self) -> duals.Duals:
        """The dual variables, by the constraints' names; see `Duals`."""
        return duals.Duals(tuple(self.problem.constraints), self._dual)

    def _dual(self, name: str) -> Any:
        if name == "total_mass":
            return self._optimum.prices()[0]
        if name == "observations":
            rows = pd.Index(self.sample.rows, name="row")
            return pd.Series(self._optimum.multipliers(), rows, name="multiplier")
        if name == "reduced_cost":
            return duals.reduced_costs(self._optimum)
        return duals.constraint_dual(self._readings[name])

    def activity(self) -> pd.DataFrame:
        """Each row of each constraint: constraint, at, value, rhs, slack, dual and active."""
        return duals.activity_table(self._readings, self._tolerance, self.sample.n)

    def bounds(self, functional: Functional) -> tuple[Any, Any]:
        """The lowest and the highest value of a functional over all maximisers.

        The range covers both the split of mass between regions and its place within each. It is
        what the data cannot decide, not a confidence interval.

        >>> import bivsurv_opt as bs
        >>> fit = bs.Campbell(bs.datasets.load_skin_grafts()).solve()
        >>> np.round(fit.bounds(bs.Survival(70, 20)), 4)
        array([0.0909, 0.1818])
        """
        lowest = highest = value = self.value(require_functional(functional))
        if not self._is_strictly_penalised:
            lowest, highest = bounds.bounds(self._optimum, functional)
            # The estimate is a maximiser too, though rounding may put it just outside.
            lowest, highest = np.minimum(lowest, value), np.maximum(highest, value)
        return (lowest, highest) if functional.shape else (float(lowest), float(highest))

    @cached_property
    def is_unique(self) -> bool:
        """Whether all maximisers give each region the same mass.

        Even then the data do not say where in a region its mass lies; `bounds` shows that too.
        """
        return self._is_strictly_penalised or bounds.is_unique(self._optimum)

    @property
    def _is_strictly_penalised(self) -> bool:
        """Either built-in penalty leaves one maximiser, on the cells that define it."""
        return any(isinstance(p, Penalty) and p.weight > 0 for p in self.problem.penalties.values())

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python and of the packages with which it was solved."""
        return package_versions()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sample, masses, duals, certificate and constraints to a file, atomically.

        `bs.load` opens it in any later release. A constraint that is code is kept by name only.
        """
        write_archive(record_of(self), path)

    def summary(self) -> Summary:
        """The sample, the certificate, S at the quartiles, and which constraints bind."""
        sections = [
            [f"Fit: {self.method}", *shared_lines(self)],
            self._solve_lines(),
            self._constraint_lines(),
            [f"Warning: {text}" for text in self._cautions()],
        ]
        return Summary("\n\n".join("\n".join(lines) for lines in sections if lines))

    def _cautions(self) -> list[str]:
        return [*self.warnings, *self.problem._remarks()]

    def _solve_lines(self) -> list[str]:
        certificate = self.certificate
        facts = {
            "Status": self.status,
            "Solver": self.solver,
            "Cells": f"{certificate.cells:,}, of which {len(self._atoms.mass):,} have mass",
            "Log-likelihood": f"{self.log_likelihood:z.6f}",
        }
        if abs(self.objective - self.log_likelihood) > 1e-6:
            facts["Objective"] = f"{self.objective:.6f}, after penalties"
        facts["Gap"] = f"{certificate.gap:z.1e} (allowed: {certificate.tol * certificate.n:.1e})"
        if certificate.covers != WHOLE:
            facts["Certified for"] = certificate.covers
        return [f"{name + ':':<16}{text}" for name, text in facts.items()]

    def _constraint_lines(self) -> list[str]:
        words = (
            duals.in_words(*item, self._tolerance, self.sample.n) for item in self._readings.items()
        )
        return ["Constraints:", *(f"  {line}" for line in words)] if self._readings else []

    def __repr__(self) -> str:
        return f"<Fit: {self.method}, {self.status}, log-likelihood {self.log_likelihood:z.6f}>"
