"""One problem over a range of right-hand sides or penalty weights."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.errors import DataError, InfeasibleError
from bivsurv_opt.estimates.groups.blocks import Blocks
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.modeling.groups.each import RawInEachGroup
from bivsurv_opt.modeling.penalties import Entropy, Penalty
from bivsurv_opt.modeling.raw import View
from bivsurv_opt.modeling.rows import Constraint, WithRhs
from bivsurv_opt.solvers.proof.certificate import entropy


def sweep(problem: Problem, name: str, values: ArrayLike, **options: Any) -> pd.DataFrame:
    """Solve at each value of a named constraint's right-hand side, or a named penalty's weight.

    Each solve starts from the one before. A family's rows all take the value, and their duals are
    summed, so `dual` is always the slope of `objective` in the value. `options` go to `solve`.
    For a `Quantile` the values are times, and `dual` stays the slope in its probability.

    Returns:
        One row for each value: objective, log_likelihood, dual, gap and status. An infeasible
        value has the status ``"infeasible"`` and an objective of −inf.

    >>> import bivsurv_opt as bs
    >>> kidney = bs.datasets.load_kidney()
    >>> problem = bs.Campbell(kidney).subject_to(level=bs.Survival(30, 30) == 0.6)
    >>> sweep(problem, "level", [0.5, 0.6])["dual"].round(1).tolist()
    [-3.7, -18.5]
    """
    part = (problem.constraints | problem.penalties).get(name)
    if not isinstance(part, Constraint | Penalty):
        known = [
            n
            for n, p in (problem.constraints | problem.penalties).items()
            if isinstance(p, Constraint | Penalty)
        ]
        raise DataError(
            f"{name!r} is not a linear constraint or a built-in penalty here. Choose from: {known}."
        )
    points = np.array(values, dtype=float, ndmin=1)
    if points.ndim != 1 or not np.isfinite(points).all():
        raise DataError("The values of a sweep must be a list of finite numbers.")
    rows, previous = [], options.pop("warm_start", None)
    for value in points:
        try:
            previous = fit = _at(problem, name, part, value).solve(warm_start=previous, **options)
        except InfeasibleError:
            rows.append((-np.inf, -np.inf, np.nan, np.nan, "infeasible"))
        else:
            slope = (
                np.sum(fit.duals[name])
                if isinstance(part, Constraint)
                else -_unit_penalty(fit.optimum, part)
            )
            rows.append((fit.objective, fit.log_likelihood, slope, fit.certificate.gap, fit.status))
    return pd.DataFrame(
        rows, pd.Index(points, name=name), ["objective", "log_likelihood", "dual", "gap", "status"]
    )


def _at(problem: Problem, name: str, part: Constraint | Penalty, value: float) -> Problem:
    if isinstance(part, Constraint):
        return restated(problem, added={**problem.model.added, name: WithRhs(part, value)})
    penalties = problem.penalties | {name: replace(part, weight=float(value))}
    return restated(problem, penalties=penalties)


def _unit_penalty(optimum: Optimum, penalty: Any) -> float:
    """The penalty at weight 1, which by the envelope theorem is minus the slope in the weight."""
    if isinstance(optimum, Blocks):
        return sum(_unit_penalty(block.optimum, penalty) for block in optimum.blocks)
    support, mass = optimum.compiled.support, optimum.point.mass
    if isinstance(penalty, Entropy):
        return -entropy(mass * support.units)
    unit = replace(penalty, weight=1.0)
    if groups := optimum.model.sample.groups:
        unit = RawInEachGroup(dict.fromkeys(groups, unit), is_penalty=True)
    return float(unit(View(support, mass)).value)
