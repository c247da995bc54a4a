"""The design of `Sieve`, and the choice of its knots from the data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.likelihoods.design import Design, model_of
from bivsurv_opt.likelihoods.fitting import fit_model
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.modeling.blocks import Margins
from bivsurv_opt.modeling.constraints.uniform_margin import UniformMargin
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.splines.boxes import RankedBoxes
from bivsurv_opt.support.splines.cells import Knots, SplineCells
from bivsurv_opt.support.splines.early import early_knots, hides_early_concordance
from bivsurv_opt.support.splines.mixture import SplineMixture

MOST_SPLINES = {2: 48, 3: 12}  # by the number of lifetimes
SIZES = (4, 5, 6, 8, 10, 12, 16, 24, 32)  # fewer splines would cap Kendall's tau
LEAST_TRIED = 8  # since fewer splines may miss a dependence altogether
LEAST_IF_CORRELATED, MOST_SHRUNK = 12, 300  # splines, in a sample of up to so many pairs
NEGLIGIBLE_RHO = 0.002
TOO_FEW_TO_COMPARE = 60  # pairs, among which a comparison of sizes would follow the noise
MOST_BOXES = 10_000  # on which sizes are compared
ACCURACY = 1e-5  # for each observation, of the log-likelihoods that are compared


def spline_design(
    sample: Sample, margins: Margins, size: int | None, are_free: bool = False
) -> Design:
    """Spline cells, with uniform margins unless those `are_free`.

    Without a size, the knots are chosen when they are first needed.
    """
    choose = partial(_chosen_knots, sample, margins, are_free)
    cells = SplineCells(sample, margins, size or choose, are_free)
    axes = range(0 if are_free else sample.lifetimes)
    own = {f"margin{a + 1}": UniformMargin(a + 1, partial(cells.basis, a)) for a in axes}
    return Design(cells=cells, constraints=own, margins=margins)


def _chosen_knots(sample: Sample, margins: Margins, are_free: bool, boxes: RankedBoxes) -> Knots:
    """Equally spaced knots, and more among the earliest events if those ask for them."""
    if sample.n <= TOO_FEW_TO_COMPARE and sample.lifetimes == 2:
        return Knots(5 if sample.n <= TOO_FEW_TO_COMPARE / 2 else 6)
    trial = sample if len(boxes.weights) <= MOST_BOXES else _thinned(sample, boxes)
    scales = margins if trial is sample else margins_of(trial)
    fits, best = _tried(trial, partial(_fitted, trial, scales, are_free))
    # Too few splines cost more than too many. A shrunk correlation has its own rule below.
    stays = best == SIZES[0] and (_is_shrunk(fits[best]) or not _is_correlated(fits[best]))
    size = best if stays else SIZES[SIZES.index(best) + 1]
    if trial is not sample:
        # A larger sample needs more splines, also for a dependence too weak for the trial to show.
        grown = max(size, best * (sample.n / trial.n) ** 0.2, sample.n**0.15)
        size = min(round(grown), _sizes(sample)[-1])
    elif _is_shrunk(fits[best]) and best <= LEAST_IF_CORRELATED // 2:
        size = _least_shrinking({k: fit for k, fit in fits.items() if k >= size}, size, sample)
    if sample.lifetimes > 2:
        return Knots(size)
    coarse = cast(
        SplineMixture, fits[max(k for k in fits if k <= min(size, LEAST_TRIED))].maximiser
    )
    if not hides_early_concordance(coarse.on(margins(0), margins(1)), boxes, sample):
        return Knots(size)
    early = early_knots([Basis(margins(axis), size) for axis in range(2)], boxes)
    return Knots(size + len(early), early)


def _sizes(sample: Sample) -> list[int]:
    return [size for size in SIZES if size <= MOST_SPLINES[sample.lifetimes]]


def _tried(sample: Sample, fitted: Callable[[int], Component]) -> tuple[dict[int, Component], int]:
    """Fits of rising size, up to twice the size that scores best; and that size."""
    fits: dict[int, Component] = {}
    for size in _sizes(sample)[:-1]:
        fits[size] = fitted(size)
        best = max(fits, key=lambda size: _score(fits[size], size))
        if size >= 2 * sample.n ** (1 / sample.lifetimes):
            break
        if size >= max(2 * best, LEAST_TRIED) and (
            size >= LEAST_IF_CORRELATED or not _is_shrunk(fits[best])
        ):
            break
    return fits, best


def _fitted(sample: Sample, margins: Margins, are_free: bool, size: int) -> Component:
    model = model_of(spline_design(sample, margins, size, are_free), sample)
    optimum = fit_model(model, "auto", ACCURACY, Progress(), None)
    if not optimum.certificate.holds:
        raise ConvergenceError(
            f"The trial fit with {size} splines was not certified. Give a size, as in size=8."
        )
    return optimum


def _score(optimum: Component, size: int) -> float:
    """The log-likelihood less a price for each mass of the copula: more if it is not zero."""
    axes = optimum.model.sample.lifetimes
    fixed = axes * (size - 1) + 1  # by the margins
    return optimum.log_likelihood - (optimum.held - fixed) - (size**axes - fixed) / 4


def _rho(optimum: Component) -> float:
    return abs(cast(SplineMixture, optimum.maximiser).rank_correlation)


def _is_correlated(optimum: Component) -> bool:
    """Whether a pair's rank correlation is beyond two standard errors of independence."""
    sample = optimum.model.sample
    return sample.lifetimes == 2 and _rho(optimum) > 2 / sample.n**0.5


def _is_shrunk(optimum: Component) -> bool:
    """Whether the sample is so small that the score asks for too few splines to keep that."""
    return optimum.model.sample.n <= MOST_SHRUNK and _is_correlated(optimum)


def _least_shrinking(fits: dict[int, Component], otherwise: int, sample: Sample) -> int:
    """The smallest size that keeps about as much of the rank correlation as any does.

    Every sieve shrinks a correlation towards zero: a small one by smoothing, and a large one by
    fitting each censored row where it lies, without regard to its neighbours. Censoring also adds
    noise to each fit's correlation. Differences within that noise do not count, or the choice would
    overstate the dependence.
    """
    censored = float(np.mean((sample.right == np.inf) @ sample.weights)) / sample.n
    noise = max(censored**2 / sample.n**0.5, NEGLIGIBLE_RHO)
    most = max(map(_rho, fits.values()), default=0)
    return next((k for k, fit in fits.items() if _rho(fit) >= most - noise), otherwise)


def _thinned(sample: Sample, boxes: RankedBoxes) -> Sample:
    """Observations at equal steps of weight through the boxes' own order."""
    count = min(MOST_BOXES, int(np.ceil(sample.n)))
    steps = (np.arange(count) + 0.5) * (sample.n / count)
    if sample.entry is None:
        rows, weights = np.empty(len(boxes.weights), np.int64), boxes.weights
        rows[boxes.box_of] = np.arange(len(sample))
    else:  # the rows of one box may differ in their entry times
        rows = np.lexsort((*sample.entry, boxes.box_of))
        weights = sample.weights[rows]
    taken = rows[weights.cumsum().searchsorted(steps)]
    return sample.reweighted(np.bincount(taken, minlength=len(sample)))
