"""Opening a saved fit, and checking it again without a solver."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.estimates.duals import cost_table
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.optimum import Optimum, mass_on
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.estimates.storage.archive import Record, damaged, read_archive, write_archive
from bivsurv_opt.estimates.storage.declarations import restate
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.likelihoods.hutson import Hutson
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.ren import Ren
from bivsurv_opt.likelihoods.repaired import Repaired
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.model import Statement
from bivsurv_opt.modeling.program import Point
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.certificate import Certificate
from bivsurv_opt.solvers.curved import certify_any
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.support.grid import Margin

ESTIMATORS: dict[str, Any] = {each.method: each for each in (Campbell, Hutson, Ren, Repaired)}
AGREEMENT = 1e-9  # between a stored number and the same computed again, for each observation

Path = str | os.PathLike[str]


def load(path: Path) -> Fit:
    """Open a file that `Fit.save` wrote, in this release or any earlier one.

    Raises:
        DataError: The file is missing, damaged, altered or of a newer format.
    """
    with _blaming(path):
        return _Loaded(read_archive(path))


def verify(path: Path) -> Certificate:
    """Compute a saved fit's certificate again from its sample, masses and duals, with no solver.

    Raises:
        DataError: The file cannot be opened, its numbers contradict each other, or it has a
            constraint that was code.
    """
    stored = load(path)
    with _blaming(path):
        optimum, claimed = stored._optimum, stored.certificate
        certificate = certify_any(optimum.compiled.program, optimum.point, claimed.tol)
        atoms = stored.problem._finished(optimum.atoms)
        again = Fit(
            stored.problem, stored.solver, certificate, optimum.log_likelihood, (), atoms, optimum
        )
        for what, (first, second) in _claims(stored, again).items():
            scale = AGREEMENT * (1 if what == "masses" else certificate.n)
            if np.shape(first) != np.shape(second) or not np.allclose(
                first, second, AGREEMENT, scale
            ):
                raise damaged(path, f"it was altered, for its {what} do not follow from the rest")
        if unmet := optimum.unmet(claimed.tol):
            raise damaged(path, f"it was altered, for its masses break {unmet[0]!r}")
    return certificate


def _claims(stored: Fit, again: Fit) -> dict[str, list[Any]]:
    """What a file states, beside what its proof gives."""
    both = stored, again
    return {
        "masses": [fit._atoms.to_frame().to_numpy() for fit in both],
        "log-likelihood and certificate": [
            (fit.log_likelihood, fit.certificate.objective, fit.certificate.bound) for fit in both
        ],
        "duals": [
            np.hstack([fit.duals[name] for name in fit.duals if name != "reduced_cost"])
            for fit in both
        ],
    }


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """A file that passes its checksum and still makes no sense was put together wrongly."""
    try:
        yield
    except BivsurvError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, EOFError) as error:
        raise damaged(path, f"its record is incomplete ({error!r})") from error


class _Loaded(Fit):
    """A fit that answers from its file, and compiles its problem only if more is asked."""

    _record: Record

    def __init__(self, record: Record) -> None:
        self.__dict__.update(
            problem=_problem(record),
            solver=record["solver"],
            certificate=Certificate(**record["certificate"]),
            log_likelihood=record["log_likelihood"],
            warnings=tuple(record["warnings"]),
            _regions=Atoms(**record["mass"]),
            _steps=tuple(
                Step(seconds, gap, int(cells)) for seconds, gap, cells in record["history"]
            ),
            _readings={name: Reading(**fields) for name, fields in record["activity"].items()},
            _record=record,
        )

    @property
    def versions(self) -> dict[str, str]:
        return dict(self._record["versions"])

    def save(self, path: Path) -> None:
        write_archive(self._record, path)

    def _dual(self, name: str) -> Any:
        stored = self._record["duals"].get(name)
        if stored is None:
            return super()._dual(name)
        if name == "observations":
            return pd.Series(
                stored, pd.Index(self.sample.rows, name="row"), name="multiplier", copy=True
            )
        if name == "reduced_cost":
            return cost_table(Atoms(stored[:, 0:4:2].T, stored[:, 1:4:2].T, stored[:, 4]))
        return stored

    @cached_property
    def _optimum(self) -> Optimum:
        proof = self._record["proof"]
        compiled = compile_model(self.problem, proof["imposed"])
        program, box_of = compiled.program, compiled.support.layout.box_of
        mass = mass_on(compiled.support, Atoms(proof["points"], proof["points"], proof["mass"]))
        if not np.array_equal(mass[mass != 0], proof["mass"]):
            raise DataError("The file was altered: its masses are negative or lie off the cells.")
        multipliers = np.empty(len(program.weights))
        multipliers[box_of] = proof["rates"]
        duals = [(proof["duals"][name] * f.unit)[f.kept] for name, f in compiled.families.items()]
        point = Point(
            mass,
            multipliers * program.weights,
            np.hstack([proof["total_mass"], *duals]),
            subgradient=proof["subgradient"],
        )
        return Optimum(self.problem, compiled, point)


def _problem(record: Record) -> Problem:
    texts = {name: tuple(record["sample"][name]) for name in ("names", "notes")}
    sample = Sample(**record["sample"] | texts)
    ends = np.array([sample.left, sample.right])
    if (
        ends.shape != (2, 2, len(sample))
        or not (ends[0] <= ends[1]).all()
        or not sample.weights.min() > 0
    ):
        raise ValueError("the sample's rows are not intervals with positive weights")
    problem = ESTIMATORS[record["method"]](sample, **record["options"])
    problem._margins.update(
        {int(axis): Margin(**fields) for axis, fields in record["margins"].items()}
    )
    parts = (
        {name: restate(name, each) for name, each in record[kind].items()}
        for kind in ("constraints", "penalties")
    )
    return problem._stating(Statement(*parts))
