"""Rows that are sums of the groups' rows, where those are too large to write out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.support.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Beside(Matrix):
    """Matrices with the same rows, on cells that lie end to end."""

    parts: tuple[Matrix, ...]

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.parts[0].size

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(part.count for part in self.parts)])

    @property
    def count(self) -> int:
        return int(self._starts[-1])

    @property
    def is_implicit(self) -> bool:
        return any(part.is_implicit for part in self.parts)

    def forward(self, mass: Floats) -> Floats:
        shares = zip(self.parts, np.split(mass, self._starts[1:-1]), strict=True)
        return np.sum([part.forward(own) for part, own in shares], axis=0)

    def adjoint(self, values: Floats) -> Floats:
        return np.concatenate([part.adjoint(values) for part in self.parts])

    def columns(self, chosen: Ints) -> Beside:
        shares = np.split(chosen, chosen.searchsorted(self._starts[1:-1]))
        parts = zip(self.parts, shares, self._starts, strict=False)
        return Beside(tuple(part.columns(own - start) for part, own, start in parts))

    def rows(self, chosen: Ints) -> Beside:
        return Beside(tuple(part.rows(chosen) for part in self.parts))

    def scaled(self, factors: Floats) -> Beside:
        return Beside(tuple(part.scaled(factors) for part in self.parts))

    def squared(self) -> Beside:
        return Beside(tuple(part.squared() for part in self.parts))

    def coefficient_range(self) -> tuple[Floats, Floats]:
        least, greatest = zip(*(part.coefficient_range() for part in self.parts), strict=True)
        return np.min(least, axis=0), np.max(greatest, axis=0)

    def to_sparse(self) -> Any:
        return sparse.csr_array(sparse.hstack([part.to_sparse() for part in self.parts]))
