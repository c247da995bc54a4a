"""A remark for data on which the unsmoothed maximum-likelihood estimate is biased.

A pair with one censored member lies on a ray. If the ray holds no exactly observed pair, the
likelihood cannot tell where on it the mass belongs.
"""

import numpy as np

from bivsurv_opt.samples.illness_signs import is_illness_death
from bivsurv_opt.samples.lifetimes import pairs_among
from bivsurv_opt.samples.sample import AXES, Sample

LEAST_SHARE_OF_SAMPLE = 0.1
LEAST_SHARE_OF_RAYS = 0.6
LEAST_LINES = 3  # event times that a ray must pass for the place of its mass to matter


def bias_remarks(sample: Sample) -> list[str]:
    """A remark if many singly censored rays hold no exactly observed pair."""
    if sample.kind == "covariate" or (~sample.exact & (sample.right < np.inf)).any():
        return []
    if sample.lifetimes > 2:
        return _of_first_pair(sample)
    slower = ", or the slower bs.Repaired (--method repaired)" if sample.kind == "right" else ""
    return [f"{fault} Use bs.Sieve (--method sieve){slower}." for fault in _faults(sample)]


def _of_first_pair(sample: Sample) -> list[str]:
    cure = "Use bs.Sieve (--method sieve)" + " on three lifetimes at most" * (sample.lifetimes > 3)
    for first, second in pairs_among(sample.lifetimes):
        for fault in _faults(sample.pair(first, second)):
            return [f"In lifetimes {first} and {second}, {fault} {cure}."]
    return []


def _faults(sample: Sample) -> list[str]:
    if is_illness_death(sample):  # which has a warning of its own
        return []
    rays = empty = 0.0
    pairs = sample.exact.all(axis=0)
    for along in AXES:
        events = np.unique(sample.left[along][sample.exact[along]])
        passed = len(events) - events.searchsorted(sample.left[along], "right")
        is_ray = ~sample.exact[along] & sample.exact[1 - along] & (passed >= LEAST_LINES)
        lines, line = np.unique(sample.left[1 - along], return_inverse=True)
        farthest = np.full(len(lines), -np.inf)
        np.maximum.at(farthest, line[pairs], sample.left[along, pairs])
        rays += sample.weights @ is_ray
        empty += sample.weights @ (is_ray & (farthest[line] <= sample.left[along]))
    if empty < max(LEAST_SHARE_OF_SAMPLE * sample.n, LEAST_SHARE_OF_RAYS * rays):
        return []
    singly = sample.weights @ (sample.exact[0] != sample.exact[1])
    return [
        f"{empty:,.0f} of the {singly:,.0f} singly censored pairs lie on a ray that passes several "
        "event times but holds no exact observation. The likelihood cannot tell where on it their "
        "mass belongs, which biases this estimator on continuous data however large n is."
    ]


def has_common_censoring(sample: Sample) -> bool:
    """Whether each pair could have one censoring time: none is censored before the other's time."""
    return not (~sample.exact & (sample.left < sample.left.max(axis=0))).any()
