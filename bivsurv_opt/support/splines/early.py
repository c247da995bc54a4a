"""Further knots among the earliest events, where equally spaced ones would flatten concordance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import gammainc

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.splines.boxes import RankedBoxes
from bivsurv_opt.support.splines.mixture import SplineMixture

LEAST_EVENTS = 10  # of each lifetime, below the lowest knot
EVENTS_BETWEEN, LEAST_RATIO, MOST_KNOTS = 14, 2**0.5, 8  # between neighbouring knots, and in all
LEVEL, EXCESS = 0.05, 1.5  # of the test for a corner, and the least ratio of seen to expected


def hides_early_concordance(fit: SplineMixture, boxes: RankedBoxes, sample: Sample) -> bool:
    """Whether far more pairs fail early together than a fit with equally spaced knots expects.

    The corners tested reach 1/2, 1/4, … of the way to the first knot. A pair whose box lies partly
    in a corner counts by its chance of being there. The count is judged as a Poisson variable.
    """
    lowest = _share_with_events(fit.bases, boxes, LEAST_EVENTS / 2)
    entry = None
    if sample.entry is not None:
        entry = np.array([b.positions(at) for b, at in zip(fit.bases, sample.entry, strict=True)])
    lower, upper, weights = boxes.lower, boxes.upper, boxes.weights
    for share in 0.5 ** np.arange(1, np.log2(1 / lowest) + 1e-9):
        corner = np.array([[basis.position_at(share)] for basis in fit.bases])
        inside = (lower < corner).all(axis=0)
        lower, upper, weights = lower[:, inside], upper[:, inside], weights[inside]
        seen = weights @ _chance_within(fit, lower, upper, corner)
        ends = np.array([[basis.end] for basis in fit.bases])
        if entry is None:
            expected = sample.n * fit.chances(0 * corner, corner)[0]
        else:
            expected = sample.weights @ _chance_within(fit, entry, ends + 0 * entry, corner)
        if seen > max(EXCESS * expected, 2) and gammainc(seen, expected) < LEVEL:
            return True
    return False


def _chance_within(fit: SplineMixture, lower: Ints, upper: Ints, corner: Ints) -> Floats:
    """The chance of the corner, given each box. It is taken as 1 for a box that lies within it."""
    whole, part = fit.chances(lower, upper), fit.chances(lower, np.minimum(upper, corner))
    return np.where((upper <= corner).all(axis=0), 1, part / np.maximum(whole, 1e-300))


def early_knots(bases: Sequence[Basis], boxes: RankedBoxes) -> tuple[float, ...]:
    """Knots that fall geometrically from the first of these, as shares of the way to it."""
    lowest = _share_with_events(bases, boxes, LEAST_EVENTS)
    by_events = np.ceil(LEAST_EVENTS * (1 / lowest - 1) / EVENTS_BETWEEN)
    count = int(min(by_events, np.log(1 / lowest) / np.log(LEAST_RATIO), MOST_KNOTS))
    # Rounded, so that the order of the rows cannot reach the last digits.
    return tuple(float(f"{lowest ** (k / count):.3g}") for k in range(count, 0, -1))


def _share_with_events(bases: Sequence[Basis], boxes: RankedBoxes, events: float) -> float:
    """How far towards the first knot each lifetime has so many events, up to 1."""
    shares = []
    for basis, upper in zip(bases, boxes.upper, strict=True):
        ended = sum_at(upper, boxes.weights, basis.end + 1).cumsum()
        shares.append(basis.share_at(min(int(ended.searchsorted(events - 1e-9)), basis.end)))
    return float(np.clip(max(shares), 1e-9, 1))
