"""Each axis's own estimate: Kaplan and Meier's, or Turnbull's for intervals."""

from dataclasses import replace
from functools import partial

import numpy as np

from bivsurv_opt.errors import ConvergenceError
from bivsurv_opt.likelihoods.fitting import fit_model
from bivsurv_opt.likelihoods.turnbull import turnbull
from bivsurv_opt.modeling.blocks import Block, Margins
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.threads import blas_threads
from bivsurv_opt.support.delayed_entry import delayed_risk_table
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.points import Points

TOL = 1e-10


def margins_of(sample: Sample) -> Margins:
    """The margins that suit a sample."""
    return Margins(partial(_turnbull if sample.kind == "interval" else _kaplan_meier, sample))


def _kaplan_meier(sample: Sample, axis: int) -> Margin:
    entry = None if sample.entry is None else just_after(sample.entry[axis])
    rows = sample.left[axis], sample.exact[axis], sample.weights
    times, deaths, at_risk = delayed_risk_table(*rows, entry)
    if entry is not None:  # a time scale must not end while some have yet to enter
        at_risk = at_risk + deaths * ((deaths == at_risk) & (times <= entry.max()))
    survival = np.cumprod(1 - deaths / at_risk)
    mass = -np.diff(np.concatenate(([1], survival, [0])))
    last = sample.left[axis][~sample.exact[axis]].max(initial=-np.inf)
    count = len(times) + bool(not len(times) or last >= times[-1])
    return Margin(np.append(times, last)[:count], np.append(times, np.inf)[:count], mass[:count])


def _turnbull(sample: Sample, axis: int) -> Margin:
    """By the method for one lifetime, or else by the general one. Both certify their result."""
    is_closed, found = sample.exact[axis] | (sample.closed == "both"), None
    if sample.entry is None:
        with blas_threads():
            found = turnbull(sample.left[axis], sample.right[axis], is_closed, sample.weights, TOL)
    return found or _by_campbell(sample, axis)


def _by_campbell(sample: Sample, axis: int) -> Margin:
    """Turnbull's estimate is Campbell's when the other time is constant."""
    left, right = (
        np.array([ends[axis], np.zeros(len(sample))]) for ends in (sample.left, sample.right)
    )
    entry = sample.entry
    if entry is not None:
        entry = np.array([entry[axis], np.full(len(sample), -np.inf)])
    alone = replace(sample, left=left, right=right, entry=entry)
    model = Model.of(Block(alone, alone, Points(), margins_of(alone)))
    optimum = fit_model(model, "auto", TOL, Progress(), None)
    if not optimum.certificate.holds:
        raise ConvergenceError(
            f"Turnbull's estimate of margin {axis + 1} was not certified. Coarsen the times."
        )
    atoms = optimum.maximiser.atoms
    return Margin(atoms.left[0], atoms.right[0], atoms.mass)
