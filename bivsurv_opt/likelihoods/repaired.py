"""The repaired estimator, for continuous data."""

from dataclasses import replace
from numbers import Real

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.hutson import OWN_MARGINS
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.sample import AXES, Sample

WIDTH_FACTOR = 0.5


class Repaired(Problem):
    """Maximum likelihood with Kaplan–Meier margins, repaired for continuous times.

    If only one member of a pair is censored, the pair lies on a ray. With continuous times the
    ray holds no exact observation, so the likelihood cannot place its mass. This estimator widens
    each ray to a strip, which does hold exact observations. The idea is van der Laan's (1996).

    Parameters
    ----------
    sample : Sample
        Right-censored pairs.
    width : float, optional
        How many event times a strip takes in on each side of its ray, rounded to a whole number.
        The default is m/(2√n), where m is the number of event times of the uncensored member.

    See Also
    --------
    Sieve : Removes the same bias, and is much faster on large samples.

    Notes
    -----
    Mass may lie on every pair of event times, and in the tails. The fit's `log_likelihood` is
    that of the strips, so it cannot be compared with another estimator's.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.Repaired(bs.datasets.load_kidney()).solve().status
    'optimal'
    """

    method = "repaired"
    kinds = ("right",)

    def __init__(self, sample: Sample, width: float | None = None) -> None:
        if width is not None and not (isinstance(width, Real) and 0 <= width < np.inf):
            raise DataError(f"width is {width!r}. Give a number of event times, 0 or more.")
        super().__init__(sample, width=width)

    def design(self) -> Design:
        return Design(cells="all", constraints=OWN_MARGINS, boxes=self._strips())

    def _strips(self) -> Sample:
        sample = self.sample
        left, right = sample.left.copy(), sample.right.copy()
        for axis in AXES:
            times = np.unique(sample.left[axis][sample.exact[axis]])
            width = self.options["width"]
            reach = round(
                min(
                    WIDTH_FACTOR * len(times) / sample.n**0.5 if width is None else width,
                    len(times),
                )
            )
            rays = sample.exact[axis] & ~sample.exact[1 - axis]
            line = times.searchsorted(sample.left[axis, rays])
            left[axis, rays] = np.append(-np.inf, times)[np.maximum(line - reach, 0)]
            right[axis, rays] = times[np.minimum(line + reach, len(times) - 1)]
        return replace(sample, kind="interval", left=left, right=right)
