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
    """Maximum likelihood with Kaplan–Meier margins, after widening each ray to a strip.

    On continuous data a singly censored ray holds no exact observation, so the likelihood cannot
    place its mass. A strip does hold some (van der Laan 1996). The cells are all pairs of event
    times and the tails, and `log_likelihood` is that of the strips.

    Args:
        sample: Right-censored pairs.
        width: How many event times a strip takes in on each side of its ray, rounded to a whole
            number. By default m/(2√n), where the ray's exact axis has m event times.

    >>> import bivsurv_opt as bs
    >>> Repaired(bs.datasets.load_kidney()).solve().status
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
