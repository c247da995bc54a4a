"""What is saved of a fit. Cells are named by their times, never by their place in a program."""

from __future__ import annotations

import platform
from dataclasses import fields
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.storage.archive import Record
from bivsurv_opt.estimates.storage.declarations import declare, is_code

if TYPE_CHECKING:
    from bivsurv_opt.estimates.fit import Fit
    from bivsurv_opt.estimates.optimum import Optimum

PACKAGES = ("bivsurv-opt", "numpy", "scipy", "numba", "cvxpy", "clarabel", "ecos", "scs")
MOST_COSTS_KEPT = 10**6


def record_of(fit: Fit) -> Record:
    """Everything that `bs.load` gives back."""
    problem, optimum = fit.problem, fit._optimum
    if not type(problem).__module__.startswith("bivsurv_opt."):
        raise DataError(
            f"{type(problem).__name__} is your own class, so bs.load could not rebuild it. State "
            "the problem as a built-in estimator with constraints, and save that fit."
        )
    constraints = {
        name: declare(c, optimum.rows(name)) for name, c in problem._added.constraints.items()
    }
    penalties = {name: declare(penalty, None) for name, penalty in problem.penalties.items()}
    # Reduced costs follow from the other duals, unless the problem cannot be stated again.
    has_code = any(map(is_code, (*constraints.values(), *penalties.values())))
    keep_costs = has_code and fit.certificate.cells <= MOST_COSTS_KEPT
    return {
        "versions": fit.versions,
        "method": fit.method,
        "options": problem._options,
        "sample": _fields(fit.sample),
        "constraints": constraints,
        "penalties": penalties,
        "margins": {
            str(axis): _fields(m)
            for axis, m in problem._margins.items()
            if fit.sample.kind == "interval"
        },
        "solver": fit.solver,
        "certificate": _fields(fit.certificate),
        "log_likelihood": fit.log_likelihood,
        "warnings": fit.warnings,
        "history": np.array(fit._steps).reshape(-1, 3),
        "mass": _fields(fit._atoms),
        "activity": {name: _fields(reading) for name, reading in fit._readings.items()},
        "duals": {
            "total_mass": fit.duals["total_mass"],
            "observations": fit.duals["observations"].to_numpy(),
            "reduced_cost": fit.duals["reduced_cost"].reset_index().to_numpy()
            if keep_costs
            else None,
        },
        "proof": _proof(optimum),
    }


def _proof(optimum: Optimum) -> Record:
    """The solver's own numbers, from which the certificate can be computed again."""
    compiled, point = optimum.compiled, optimum.point
    support, held = compiled.support, point.mass.nonzero()[0]
    return {
        "imposed": compiled.names,
        "points": support.layout.points(support.cells.take(held)),
        "mass": point.mass[held],
        "rates": (point.multipliers / compiled.program.weights)[support.layout.box_of],
        "total_mass": point.duals[0],
        "duals": optimum.row_duals,
        "subgradient": point.subgradient,
    }


def _fields(value: object) -> Record:
    return {field.name: getattr(value, field.name) for field in fields(value)}  # type: ignore[arg-type]


def package_versions() -> dict[str, str]:
    """Python and the installed packages that a solve may use."""
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
