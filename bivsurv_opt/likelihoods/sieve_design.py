"""The design of `Sieve`, and the choice of its size from the data."""

from __future__ import annotations

from functools import partial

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
from bivsurv_opt.support.splines.cells import RankedBoxes, SplineCells

MOST_SPLINES = {2: 48, 3: 12}  # by the number of lifetimes
SIZES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
LEAST_TRIED = 8  # since fewer splines may miss a dependence altogether
MOST_BOXES = 10_000  # on which sizes are compared
ACCURACY = 1e-5  # for each observation, of the log-likelihoods that are compared


def spline_design(sample: Sample, margins: Margins, size: int | None) -> Design:
    """Spline cells with uniform margins. Without a size, K is chosen when it is first needed."""
    cells = SplineCells(sample, margins, size or partial(_chosen_size, sample, margins))
    axes = range(sample.lifetimes)
    own = {f"margin{a + 1}": UniformMargin(a + 1, partial(cells.basis, a)) for a in axes}
    return Design(cells=cells, constraints=own, margins=margins)


def _chosen_size(sample: Sample, margins: Margins, boxes: RankedBoxes) -> int:
    """The size after the one that scores best, since too few splines cost more than too many."""
    trial = sample if len(boxes.weights) <= MOST_BOXES else _thinned(sample, boxes)
    best = _best_size(trial, margins if trial is sample else margins_of(trial))
    size = best if best == SIZES[0] else SIZES[SIZES.index(best) + 1]
    if trial is sample:
        return size
    # A larger sample needs more splines, also for a dependence too weak for the trial to show.
    return min(
        round(max(size, best * (sample.n / trial.n) ** 0.2, sample.n**0.15)), _sizes(sample)[-1]
    )


def _sizes(sample: Sample) -> list[int]:
    return [size for size in SIZES if size <= MOST_SPLINES[sample.lifetimes]]


def _best_size(sample: Sample, margins: Margins) -> int:
    """The size with the best score, among those up to twice its own."""
    scores: dict[int, float] = {}
    for size in _sizes(sample)[:-1]:
        scores[size] = _score(_fitted(sample, margins, size), size)
        best = max(scores, key=scores.__getitem__)
        if size >= min(max(2 * best, LEAST_TRIED), 2 * sample.n ** (1 / sample.lifetimes)):
            break
    return best


def _fitted(sample: Sample, margins: Margins, size: int) -> Component:
    model = model_of(spline_design(sample, margins, size), sample)
    optimum = fit_model(model, "auto", ACCURACY, Progress(), None)
    if not optimum.certificate.holds:
        raise ConvergenceError(
            f"The trial fit with {size} splines was not certified. Give a size, as in size=8."
        )
    return optimum


def _score(optimum: Component, size: int) -> float:
    """The log-likelihood less a price for each free mass: more for one that is not zero."""
    axes = optimum.model.sample.lifetimes
    fixed = axes * (size - 1) + 1  # by the margins
    return optimum.log_likelihood - (optimum.held - fixed) - (size**axes - fixed) / 4


def _thinned(sample: Sample, boxes: RankedBoxes) -> Sample:
    """Observations at equal steps of weight through the boxes' own order."""
    count = min(MOST_BOXES, int(np.ceil(sample.n)))
    steps = (np.arange(count) + 0.5) * (sample.n / count)
    row = np.empty(len(boxes.weights), np.int64)
    row[boxes.box_of] = np.arange(len(sample))
    taken = row[boxes.weights.cumsum().searchsorted(steps)]
    return sample.reweighted(np.bincount(taken, minlength=len(sample)))
