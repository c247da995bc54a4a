"""What is saved of a fit."""

from __future__ import annotations

import os
from dataclasses import fields

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit, write
from bivsurv_opt.estimates.groups.blocks import Blocks
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.registry import estimators
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.storage.archive import Record, write_archive
from bivsurv_opt.storage.declarations import declare, declare_in_groups, is_code
from bivsurv_opt.storage.opening import Stored, StoredBlocks
from bivsurv_opt.support.distribution import Distribution, Listed
from bivsurv_opt.support.groups.pooled import Pooled

MOST_COSTS_KEPT = 10**6


@write.register(Fit)
def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """What `Fit.save` does. A fit that was opened is written as it was read."""
    record = fit.optimum.record if isinstance(fit.optimum, Stored | StoredBlocks) else {}
    write_archive(record if "sample" in record else record_of(fit), path)


def record_of(fit: Fit) -> Record:
    """Everything that `bs.load` gives back."""
    problem, optimum = fit.problem, fit.optimum
    if estimators().get(getattr(problem, "method", "")) is not type(problem):
        raise DataError(
            f"{type(problem).__name__} is your own class, and has no method name of its own by "
            'which bs.load could rebuild it. Give it one, as in method = "mine".'
        )
    constraints = {name: _declared(optimum, name) for name in optimum.model.added}
    penalties = {name: declare(penalty, None) for name, penalty in problem.penalties.items()}
    # Reduced costs follow from the other duals, unless the problem cannot be stated again.
    has_code = any(map(is_code, (*constraints.values(), *penalties.values())))
    keep_costs = has_code and fit.certificate.cells <= MOST_COSTS_KEPT
    record = {
        "versions": fit.versions,
        "method": fit.method,
        "options": dict(problem.options),
        "sample": _fields(fit.sample),
        "constraints": constraints,
        "penalties": penalties,
        "margins": _margins(optimum.model),
        "chosen": optimum.model.cells.chosen,
    }
    if not isinstance(optimum, Blocks):
        return record | _solved(optimum, keep_costs) | {"warnings": fit.warnings}
    model = optimum.model
    return record | {
        "warnings": fit.warnings,
        "group_margins": [_margins(each) for each in model.designs.values()],
        "joining": {name: sorted(labels) for name, labels in model.joining.items()},
        "blocks": [
            {"groups": block.labels, "figures": _fields(block.figures)}
            | _solved(block.optimum, keep_costs)
            for block in optimum.blocks
        ],
    }


def _declared(optimum: Optimum, name: str) -> Record:
    constraint = optimum.model.added[name]
    if isinstance(optimum, Blocks) and name not in optimum.model.joining:
        return declare_in_groups(constraint, optimum.rows_by_group(name))
    return declare(constraint, optimum.rows(name))


def _margins(model: Model) -> Record:
    known = model.margins.known if model.sample.kind == "interval" else {}
    return {str(axis): _fields(margin) for axis, margin in known.items()}


def _solved(optimum: Optimum, keep_costs: bool) -> Record:
    """The results of one program."""
    costs = optimum.dual("reduced_cost").reset_index().to_numpy() if keep_costs else None
    return {
        "solver": optimum.solver,
        "certificate": _fields(optimum.certificate),
        "log_likelihood": optimum.log_likelihood,
        "warnings": optimum.warnings,
        "history": np.array(optimum.steps).reshape(-1, 3),
        "mass": _regions(optimum.estimate),
        "activity": {name: _fields(reading) for name, reading in optimum.readings.items()},
        "duals": {
            "total_mass": optimum.dual("total_mass"),
            "observations": optimum.dual("observations").to_numpy(),
            "reduced_cost": costs,
        },
        "proof": _proof(optimum),
    }


def _regions(estimate: Distribution) -> Record | list[Record] | None:
    """The estimate's atoms, or those of each group, if it is made of atoms."""
    if isinstance(estimate, Pooled):
        listed = [_fields(p.atoms) for p in estimate.parts.values() if isinstance(p, Listed)]
        return listed if len(listed) == len(estimate.parts) else None
    return _fields(estimate.atoms) if isinstance(estimate, Listed) else None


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
        "tension": point.tension,
    }


def _fields(value: object) -> Record:
    return {field.name: getattr(value, field.name) for field in fields(value)}  # type: ignore[arg-type]
