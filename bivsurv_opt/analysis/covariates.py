"""A covariate's levels or quantile groups, within each of which a curve is estimated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.estimates.spread import quantiles
from bivsurv_opt.samples.checks import covariate_codes
from bivsurv_opt.samples.groups import MOST_GROUPS, label_of
from bivsurv_opt.samples.sample import Sample

MOST_VALUES = 7  # of a number, up to which each is a level
CUTS = (0.25, 0.5, 0.75)


def splits(sample: Sample) -> Iterator[tuple[str, dict[str, Sample]]]:
    """For each component of the covariate, its name and the rows of each level under its label.

    With groups, the levels are the same in all, and each group has a split of its own.
    """
    components = list(_components(sample))
    for k, (name, values, words) in enumerate(components):
        known = sample.value_labels[k] if k < len(sample.value_labels) else {}
        codes, labels = _levels(name, values, words, sample.weights, known)
        if not 1 < len(labels) <= MOST_GROUPS:
            continue
        if len(components) > 1:
            labels = [label if name in label else f"{name} = {label}" for label in labels]
        for group, rows in sample.members.items() or [("", np.arange(len(sample)))]:
            parts = {
                f"{group}, {label}" if group else label: sample.taken(own, sample.weights[own])
                for code, label in enumerate(labels)
                if len(own := rows[codes[rows] == code])
            }
            yield f"{name} in {group}" if group else name, parts


def in_quantile_groups(sample: Sample) -> Sample:
    """With late entry, the sample with a continuous covariate cut at its quartiles.

    Each value of the covariate needs a risk set that never empties, which one subject cannot give.
    Any other sample is returned as it is.
    """
    if sample.kind != "covariate" or sample.entry is None or sample.levels is not None:
        return sample
    values, name = sample.left[1], sample.names[1]
    if len(np.unique(values)) <= MOST_VALUES:
        return sample
    codes, labels = _levels(name, values, None, sample.weights, {})
    tops = np.full(len(labels), -np.inf)
    np.maximum.at(tops, codes, values)
    left, right = (np.array([ends[0], tops[codes]]) for ends in (sample.left, sample.right))
    meanings = dict(zip(labels, tops.tolist(), strict=True))
    notes = (*sample.notes, f"Because entry is late, {name} was cut at its quartiles.")
    return replace(sample, left=left, right=right, value_labels=(meanings,), notes=notes)


def _components(sample: Sample) -> Iterator[tuple[str, Floats, Any]]:
    """Each component's name, its values, and the labels among which those are positions."""
    levels, name = sample.levels, sample.names[1]
    if levels is None or levels.ndim == 1:
        yield name, sample.left[1], levels
        return
    names = name.split(", ")
    if len(names) != levels.shape[1]:
        names = [f"{name} {k + 1}" for k in range(levels.shape[1])]
    for own, column in zip(names, levels.T, strict=True):
        values, words = covariate_codes(column.astype(object))
        yield own, values[sample.left[1].astype(int)], words


def _levels(
    name: str, values: Floats, words: Any, weights: Floats, known: dict[str, Any]
) -> tuple[Ints, list[str]]:
    """Each row's level, and the levels' labels. `known` has the codes of any value labels."""
    if words is not None:
        return values.astype(int), [str(word) for word in words]
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) <= MOST_VALUES:
        meanings = {code: label for label, code in known.items()}
        return codes, [meanings.get(value) or label_of(value) for value in distinct.tolist()]
    cuts = np.unique(np.minimum(quantiles(values, weights, CUTS), distinct[-2]))
    ends = _distinct_texts(cuts)
    inner = [f"{low} < {name} ≤ {high}" for low, high in pairwise(ends)]
    return cuts.searchsorted(values), [f"{name} ≤ {ends[0]}", *inner, f"{name} > {ends[-1]}"]


def _distinct_texts(numbers: Floats) -> list[str]:
    """The numbers with as few digits as tell them apart, and at least five."""
    texts = ([f"{number:.{digits}g}" for number in numbers] for digits in range(5, 18))
    return next(each for each in texts if len(set(each)) == len(numbers))
