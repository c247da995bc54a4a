"""Samples like the observed one, but drawn where a null hypothesis holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import bdtr

from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.directions import points_under
from bivsurv_opt.inference.weights import stream
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution

UNSEEN = 1e-6  # a smaller chance that no observed box reports a region is the solver's rounding


def population(null: Fit, full: Fit, rows: Sample) -> Sample:
    """What would be observed, and how often, if `null` were true and the censoring as it is.

    Under independent censoring a box is seen with chance P(box) G(box), and the full fit estimates
    G(box) by w / (n P(box)). So each row's weight is multiplied by P_null(box) / P_full(box). What
    these rows leave unreported of the null's mass is observed as its own region. No model of the
    censoring is needed, and `null` is exactly the unconstrained estimate from the result.
    """
    is_mirrored = any(fit.optimum.model.mirroring for fit in (null, full))
    if not rows.groups:
        return _population(null.distribution, full.distribution, rows, is_mirrored)
    parts = [
        _population(null[g].distribution, full[g].distribution, rows.within(g), is_mirrored)
        for g in rows.groups
    ]
    arrays = {k: np.hstack([getattr(p, k) for p in parts]) for k in ("left", "right", "weights")}
    group = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return replace(rows, **arrays, rows=np.arange(len(group)), censor=None, group=group)  # type: ignore[arg-type]


def _population(null: Distribution, full: Distribution, rows: Sample, is_mirrored: bool) -> Sample:
    atoms, points = null.atoms, points_under(rows, [null, full], is_mirrored)
    observed, box = points.observed, points.box_of
    under_null, under_full = (observed.forward(points.masses_near(each)) for each in (null, full))
    weights = rows.weights * (under_null / under_full)[box]
    cell = points.cells.find(points.lines_of(atoms.right))[0]
    unreported = 1 - observed.adjoint(points.weights / under_full / rows.n)[cell]
    unseen = atoms.where(unreported > UNSEEN)
    weights = np.r_[np.maximum(weights, 0), rows.n * (atoms.mass * unreported)[unreported > UNSEEN]]
    left = unseen.left
    if rows.kind != "interval" or rows.closed == "both":  # such a sample cannot say (left, right]
        left = np.where(unseen.right < np.inf, unseen.right, left)
    return replace(
        rows,
        left=np.hstack([rows.left, left]),
        right=np.hstack([rows.right, unseen.right]),
        weights=weights * rows.n / weights.sum(),
        rows=np.arange(len(weights)),
        censor=None,
    )


def with_members_swapped(rows: Sample, seed: int, number: int) -> Sample:
    """The sample with the two members of each pair exchanged on the toss of a coin."""
    swapped = stream(seed, number).binomial(rows.weights.astype(int), 0.5)
    both = replace(
        rows,
        left=np.hstack([rows.left, rows.left[::-1]]),
        right=np.hstack([rows.right, rows.right[::-1]]),
        weights=np.tile(rows.weights, 2),
        rows=np.tile(rows.rows, 2),
        group=None if rows.group is None else np.tile(rows.group, 2),
        censor=None,
    )
    return both.reweighted(np.r_[rows.weights - swapped, swapped])


def censored_unequally(rows: Sample) -> bool:
    """Whether a sign test at 1% finds that one member tends to be censored first.

    While both members are followed, which is lost first does not depend on their lifetimes.
    """
    first = ~rows.exact & (rows.left < rows.left[::-1])
    counts = (first @ rows.weights).astype(int)
    return rows.kind == "right" and bool(2 * bdtr(counts.min(), counts.sum(), 0.5) < 0.01)
