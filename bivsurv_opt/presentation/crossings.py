"""How much work it is to compare a fit with the closed forms."""

import math

from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import finite_times


def crossings(sample: Sample) -> int:
    """How many pairs of times the slowest closed form that applies to a sample must visit."""
    parts = [sample.within(label) for label in sample.groups] or [sample]
    # Beyond two lifetimes, `cross_check` leaves out a closed form that has too many.
    pairs = (part for part in parts if part.kind == "right" and part.lifetimes == 2)
    return sum(math.prod(map(len, finite_times(part.left))) for part in pairs)
