from itertools import product

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms import pairs


def test_tied_case_by_hand():
    # Both margins are 4/6 at 1. At (1, 1), R = 6, a = b = 2 and c = 1: the factor is 6·3/16.
    assert bs.dabrowska(pairs.TIED).survival(1, 1) == pytest.approx(1 / 2)
    # The second margin is 1/2 at 2. At (1, 2), R = 4, a = b = 1 and c = 0: the factor is 8/9.
    assert bs.dabrowska(pairs.TIED).survival(1, 2) == pytest.approx(4 / 6 * 1 / 2 * 9 / 8 * 8 / 9)


def test_negative_mass_is_reported_and_not_clipped():
    estimate = bs.dabrowska(pairs.NEGATIVE_MASS)
    assert_allclose(estimate.mass.query("mass < 0"), [[1, 1, 3, 3, -1 / 6]])
    assert estimate.negative_mass == pytest.approx(-1 / 6)


@pairs.quick
@given(pairs.tied_samples())
def test_the_sweep_equals_the_formula(sample):
    def formula(s, t):
        cells = product(*pairs.event_times(sample, s, t))
        counts = (pairs.slow_counts(sample, u, v) for u, v in cells)
        odds = [r * (r - a - b + c) / (r - a) / (r - b) for r, a, b, c in counts if r > max(a, b)]
        return pairs.slow_margins(sample, s, t) * np.prod(odds)

    assert_allclose(pairs.on_grid(bs.dabrowska(sample)), pairs.tabulate(formula), atol=1e-14)
