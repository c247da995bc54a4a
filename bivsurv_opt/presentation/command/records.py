"""Results as strict JSON, which has no NaN or infinity."""

import json
import math
from typing import Any

import pandas as pd

from bivsurv_opt.errors import LimitError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.sieve import Sieve
from bivsurv_opt.presentation.command.estimating import Outcome
from bivsurv_opt.presentation.command.prices import duals_record
from bivsurv_opt.presentation.findings import Findings
from bivsurv_opt.support.illness.mixture import PathMixture

_COORDINATES = ("s", "t", "time")  # whose infinities mean something, and so are kept as text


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
        "log_likelihood": fit.log_likelihood if fit else _log_likelihood(estimate),
        "gap": fit and fit.certificate.gap,
    }
    if outcome.reason:
        facts["reason"] = outcome.reason
    facts |= _model_record(estimate)
    if fit and fit.problem.constraints:
        facts["duals"] = duals_record(fit)
    if fit and free is not None:
        facts["cost"] = free - fit.log_likelihood
    return facts


def _model_record(estimate: Estimate) -> dict[str, Any]:
    """The size of a model that has one, for which alone the certificate holds."""
    if isinstance(distribution := estimate.distribution, PathMixture):
        return {"strata": distribution.paths.diagonal}
    if isinstance(estimate, Fit) and isinstance(estimate.problem, Sieve):
        covers = estimate.problem.model.cells.facts()["Optimal for"]
        return {"size": estimate.problem.size, "optimal_for": covers}
    return {}


def _log_likelihood(closed_form: Estimate) -> float | None:
    try:
        return None if closed_form.negative_mass else closed_form.log_likelihood
    except LimitError as error:
        warn(f"The log-likelihood was not computed. {error}")
        return None


def say_record(outcome: Outcome[Estimate], findings: Findings, free: float | None) -> None:
    """Print an estimate's record with its values, and the count of replicates if there are any."""
    facts = record(outcome, free)
    facts["at"] = findings.at if findings.wants_points else []
    if findings.states is not None:
        facts["states"] = findings.states
    if (draws := findings.draws) is not None:
        facts |= {"resamples": draws.n_resamples, "failed": draws.n_failed}
    say_json(facts)


def say_json(facts: dict[str, Any]) -> None:
    """Print one object on one line, with each table as a list of its rows."""
    print(json.dumps(_strict(facts), allow_nan=False))


def _strict(value: Any, key: str = "") -> Any:
    if isinstance(value, pd.DataFrame):
        return _strict((value.reset_index() if value.index.name else value).to_dict("records"))
    if isinstance(value, dict):
        return {name: _strict(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each, key) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if key in _COORDINATES else None
    return value
