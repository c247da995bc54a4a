"""Linear forms and smooth functions of them, as plain records."""

from __future__ import annotations

from dataclasses import asdict
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.modeling.declarable import declarable_class
from bivsurv_opt.modeling.derivatives import RULES
from bivsurv_opt.modeling.forms import Form, Integral
from bivsurv_opt.modeling.functionals import Combination
from bivsurv_opt.modeling.ranks import KendallTau, SpearmanRho
from bivsurv_opt.modeling.smooth import LINEAR, SmoothFunction, Step, assembled
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.support.limits import require_memory
from bivsurv_opt.support.terms import Terms

CORRELATIONS = {kind.__name__: kind for kind in (KendallTau, SpearmanRho)}


def can_be_kept(quantity: Any) -> bool:
    """Whether a form or a smooth function is free of the user's own code."""
    forms = [each for each in _steps(quantity) if isinstance(each, Form)]
    kinds = (type(part.integrand) for form in forms for part in form.integrals)
    return all(declarable_class(kind.__name__) is kind for kind in kinds)


def form_record(form: Form) -> Record:
    """The record of a form that `can_be_kept`."""
    means = [
        asdict(part.integrand)  # type: ignore[call-overload]
        | {"type": type(part.integrand).__name__, "scale": part.scale, "group": part.group}
        for part in form.integrals
    ]
    return {"terms": vars(form.terms), "constant": form.constant, "means": means}


def form_of(record: Record) -> Form:
    """The form of a record."""
    means = tuple(_integral(**mean) for mean in record["means"])
    return Form(Terms(**record["terms"]), np.asarray(record["constant"]), means)


def _integral(type: str, scale: Any, group: str, **arguments: Any) -> Integral:
    return Integral(declarable_class(type)(**arguments), np.asarray(scale), group)


def function_record(quantity: Any) -> Record:
    """A smooth function as a list of inputs and operations, each on the results of earlier ones."""
    return {"text": quantity.text, "steps": [_step_record(step) for step in _steps(quantity)]}


def function_of(record: Record) -> Any:
    """The smooth function of a record."""
    steps: list[Any] = []
    for each in record["steps"]:
        steps.append(_step(each, steps))
    return assembled(steps, record["text"], {}) if len(steps) > 1 else steps[0]


def _steps(quantity: Any) -> tuple[Any, ...]:
    return quantity.steps if isinstance(quantity, SmoothFunction) else (quantity,)


def _step_record(step: Any) -> Record:
    if isinstance(step, Step):
        weights = step.weights
        arrays = None if weights is None else [weights.data, weights.indices, weights.indptr]
        return step._asdict() | {"weights": arrays}
    if isinstance(step, Form):
        return {"functional": form_record(step)}
    if type(step).__name__ in CORRELATIONS:
        return {"correlation": type(step).__name__, "group": step.group}
    return {"numbers": np.asarray(step)}


def _step(record: Record, earlier: list[Any]) -> Any:
    if "numbers" in record:
        return np.asarray(record["numbers"], float)
    if "functional" in record:
        form = form_of(record["functional"])
        return Combination(form.terms, form.constant, form.integrals)
    if "correlation" in record:
        correlation = CORRELATIONS[record["correlation"]]()
        return correlation.within(record["group"]) if record["group"] else correlation
    operation, positions = record["operation"], tuple(record["positions"])
    shape, shapes = tuple(record["shape"]), [earlier[k].shape for k in positions]
    require_memory(8 * prod(shape), "A saved constraint")
    if operation == LINEAR:
        weights = sparse.csr_array(tuple(record["weights"]), (prod(shape), sum(map(prod, shapes))))
        weights.check_format(full_check=True)
        return Step(operation, positions, shape, weights)
    if len(shapes) != len(RULES[operation].partials) or np.broadcast_shapes(*shapes) != shape:
        raise ValueError("a formula's shapes do not agree")
    return Step(operation, positions, shape)
