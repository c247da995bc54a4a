"""The likelihood of any distribution on a sample."""

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.terms import box_probabilities


def box_log_likelihood(atoms: Atoms, sample: Sample) -> float:
    """Σ w log P(box) under masses that are not negative: −inf if some box holds none."""
    atoms = atoms.where(atoms.mass > 0)
    ranks = np.empty_like(atoms.right)
    lower, upper = np.empty((2, *sample.left.shape))
    for axis in range(sample.lifetimes):
        times, index = np.unique(atoms.right[axis], return_inverse=True)
        ranks[axis] = index + 1
        closed = sample.exact[axis] | (sample.closed == "both")
        before = np.searchsorted(just_after(times), sample.left[axis])
        lower[axis] = np.where(closed, before, count_up_to(times, sample.left[axis]))
        upper[axis] = count_up_to(times, sample.right[axis])

    def inside(mass: Floats) -> Floats:
        return box_probabilities(lower, upper, Atoms(ranks, ranks, mass).beyond)

    # Counts add up exactly, whereas the masses around an empty box may cancel to 1e-17.
    probability = inside(atoms.mass)
    if not inside(np.ones_like(atoms.mass)).all() or (probability <= 0).any():
        return -np.inf
    return float(sample.weights @ np.log(probability))
