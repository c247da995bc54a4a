"""The built-in penalties as a function of a program's masses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from bivsurv_opt.arrays import Floats, Ints

LEAST = 1e-22  # in place of no mass, under a logarithm


@dataclass(frozen=True, eq=False)
class Spread:
    """entropy · (Σ q log q + the mass in no lump) + roughness · |steps q|², where q = lumps p.

    The slope of q log q is at most 1. So mass gains nothing by leaving the lumps, and with no
    constraint the optimum over all distributions is the optimum over the lumps.

    Attributes:
        outside: Each cell's coefficient in the mass that lies in no lump.
        steps: The differences between neighbouring lumps.
    """

    lumps: Any
    outside: Floats
    steps: Any
    entropy: float
    roughness: float

    def columns(self, chosen: Ints) -> Spread:
        return replace(self, lumps=self.lumps[:, chosen], outside=self.outside[chosen])

    @property
    def is_of_cells(self) -> bool:
        """Whether each cell is a lump."""
        count, cells = self.lumps.shape
        return count == cells == self.lumps.nnz == np.count_nonzero(self.lumps.diagonal())

    def unit_values(self, mass: Floats) -> tuple[float, float]:
        """The two penalties at weights of 1."""
        q = np.maximum(self.lumps @ mass, 0)
        return float(xlogy(q, q).sum() + self.outside @ mass), float(np.sum((self.steps @ q) ** 2))

    def value(self, mass: Floats) -> float:
        return float(np.dot((self.entropy, self.roughness), self.unit_values(mass)))

    def tension(self, mass: Floats) -> Floats:
        """The slope of the roughness in each step."""
        return 2 * self.roughness * (self.steps @ (self.lumps @ mass))

    def entropy_slope(self, mass: Floats) -> Floats:
        """The slope of the entropy penalty in each lump."""
        if not self.entropy:
            return np.zeros(self.lumps.shape[0])
        return self.entropy * (1 + np.log(np.maximum(self.lumps @ mass, LEAST)))

    def on_cells(self, slope: Floats) -> Floats:
        """The slope in each cell, from that in each lump."""
        return slope @ self.lumps + self.entropy * self.outside

    def curvature(self, mass: Floats) -> Any:
        """The Hessian in the lumps."""
        diagonal = self.entropy / np.maximum(self.lumps @ mass, LEAST)
        return sparse.diags_array(diagonal) + 2 * self.roughness * (self.steps.T @ self.steps)
