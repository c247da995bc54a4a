"""Resamples as new weights on a sample's distinct rows. Each follows from its number alone."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.sample import Sample


def canonical(sample: Sample) -> Sample:
    """The rows to draw from, which do not depend on how the data were written down."""
    if (sample.weights % 1).any() or sample.n < 2:
        raise DataError(
            "Resampling draws whole observations, so the weights must be whole numbers that sum "
            f"to 2 or more; these sum to {sample.n:g}. Give each row's count as its weight."
        )
    return distinct_rows(sample)


def distinct_rows(sample: Sample) -> Sample:
    """The distinct rows in sorted order, each with the weight of all its copies."""
    ends = [sample.left, sample.right, *([] if sample.censor is None else [sample.censor])]
    _, first, row = np.unique(np.vstack(ends), axis=1, return_index=True, return_inverse=True)
    return replace(
        sample,
        left=sample.left.take(first, axis=1),
        right=sample.right.take(first, axis=1),
        censor=None if sample.censor is None else sample.censor.take(first, axis=1),
        weights=np.bincount(row.ravel(), sample.weights).astype(float),
        rows=sample.rows[first],
    )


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
    """n observations drawn with replacement."""
    counts = stream(seed, number).multinomial(round(sample.n), sample.weights / sample.n)
    return sample.reweighted(counts)


def without_one(sample: Sample, number: int) -> Sample:
    """The sample less one copy of this row."""
    return sample.reweighted(sample.weights - (np.arange(len(sample)) == number))


def without_some(sample: Sample, size: int, seed: int, number: int) -> Sample:
    """The sample less `size` observations chosen at random."""
    chosen = stream(seed, number).choice(int(sample.n), size, replace=False)
    rows = sample.weights.cumsum().searchsorted(chosen, "right")
    return sample.reweighted(sample.weights - np.bincount(rows, minlength=len(sample)))
