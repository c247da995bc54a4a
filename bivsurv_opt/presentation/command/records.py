"""Results as strict JSON, which has no NaN or infinity."""

import json
import math
from typing import Any

import pandas as pd

from bivsurv_opt.errors import LimitError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.presentation.command.estimating import Outcome
from bivsurv_opt.presentation.command.prices import duals_record
from bivsurv_opt.presentation.findings import Findings
from bivsurv_opt.presentation.points import TIME_COLUMNS
from bivsurv_opt.support.illness.mixture import PathMixture
from bivsurv_opt.support.splines.mixture import SplineMixture


def record(outcome: Outcome[Estimate], free: float | None) -> dict[str, Any]:
    """method, solver, n, log_likelihood and gap; under constraints, their duals and cost too.

    `free` is the log-likelihood without the constraints that the user added.
    """
    estimate = outcome.estimate
    fit = estimate if isinstance(estimate, Fit) else None
    facts: dict[str, Any] = {
        "method": estimate.method,
        "solver": fit and fit.solver,
        "n": estimate.sample.n,
        "log_likelihood": _log_likelihood(estimate),
        "gap": fit and fit.certificate.gap,
    }
    if fit and fit.status != "optimal":
        facts["status"] = fit.status
    if population := estimate.sample.population():
        facts["population"] = population
    if outcome.reason:
        facts["reason"] = outcome.reason
    if fit and (covers := fit.problem.model.cells.facts().get("Optimal for")):
        facts["optimal_for"] = covers
    if groups := estimate.sample.groups:
        facts["groups"] = {label: _group_record(estimate[label]) for label in groups}
    else:
        facts |= _model_record(estimate)
    if fit and fit.problem.constraints:
        facts["duals"] = duals_record(fit)
    if fit and free is not None:
        facts["cost"] = free - fit.log_likelihood
    return facts


def _group_record(part: Estimate) -> dict[str, Any]:
    return {"n": part.sample.n, "log_likelihood": _log_likelihood(part)} | _model_record(part)


def _model_record(estimate: Estimate) -> dict[str, Any]:
    """The size of a model that has one."""
    if isinstance(distribution := estimate.distribution, PathMixture):
        return {"strata": distribution.paths.diagonal}
    if isinstance(distribution, SplineMixture):
        return {"size": len(distribution.mass)}
    return {}


def _log_likelihood(estimate: Estimate) -> float | None:
    if isinstance(estimate, Fit):
        return estimate.log_likelihood
    try:
        return None if estimate.negative_mass else estimate.log_likelihood
    except LimitError as error:
        warn(f"The log-likelihood was not computed. {error}")
        return None


def say_record(outcome: Outcome[Estimate], findings: Findings, free: float | None) -> None:
    """Print an estimate's record with its values, and the count of replicates if there are any."""
    facts = record(outcome, free) | _values(findings, findings.at, findings.states)
    if findings.groups:
        at, states = findings.at_by_key, findings.states_by_key
        for label, own in facts["groups"].items():
            own |= _values(findings, at[label], states.get(label))
        facts["differences"] = [
            each._asdict() | _values(findings, at[each], states.get(each))
            for each in findings.contrasts
        ]
    if (draws := findings.draws) is not None:
        facts |= {"resamples": draws.n_resamples, "failed": draws.n_failed}
    say_json(facts)


def _values(findings: Findings, at: pd.DataFrame, states: pd.DataFrame | None) -> dict[str, Any]:
    values: dict[str, Any] = {"at": at if findings.wants_points else []}
    return values if states is None else values | {"states": states}


def say_json(facts: dict[str, Any]) -> None:
    """Print one object on one line, with each table as a list of its rows."""
    print(json.dumps(_strict(facts), allow_nan=False))


def _strict(value: Any, key: str = "") -> Any:
    if isinstance(value, pd.DataFrame):
        return _strict(
            (value.reset_index() if any(value.index.names) else value).to_dict("records")
        )
    if isinstance(value, dict):
        return {name: _strict(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each, key) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if math.isinf(value) and key in TIME_COLUMNS else None
    return None if value is pd.NA else value
