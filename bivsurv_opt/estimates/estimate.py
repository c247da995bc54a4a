"""What every estimator returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.atoms import Atoms
from bivsurv_opt.modeling.functionals import Functional, require_functional
from bivsurv_opt.samples.sample import Sample


class Estimate(ABC):
    """An estimated joint distribution. Mass in a region is counted at the region's upper end.

    Attributes:
        sample: The data behind it.
        method: The estimator's name, as the command spells it.
    """

    sample: Sample
    method: str

    @property
    @abstractmethod
    def _atoms(self) -> Atoms:
        """Every region that has mass."""

    def _survival(self, s: Floats, t: Floats) -> Floats:
        """S on flat arrays. An estimator that can do without its atoms overrides this."""
        return self._atoms.beyond(s, t)

    def survival(self, s: ArrayLike, t: ArrayLike) -> Any:
        """P(T1 > s, T2 > t), broadcast like NumPy."""
        first, second = _times(s, t)
        return self._survival(first.ravel(), second.ravel()).reshape(first.shape)[()]

    def cdf(self, s: ArrayLike, t: ArrayLike) -> Any:
        """P(T1 ≤ s, T2 ≤ t), broadcast like NumPy. It is not 1 − `survival`."""
        s, t = _times(s, t)
        return 1 - self.survival(s, -np.inf) - self.survival(-np.inf, t) + self.survival(s, t)

    def value(self, functional: Functional) -> Any:
        """The value of a functional: a float, or an array of its shape."""
        return require_functional(functional).evaluate(
            self._survival, lambda: (self._atoms.right, self._atoms.mass)
        )[()]

    @property
    def mass(self) -> pd.DataFrame:
        """The regions with mass: left1, right1, left2, right2 and mass."""
        return self._atoms.to_frame()

    @cached_property
    def negative_mass(self) -> float:
        """The sum of the negative masses: 0 for a proper distribution."""
        return float(np.minimum(self._atoms.mass, 0).sum())


def _times(s: ArrayLike, t: ArrayLike) -> tuple[Floats, Floats]:
    try:
        first, second = np.broadcast_arrays(np.asarray(s, dtype=float), np.asarray(t, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"s and t must be numbers or arrays that broadcast: {error}") from error
    if np.isnan(first).any() or np.isnan(second).any():
        raise DataError("s or t is NaN. For a margin, give -inf to survival or inf to cdf.")
    return first, second
