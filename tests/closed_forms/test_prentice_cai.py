import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms import pairs


def test_tied_case_by_hand():
    # At (1, 1), h = g = 1/3 and B = (1/6 − 1/9) / (4/9) = 1/8.
    # At (1, 2), g = 1/4, R = 4, a = b = 1 and c = 0, so B = (−1/16 − 1/12 + 1/12) / (1/2) = −1/8.
    estimate = bs.prentice_cai(pairs.TIED)
    assert estimate.survival(1, 1) == pytest.approx(4 / 9 * (1 + 1 / 8))
    assert estimate.survival(1, 2) == pytest.approx(1 / 3 * (1 + 1 / 8 - 1 / 8))


@pairs.quick
@given(pairs.tied_samples())
def test_the_sweep_equals_the_recursion(sample):
    def formula(s, t):
        first, second = pairs.event_times(sample, s, t)
        q = np.ones((len(first) + 1, len(second) + 1))
        for i, j in np.ndindex(len(first), len(second)):
            r, a, b, c = pairs.slow_counts(sample, first[i], second[j])
            r1, d1, _, _ = pairs.slow_counts(sample, first[i], -np.inf)
            r2, _, d2, _ = pairs.slow_counts(sample, -np.inf, second[j])
            h, g, excess = d1 / r1, d2 / r2, 0
            if r and max(h, g) < 1:
                excess = (c / r - g * a / r - h * b / r + h * g) / ((1 - h) * (1 - g))
            q[i + 1, j + 1] = q[i, j + 1] + q[i + 1, j] - q[i, j] * (1 - excess)
        return pairs.slow_margins(sample, s, t) * q[-1, -1]

    assert_allclose(pairs.on_grid(bs.prentice_cai(sample)), pairs.tabulate(formula), atol=1e-14)
