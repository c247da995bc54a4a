"""What late entry adds to a program: the tangent of −Σ w log P(truncation set).

That term is convex, so its tangent lies below it, and a step that raises the program's objective
raises the likelihood.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.modeling.families import Family
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.terms import LinearTerm
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from bivsurv_opt.support.terms import in_block
from bivsurv_opt.support.truncation import Truncation

UNOBSERVABLE = "mass before entry"  # the name of the row that `unobservable` gives
ROUNDING = 1e-13  # of a sum over the truncation sets, for each set


def _blocks(model: Model, support: Support) -> Iterator[tuple[str, Truncation, Matrix]]:
    for label, block in model.blocks.items():
        if (sets := block.truncation) is not None:
            yield label, sets, sets.rows(in_block(support, label))


def log_chances_of_entry(model: Model, distribution: Distribution) -> Floats:
    """Σ w log P(truncation set) in each block, which is 0 without entry times."""
    sums = np.zeros(len(model.blocks))
    for k, (label, block) in enumerate(model.blocks.items()):
        if (sets := block.truncation) is not None:
            sums[k] = sets.weights @ np.log(sets.probabilities(in_block(distribution, label)))
    return sums


def entry_tangent(model: Model, support: Support) -> LinearTerm | None:
    """The tangent at the model's point of expansion, if it has one and has entry times."""
    if model.expansion is None or model.sample.entry is None:
        return None
    slopes, constant = [], 0.0
    for label, sets, rows in _blocks(model, support):
        chances = sets.probabilities(in_block(model.expansion, label))
        slopes.append(-rows.adjoint(sets.weights / chances))
        constant += sets.weights @ (1 - np.log(chances))
    return LinearTerm(support.mirrors.even(np.concatenate(slopes) * support.units), constant)


def observable_cells(model: Model, support: Support) -> Bools:
    """The cells that meet some truncation set. The likelihood says nothing of the others."""
    met = [t.adjoint(np.ones(t.size)) > ROUNDING * t.size for *_, t in _blocks(model, support)]
    return support.mirrors.even(1.0 * np.concatenate(met)) > 0


def unobservable(model: Model, support: Support) -> Family | None:
    """The row that keeps mass off the other cells, if there are any.

    A grid leaves such cells out, but fixed cells, such as splines, cannot be left out.
    Mass on them would cost nothing, so it could scale the whole estimate or meet any constraint.
    """
    if model.sample.entry is None or (observable := observable_cells(model, support)).all():
        return None
    row = support.observed.rows(np.empty(0, np.int64)).above(SparseMatrix(1.0 - observable[None]))
    zero = np.zeros(1, np.int64)
    return Family(row, 0.0 * zero, 0.0 * zero, zero, np.inf, zero)
