"""A solver's answer, with all that the certificate needs to judge it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bivsurv_opt.arrays import Floats


@dataclass(frozen=True, eq=False)
class Minorant:
    """An affine function under the penalties that are written in CVXPY.

    Wherever the constraints written in CVXPY hold, penalty ≥ `slope` · sums − `height`.

    Attributes:
        own: By id, the values of the user's variables that go with the point.
        duals: Those of each constraint's rows, in the user's units.
    """

    slope: Floats
    height: float
    own: Mapping[int, Any]
    duals: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Point:
    """The masses of all cells, a multiplier y for each box and a dual λ for each row.

    Attributes:
        minorant: For a program with nonlinear parts, their affine minorant.
        roughness_duals: The duals of the differences in a roughness, if they are more exact than
            those that the masses imply.
    """

    mass: Floats
    multipliers: Floats
    duals: Floats
    minorant: Minorant | None = None
    roughness_duals: Floats | None = None
