"""A safer way to a stationary point, on which no probability in a smooth constraint vanishes.

Take total positivity, a d ≥ b c. If a step empties both a and d, the tangent has no slope in
either, and no later program can refill them. So the probabilities are first held away from zero by
pseudo-observations, which are withdrawn in stages. Meanwhile two sides are compared by their
logarithms, which cannot be brought closer by shrinking both.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.linearising import Found, Linearisation, without_tangent_rows
from bivsurv_opt.modeling.compiling import Compiled
from bivsurv_opt.modeling.forms import Form, coefficients
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.modeling.smooth_rows import SmoothRows
from bivsurv_opt.solvers.successive import Ascent, Iterate
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.terms import Terms

STAGES = (1.0, 0.1, 0.01, 1e-3, 1e-4)  # pseudo-observations for each real one
PROGRAMS_PER_STAGE = 5
# A row about small probabilities has a large dual, and at a low price they would vanish instead.
HIGH_PRICES: dict[str, Any] = {"price": 1e4, "highest_price": 1e6}


def ascend_from_inside(problem: Linearisation, mass: Floats) -> Found | None:
    """The result by way of the barrier, or None if the tangents are undefined on that way."""
    if (boxes := _boxes_in(problem.outline)) is None:
        return problem.ascend(mass, **HIGH_PRICES)
    centred = _with_barrier(without_tangent_rows(problem.outline), boxes, STAGES[0])
    point = problem.solve(centred, mass).point
    guide = replace(problem, model=_in_logarithms(problem.model))
    guide = guide if _are_alike(guide, problem, point) else problem
    for share in STAGES:
        made_at = partial(_made_at, guide, boxes, share)
        if problem.progress.expired or (first := made_at(point)) is None:
            break
        stage = Ascent(made_at, problem.solve, 0.3 * share, problem.progress, **HIGH_PRICES)
        stage.most_programs = PROGRAMS_PER_STAGE
        stage.run(first)
        point = stage.latest or point
    return problem.ascend(point.mass, **HIGH_PRICES)


def _are_alike(guide: Linearisation, problem: Linearisation, point: Point) -> bool:
    """Whether both are defined at a point, and have rows of the same kinds there."""
    try:
        first, second = guide.made_at(point), problem.made_at(point)
    except DataError:  # fixed margins make the argument of a logarithm 0
        return False
    return bool(first and second and np.array_equal(first.is_tangent, second.is_tangent))


def _made_at(problem: Linearisation, boxes: Matrix, share: float, point: Point) -> Iterate | None:
    if boxes.forward(point.mass).min() <= 0 or (here := problem.made_at(point)) is None:
        return None
    return replace(here, program=_with_barrier(here.program, boxes, share))


def _boxes_in(compiled: Compiled) -> Matrix | None:
    """The probabilities of the boxes that smooth constraints mention, if any can have mass."""
    support, stated = compiled.support, compiled.refinement.rows.values()
    terms = Terms.joined(*(rows.form.terms for rows in stated if rows.smooth))
    groups = () if terms.group is None else (np.unique(terms.group, return_inverse=True)[1],)
    first = np.unique(np.vstack([terms.lower, terms.upper, *groups]), axis=1, return_index=True)[1]
    if not (count := len(first)):
        return None
    each = Form(terms.taken(first, np.arange(count), np.ones(count)), np.zeros(count))
    matrix = support.mirrors.rows(coefficients(each, support))
    possible = (matrix.forward(np.full(len(support), 1.0)) > 1e-9).nonzero()[0]
    return matrix.rows(possible) if len(possible) else None


def _with_barrier(program: Program, boxes: Matrix, share: float) -> Program:
    """The program with this share of further observations, spread evenly over the boxes."""
    weights = np.full(boxes.size, share * program.total / boxes.size)
    return replace(
        program, observed=program.observed.above(boxes), weights=np.r_[program.weights, weights]
    )


def _in_logarithms(model: Model) -> Model:
    """The model with log f ~ log g in place of each smooth constraint f ~ g."""
    added = {
        name: each.in_logarithms() if isinstance(each, SmoothRows) else each
        for name, each in model.added.items()
    }
    return replace(model, added=added)
