"""The start and the last check of a fit with late entry. The outer loop does the rest."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.thin_risk_sets import FEW, SHARE_OF_LATER, cure
from bivsurv_opt.modeling.compiling import Compiled
from bivsurv_opt.modeling.late_entry import UNOBSERVABLE, observable_cells
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Linear
from bivsurv_opt.samples.group_messages import naming
from bivsurv_opt.solvers.interior.truncated import TruncatedLikelihood
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.splines.dense import DenseMatrix
from bivsurv_opt.support.terms import POOLED, in_block

MOST_CELLS, MOST_ROWS, MOST_ENTRIES = 2500, 60, 2**23  # of the matrices that Newton's method takes
AIM = 1e-4  # of `tol`, which leaves the outer loop's first program nothing to do
RARE = 1e-3  # a chance of entry below which it is asked whether the data hold that chance up
THIN_MASS = 0.05  # that may lie where few are watched, before that is worth a warning


def stationary_start(model: Model, compiled: Compiled, mass: Floats, tol: float) -> Floats:
    """A stationary point by Newton's method, if the cells are few and the rows are equalities.

    The outer loop alone would creep towards it, because a tangent leaves out much of the curvature.
    """
    support, linear = compiled.support, compiled.program.linear
    seen = _split(support, mass * observable_cells(model, support))
    mass = np.concatenate([own / (own.sum() or 1) for own in seen]) / support.units
    if model.penalties or model.mirroring:
        return mass
    if not model.sample.groups:
        kept = np.ones(len(linear), bool)
        kept[compiled.spans().get(UNOBSERVABLE, slice(0))] = False
        rows = linear.rows(kept.nonzero()[0])
        is_equality = (rows.lowest == -np.inf) & (rows.highest == np.inf)
        is_suited = is_equality.all() and len(rows) <= MOST_ROWS and not compiled.program.nonlinear
        return _by_newton(model, support, rows, mass, tol) if is_suited else mass
    if compiled.names:
        return mass
    parts = []
    for label, own in zip(model.blocks, _split(support, mass), strict=True):
        with naming([label]):
            cells = in_block(support, label)
            rows = Linear.equalities(cells.total(), np.ones(1))
            parts.append(_by_newton(model.part(label), cells, rows, own, tol))
    return np.concatenate(parts) / support.units


def _split(support: Support, mass: Floats) -> list[Floats]:
    return np.split(mass * support.units, support.starts[1:-1])


def _by_newton(model: Model, support: Support, rows: Linear, mass: Floats, tol: float) -> Floats:
    sets = model.whole.truncation
    if sets is None or len(support) > MOST_CELLS or model.cells.is_ordered:
        return mass
    cells = observable_cells(model, support).nonzero()[0]
    observed, entered = (_with_gram(each, cells) for each in (support.observed, sets.rows(support)))
    if observed is None or entered is None:
        return mass
    total, goal = sets.weights.sum(), max(AIM * tol, 1e-13)
    likelihood = TruncatedLikelihood(
        observed, support.weights / total, entered, sets.weights / total
    )
    found = likelihood.stationary_point(
        rows.matrix.to_dense()[:, cells], rows.rhs, mass[cells], goal
    )
    if found is None:
        return mass
    mass = sum_at(cells, found, len(mass))
    if len(rows) == 1:
        require_maximum(model, support, mass)
    return mass


def _with_gram(matrix: Matrix, cells: Ints) -> Matrix | None:
    """These columns, in a form whose Gram matrix is quick, or None if they are too many."""
    matrix = matrix if len(cells) == matrix.count else matrix.columns(cells)
    if matrix.has_cheap_gram:
        return matrix
    return (
        DenseMatrix(matrix.to_sparse().toarray())
        if matrix.size * len(cells) <= MOST_ENTRIES
        else None
    )


def require_maximum(model: Model, support: Support, mass: Floats) -> None:
    """Refuse one block's masses if they only approach a supremum, by leaving later ages empty.

    Each lifetime's own risk sets have been checked already. This finds the ages that no pair is
    seen to reach with both members, among those who entered before.
    """
    sets = model.whole.truncation
    assert sets is not None
    entered, observed = sets.rows(support), support.observed
    chances = entered.forward(mass)
    if chances.min() > RARE:
        return
    # The sets past the widest gap among the chances are those whose chances are on their way to 0.
    ordered = np.append(np.sort(chances), 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_rare = chances <= ordered[np.nanargmax(ordered[1:] / ordered[:-1])]
        halved = np.where(entered.adjoint(1.0 * is_rare) > 1e-9, mass / 2, mass)
        loss = support.weights @ np.log(observed.forward(mass) / observed.forward(halved))
        loss -= sets.weights @ np.log(chances / entered.forward(halved))
    if not loss > 1e-3:
        ages = sets.lower[:, is_rare][:, chances[is_rare].argmax()]
        shown = " and ".join(f"{age:g}" for age in ages if age > -np.inf)
        raise DataError(
            f"The likelihood has no maximum. Some enter at {shown}, but too few of those who "
            "entered earlier are seen to get so far, and the estimate would fall to 0 before then. "
            f"{cure(model.sample, ages.max())}"
        )


def entry_warnings(model: Model, compiled: Compiled, mass: Floats) -> list[str]:
    """Check an unconstrained fit, and warn if much of its mass lies where few pairs are watched."""
    if model.sample.entry is None or compiled.names or model.penalties:
        return []
    found = []
    for label, own in zip(model.blocks, _split(compiled.support, mass), strict=True):
        part, support = model.part(label), in_block(compiled.support, label)
        with naming([] if label == POOLED else [label]):
            require_maximum(part, support, own)
        found += _thinly_watched(part, support, own)
    return found[:1]


def _thinly_watched(model: Model, support: Support, mass: Floats) -> list[str]:
    sets, sample = model.whole.truncation, model.sample
    if sets is None or sample.kind == "covariate" or model.whole.warnings:
        return []
    entered = sets.rows(support)
    # The size of an untruncated sample that would show as much of each cell as this one does.
    watched = entered.adjoint(sets.weights / entered.forward(mass))
    thin = mass * ((watched < FEW) & (watched <= SHARE_OF_LATER * sample.n))
    if thin.sum() <= THIN_MASS:
        return []
    ages = support.regions()[1][:, thin.argmax()]
    return [
        f"{thin.sum():.0%} of the estimate's mass lies at pairs of ages at which fewer than {FEW} "
        f"pairs are at risk, such as {ages[0]:g} and {ages[1]:g}, so the estimate is unreliable. "
        f"{cure(sample, ages.min())}"
    ]
