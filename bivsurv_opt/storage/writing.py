"""What is saved of a fit."""

from __future__ import annotations

import os
from dataclasses import fields

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit, write
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.registry import ESTIMATORS
from bivsurv_opt.storage.archive import Record, write_archive
from bivsurv_opt.storage.declarations import declare, is_code
from bivsurv_opt.storage.opening import Stored
from bivsurv_opt.support.distribution import Listed

MOST_COSTS_KEPT = 10**6


@write.register(Fit)
def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """What `Fit.save` does. A fit that was opened is written as it was read."""
    write_archive(fit.optimum.record if isinstance(fit.optimum, Stored) else record_of(fit), path)


def record_of(fit: Fit) -> Record:
    """Everything that `bs.load` gives back."""
    problem, optimum = fit.problem, fit.optimum
    if ESTIMATORS.get(getattr(problem, "method", "")) is not type(problem):
        raise DataError(
            f"{type(problem).__name__} is your own class, and has no method name of its own by "
            'which bs.load could rebuild it. Give it one, as in method = "mine".'
        )
    constraints = {name: declare(c, optimum.rows(name)) for name, c in optimum.model.added.items()}
    penalties = {name: declare(penalty, None) for name, penalty in problem.penalties.items()}
    # Reduced costs follow from the other duals, unless the problem cannot be stated again.
    has_code = any(map(is_code, (*constraints.values(), *penalties.values())))
    keep_costs = has_code and fit.certificate.cells <= MOST_COSTS_KEPT
    return {
        "versions": fit.versions,
        "method": fit.method,
        "options": dict(problem.options),
        "sample": _fields(fit.sample),
        "constraints": constraints,
        "penalties": penalties,
        "margins": {
            str(axis): _fields(m)
            for axis, m in optimum.model.margins.known.items()
            if fit.sample.kind == "interval"
        },
        "solver": fit.solver,
        "certificate": _fields(fit.certificate),
        "log_likelihood": fit.log_likelihood,
        "warnings": fit.warnings,
        "history": np.array(optimum.steps).reshape(-1, 3),
        "chosen": optimum.model.cells.chosen,
        "mass": _fields(optimum.estimate.atoms) if isinstance(optimum.estimate, Listed) else None,
        "activity": {name: _fields(reading) for name, reading in optimum.readings.items()},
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
        "points": support.names(held),
        "mass": point.mass[held],
        "rates": (point.multipliers / compiled.program.weights)[support.box_of],
        "total_mass": point.duals[0],
        "duals": optimum.row_duals,
        "subgradient": point.subgradient,
    }


def _fields(value: object) -> Record:
    return {field.name: getattr(value, field.name) for field in fields(value)}  # type: ignore[arg-type]
