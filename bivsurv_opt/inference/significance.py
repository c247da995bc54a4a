"""What a test returns."""

from dataclasses import dataclass
from typing import Literal

Calibration = Literal["chi2", "bootstrap", "permutation", "normal"]


@dataclass(frozen=True)
class Significance:
    """A test statistic, and how its p-value was found.

    Attributes:
        statistic: Its value on the sample.
        p_value: The chance of one at least as extreme if the null hypothesis holds.
        df: The degrees of freedom under ``"chi2"``, and otherwise None.
        calibration: ``"chi2"``, ``"normal"``, ``"bootstrap"`` or ``"permutation"``.
        n_resamples: How many samples were drawn under the null hypothesis.
        n_failed: How many of them gave no statistic, and were counted as extreme.
    """

    statistic: float
    p_value: float
    df: int | None
    calibration: Calibration
    n_resamples: int = 0
    n_failed: int = 0
