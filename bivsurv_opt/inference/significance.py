"""What a test returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

Calibration = Literal["chi2", "bootstrap", "permutation", "normal", "sections"]


@dataclass(frozen=True, repr=False)
class Significance:
    """A test statistic, and how its p-value was found.

    Attributes
    ----------
    statistic : float
        Its value on the sample.
    p_value : float
        The chance of one at least as extreme if the null hypothesis holds.
    df : int or None
        The degrees of freedom under ``"chi2"``, and otherwise None.
    calibration : {"chi2", "normal", "bootstrap", "permutation", "sections"}
        Where the p-value comes from.
    n_resamples : int
        How many samples were drawn under the null hypothesis.
    n_failed : int
        How many of them gave no statistic, and were counted as extreme.
    most_violated : dict or None
        From `Bootstrap.test`, the coordinates of the row that fails by the most standard errors,
        such as ``{"time": 12.0}``. It is empty for a constraint of one row.
    violation : float or None
        By how much that row fails under the estimate. It is negative if the row has room.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> test = bs.independence_test(bs.datasets.load_diabetic())
    >>> test.calibration, test.p_value < 0.05
    ('normal', True)
    """

    statistic: float
    p_value: float
    df: int | None
    calibration: Calibration
    n_resamples: int = 0
    n_failed: int = 0
    most_violated: dict[str, Any] | None = field(default=None, hash=False)
    violation: float | None = None

    def __repr__(self) -> str:
        hidden = ("most_violated", "violation") if self.violation is None else ()
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if name not in hidden)
        return f"Significance({', '.join(shown)})"
