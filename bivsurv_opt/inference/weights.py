"""Resamples as new weights on a sample's distinct rows. Each follows from its number alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.row_table import distinct_rows
from bivsurv_opt.samples.sample import Sample


def canonical(sample: Sample) -> Sample:
    """The rows to draw from, which do not depend on how the data were written down."""
    if (sample.weights % 1).any() or sample.n < 2:
        raise DataError(
            "Resampling draws whole observations, so the weights must be whole numbers that sum "
            f"to 2 or more; these sum to {sample.n:g}. Give each row's count as its weight."
        )
    return distinct_rows(sample)


def strata(sample: Sample) -> list[Ints]:
    """The positions of the rows of each group, or of all rows. Resamples keep each one's size."""
    return list(sample.members.values()) or [np.arange(len(sample))]


def seed_from(random_state: Any) -> int:
    """One integer from a seed, a NumPy generator, or None for fresh entropy."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    try:
        return int(np.random.default_rng(random_state).integers(2**63))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"random_state is {random_state!r}. Give a whole number, 0 or more, a NumPy "
            "generator, or None."
        ) from error


def stream(seed: int, number: int) -> np.random.Generator:
    """The generator of one resample, which is the same whichever worker asks for it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


def with_replacement(sample: Sample, seed: int, number: int) -> Sample:
    """From each group, as many observations as it has, drawn with replacement."""
    generator, counts = stream(seed, number), np.empty(len(sample))
    for rows in strata(sample):
        size = (own := sample.weights[rows]).sum()
        counts[rows] = generator.multinomial(round(size), own / size)
    return sample.reweighted(counts)


def without_one(sample: Sample, number: int) -> Sample:
    """The sample less one copy of this row."""
    return _less(sample, np.arange(len(sample)) == number)


def without_some(sample: Sample, size: int, seed: int, number: int) -> Sample:
    """The sample less `size` observations chosen at random."""
    chosen = stream(seed, number).choice(int(sample.n), size, replace=False)
    rows = sample.weights.cumsum().searchsorted(chosen, "right")
    return _less(sample, np.bincount(rows, minlength=len(sample)))


def _less(sample: Sample, copies: Any) -> Sample:
    """The rest of a group is scaled up to its size, so that the pooled population stays the same.
    A group that would be left empty loses nothing."""
    counts = sample.weights - copies
    for rows in sample.members.values():
        whole, left = sample.weights[rows], counts[rows].sum()
        counts[rows] = counts[rows] * (whole.sum() / left) if left else whole
    return sample.reweighted(counts)
