"""Which groups are compared, and a statistic of each group and each difference."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.replicates import Statistic, evaluate
from bivsurv_opt.samples.groups import known_label

MOST_PAIRED = 3  # groups, up to which every two are compared

_CONTROL = re.compile(r"\b(placebo|control|obs|observation)\b", re.IGNORECASE)


class Contrast(NamedTuple):
    """One group less another."""

    group: str
    reference: str

    def __str__(self) -> str:
        return f"{self.group} - {self.reference}"


Key = str | Contrast | None  # a group, a difference, or the whole of a sample without groups


def contrasts(groups: Sequence[str], reference: Any = None) -> tuple[Contrast, ...]:
    """Each group less the reference. Without one: every two of a few, or each less the first.

    A label that names a control counts as the first, if there is just one.

    >>> [str(contrast) for contrast in contrasts(["A", "B", "Placebo"])]
    ['A - Placebo', 'B - Placebo', 'B - A']
    """
    if reference is None:
        controls = [label for label in groups if _CONTROL.search(label)]
        first = controls if len(controls) == 1 else [*groups[:1]]
    else:
        first = [known_label(reference, groups)]
    rest = [label for label in groups if label not in first]
    is_paired = reference is None and len(groups) <= MOST_PAIRED
    pairs = combinations([*first, *rest], 2) if is_paired else product(first, rest)
    return tuple(Contrast(later, earlier) for earlier, later in pairs)


def part_of(estimate: Estimate, label: str | None) -> Estimate:
    """One group's estimate, or the whole for the label None."""
    return estimate if label is None else estimate[label]


def parts_of(estimate: Estimate) -> list[Estimate]:
    """Each group's estimate, or the whole one if it has no groups."""
    return [estimate[label] for label in estimate.sample.groups] or [estimate]


@dataclass(frozen=True)
class Across:
    """A statistic of several groups and of their contrasts, along a new first axis."""

    statistic: Statistic
    keys: tuple[Key, ...]

    def __call__(self, estimate: Estimate) -> Floats:
        labels = (key for key in self.keys if not isinstance(key, Contrast))
        own = {label: evaluate(self.statistic, part_of(estimate, label)) for label in labels}
        with np.errstate(invalid="ignore"):  # two infinite values have no difference
            return np.array(
                [own[k[0]] - own[k[1]] if isinstance(k, Contrast) else own[k] for k in self.keys]
            )
