"""What is saved of a fit."""

from __future__ import annotations

import os

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.estimates.fit import Fit, write
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.registry import estimators
from bivsurv_opt.modeling.blocks import Block
from bivsurv_opt.storage.archive import Record, write_archive
from bivsurv_opt.storage.declarations import (
    CODE,
    Unsaved,
    declare,
    declare_in_blocks,
    fields_of,
    is_code,
)
from bivsurv_opt.storage.proofs import SavedProof, proof_record
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.terms import in_block

MOST_COSTS_KEPT = 10**6


@write.register(Fit)
def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """What `Fit.save` does. A fit that was opened is written as it was read."""
    record = dict(fit.optimum.record or {})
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
    model = optimum.model
    return {
        "versions": fit.versions,
        "method": fit.method,
        "options": dict(problem.options),
        "sample": fields_of(fit.sample),
        "constraints": constraints,
        "penalties": penalties,
        "joining": {name: sorted(labels) for name, labels in model.joining.items()},
        "margins": _margins(model.whole),
        "group_margins": [_margins(model.blocks[label]) for label in fit.groups],
        "chosen": model.cells.chosen,
        "warnings": fit.warnings,
        "dual_warnings": fit.dual_warnings,
        "components": [
            _solved(component, keep_costs) | {"groups": labels}
            for labels, component in optimum.components.items()
        ],
    }


def _declared(optimum: Optimum, name: str) -> Record:
    constraint = optimum.model.added[name]
    if isinstance(constraint, Unsaved):
        return CODE
    if name in optimum.model.joining:
        return declare(constraint, optimum.rows(name))
    return declare_in_blocks(constraint, optimum.block_rows(name))


def _margins(block: Block) -> Record:
    known = block.margins.known if block.sample.kind == "interval" else {}
    return {str(axis): fields_of(margin) for axis, margin in known.items()}


def _solved(component: Component, keep_costs: bool) -> Record:
    """The results of one program."""
    if isinstance(component.proof, SavedProof):
        return component.proof.record
    costs = component.reduced_costs.to_frame().to_numpy() if keep_costs else None
    estimates = [in_block(component.estimate, label) for label in component.model.blocks]
    is_listed = all(isinstance(each, DiscreteDistribution) for each in estimates)
    return {
        "solver": component.solver,
        "certificate": fields_of(component.certificate),
        "log_likelihood": component.log_likelihood,
        "warnings": component.warnings,
        "history": np.array(component.steps).reshape(-1, 3),
        "mass": [fields_of(each.atoms) for each in estimates] if is_listed else None,
        "held": component.held,
        "figures": fields_of(component.figures),
        "activity": {name: fields_of(activity) for name, activity in component.activities.items()},
        "duals": {"observations": component.multipliers, "reduced_cost": costs},
        "proof": proof_record(component),
    }
