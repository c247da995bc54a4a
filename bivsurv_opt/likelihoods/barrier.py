"""A safer way to a stationary point, on which no probability in a smooth constraint vanishes.

Take total positivity, a d ≥ b c. If a step empties both a and d, the tangent has no slope in
either, and no later program can refill them. So the probabilities are first held away from zero by
pseudo-observations, which are withdrawn in stages. Meanwhile two sides are compared by their
logarithms, which cannot be brought closer by shrinking both.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.modeling.compiling import Compiled
from bivsurv_opt.modeling.forms import Form, coefficients
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.modeling.smooth_rows import SmoothRows
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.terms import Terms

STAGES = (1.0, 0.1, 0.01, 1e-3, 1e-4)  # pseudo-observations for each real one
PROGRAMS_PER_STAGE = 5


def boxes_in(compiled: Compiled) -> Matrix | None:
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


def with_barrier(program: Program, boxes: Matrix, share: float) -> Program:
    """The program with this share of further observations, spread evenly over the boxes."""
    weights = np.full(boxes.size, share * program.total / boxes.size)
    return replace(
        program, observed=program.observed.above(boxes), weights=np.r_[program.weights, weights]
    )


def in_logarithms(model: Model) -> Model:
    """The model with log f ~ log g in place of each smooth constraint f ~ g."""
    added = {
        name: each.in_logarithms() if isinstance(each, SmoothRows) else each
        for name, each in model.added.items()
    }
    return replace(model, added=added)
