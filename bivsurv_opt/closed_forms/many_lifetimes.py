"""The closed forms that are defined for three or more lifetimes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import prod

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.closed_forms.formula import Formula
from bivsurv_opt.closed_forms.interactions import interaction
from bivsurv_opt.closed_forms.surface import masses_of, require_cells
from bivsurv_opt.errors import LimitError
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import count_up_to
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.many_axes.limits import CURE
from bivsurv_opt.support.product_limit import product_limit

MOST_LISTED = 4 * 10**6
MOST_COUNTS = 4 * 10**9  # of rows at risk, of which each cell of d axes takes 2^d
MOST_IN_SLAB = 5 * 10**7


@dataclass(frozen=True, eq=False, repr=False)
class ManyMargins(Formula):
    """The product of the Kaplan–Meier margins.

    Attributes:
        of_pair: The same estimator for two lifetimes, which is this one's margin there.
    """

    sample: Sample
    method: str
    of_pair: Callable[[Sample, str], Distribution]

    @cached_property
    def _margins(self) -> list[Curve]:
        axes = zip(self.sample.left, self.sample.exact, strict=True)
        return [Curve(*product_limit(*axis, self.sample.weights)) for axis in axes]

    @cached_property
    def cuts(self) -> tuple[Floats, ...]:
        return tuple(margin.times for margin in self._margins)

    @property
    def axes(self) -> int:
        return self.sample.lifetimes

    def survival(self, *times: Floats) -> Floats:
        each = (m.survival(at) * (at < np.inf) for m, at in zip(self._margins, times, strict=True))
        return np.asarray(prod(each))

    @cached_property
    def atoms(self) -> Atoms:
        require_cells(self, self.method, MOST_LISTED, "Ask for survival or cdf, or for a pair")
        return Atoms.from_grid(self.cuts, masses_of(self.tabulated()))

    def pair(self, first: int, second: int) -> Distribution:
        return self.of_pair(self.sample.pair(first + 1, second + 1), self.method)


class ManyDabrowska(ManyMargins):
    """The margins times an `interaction` for each set of two or more lifetimes."""

    def survival(self, *times: Floats) -> Floats:
        # S is 0 at an infinite time, so nothing need be swept for it.
        lines = [
            count_up_to(cuts, at) * (at < np.inf) for cuts, at in zip(self.cuts, times, strict=True)
        ]
        _require_few_counts([int(np.max(at, initial=0)) for at in lines])
        values = super().survival(*times)
        for size in range(2, len(lines) + 1):
            for axes in map(list, combinations(range(len(lines)), size)):
                asked = np.array(np.broadcast_arrays(*(lines[axis] for axis in axes)))
                factor = interaction(
                    self._reach[axes], self.sample.weights, asked.reshape(size, -1)
                )
                values = values * factor.reshape(asked.shape[1:])
        return values

    @cached_property
    def _reach(self) -> Ints:
        return 2 * np.array(list(map(count_up_to, self.cuts, self.sample.left))) - self.sample.exact


def _require_few_counts(lines: list[int]) -> None:
    lines = [count for count in lines if count]
    counts = prod(2 * count for count in lines)
    if len(lines) > 2 and counts > min(MOST_COUNTS, MOST_IN_SLAB * 2 * lines[0]):
        sides = " × ".join(f"{count:,}" for count in lines)
        raise LimitError(
            f"Dabrowska's estimator would sweep {sides} event times, which is past its limit for "
            f"three or more lifetimes. {CURE}"
        )
