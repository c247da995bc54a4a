"""One problem over a range of right-hand sides or penalty weights."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.errors import DataError, InfeasibleError
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.parameters import SweptParameter
from bivsurv_opt.likelihoods.pinning import Choices
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.modeling.compiling import regulariser_on
from bivsurv_opt.modeling.penalties import Entropy, Penalty, Roughness
from bivsurv_opt.modeling.refinement import traced
from bivsurv_opt.modeling.rows import Constraint, Rows, WithRhs, rows_of
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.waiting import waiting

COLUMNS = ["objective", "log_likelihood", "dual", "gap", "status"]


def sweep(
    problem: Problem, name: Any, values: ArrayLike, shift: bool = False, **options: Any
) -> pd.DataFrame:
    """Solve a problem at each value of a constraint's right-hand side, or of a penalty's weight.

    Each solve starts from the one before. All of them share whatever the estimator chooses from
    the data: if one value needs a `Sieve` with more splines, every value gets them.

    Parameters
    ----------
    problem : Problem
        The problem, with the constraint or penalty in it.
    name : str or cvxpy.Parameter
        The name of a constraint on functionals, or of a built-in penalty. Or a scalar parameter
        that a CVXPY constraint or penalty uses, such as a ball's radius. That has its own value
        again afterwards.
    values : array_like
        The values. Every row of a family takes the value. For a `Quantile` they are times.
    shift : bool, default False
        If True, each value is added to every row's own right-hand side. That moves a whole family,
        such as a life table, up or down and keeps its shape.
    **options
        Passed to `Problem.solve`.

    Returns
    -------
    pandas.DataFrame
        One row for each value, with the columns objective, log_likelihood, dual, gap and status.
        `dual` is the slope of `objective` in the value, so a family's duals are summed; for a
        `Quantile` it is the slope in the probability. An infeasible value has the status
        ``"infeasible"`` and an objective of −inf.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> kidney = bs.datasets.load_kidney()
    >>> problem = bs.Campbell(kidney).subject_to(level=bs.Survival(30, 30) == 0.6)
    >>> bs.sweep(problem, "level", [0.5, 0.6])["dual"].round(1).tolist()
    [-3.7, -18.5]
    >>> bs.sweep(problem, "level", [-0.1, 0], shift=True)["dual"].round(1).tolist()
    [-3.7, -18.5]
    """
    points = np.array(values, dtype=float, ndmin=1)
    if points.ndim != 1 or not np.isfinite(points).all():
        raise DataError("The values of a sweep must be a list of finite numbers.")
    if shift and not (isinstance(name, str) and name in problem.constraints):
        raise DataError(
            "shift=True moves the right-hand sides of a constraint, so it needs the name of one. "
            f"Choose from {list(problem.constraints)}."
        )
    setting_of: Any = partial(_Named, shift=shift) if isinstance(name, str) else SweptParameter
    previous = options.pop("warm_start", None)
    with waiting(f"{len(points):,} values", len(points)) as advance:
        while True:
            setting, rows = setting_of(problem, name), []
            for value in points.tolist():
                with setting.at(value) as changed:
                    if (fit := _solved(changed, previous, options)) is None:
                        rows.append((-np.inf, -np.inf, np.nan, np.nan, "infeasible"))
                    elif (choices := Choices.of(fit.problem)) == Choices.of(changed):
                        dual, gap = setting.slope(fit), fit.certificate.gap
                        rows.append((fit.objective, fit.log_likelihood, dual, gap, fit.status))
                    else:
                        break
                previous = fit or previous
                advance(1)
            else:
                return pd.DataFrame(rows, pd.Index(points, name=setting.name), COLUMNS)
            # The estimator revised its choices to meet this value, so begin again with those.
            problem = choices.given_to(problem.with_sample(problem.sample))
            advance(-len(rows))


def _solved(problem: Problem, start: Any, options: dict[str, Any]) -> Fit | None:
    try:
        return problem.solve(warm_start=start, **options)
    except InfeasibleError:
        return None


class Shifted(WithRhs, declarable=False):
    """A constraint with `rhs` added to the right-hand side of every row."""

    traits = WithRhs.traits

    def rows(self, grid: Grid) -> Rows:
        rows = rows_of(self.constraint, grid)
        stated: Any = rows.rhs.copy()
        if rows.quantile_axis is not None:  # those rows were compared with times
            entry = rows.form.terms.entry
            for axis in grid.axes:
                stated[entry[rows.quantile_axis[entry] == axis]] = rows.quantile_times(axis)
        return rows.with_rhs(stated + self.rhs)

    def __repr__(self) -> str:
        return f"{self.constraint!r}, shifted by {self.rhs:g}"


class _Named:
    """The right-hand side of a linear constraint, or the weight of a penalty."""

    def __init__(self, problem: Problem, name: str, shift: bool) -> None:
        stated = problem.constraints | problem.penalties
        known = {n: part for n, part in stated.items() if isinstance(part, Constraint | Penalty)}
        if name not in known:
            raise DataError(
                f"{name!r} is not a linear constraint or a built-in penalty here. Choose from "
                f"{list(known)}, or give a cp.Parameter that a lambda m: ... uses."
            )
        self.problem, self.name, self.part = problem, name, known[name]
        self.moved = Shifted if shift else WithRhs

    @contextmanager
    def at(self, value: float) -> Iterator[Problem]:
        problem, name, part = self.problem, self.name, self.part
        if isinstance(part, Constraint):
            yield restated(problem, added={**problem.model.added, name: self.moved(part, value)})
        else:
            yield restated(
                problem, penalties=problem.penalties | {name: replace(part, weight=value)}
            )

    def slope(self, fit: Fit) -> float:
        if isinstance(self.part, Constraint):
            return float(np.sum(fit.duals[self.name]))
        return -sum(self._unit_penalty(each) for each in fit.optimum.components.values())

    def _unit_penalty(self, optimum: Component) -> float:
        """The penalty at weight 1: by the envelope theorem, minus the slope in the weight."""
        if type(self.part) in (Entropy, Roughness):
            values = regulariser_on(optimum.model, optimum.compiled.support).unit_values(
                optimum.point.mass
            )
            return values[isinstance(self.part, Roughness)]
        unit = {self.name: replace(cast(Penalty, self.part), weight=1.0)}
        part: Any = traced(replace(optimum.model, penalties=unit)).penalties[self.name]
        return part.cost(optimum.values_in(part)[0])
