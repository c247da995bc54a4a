import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bivsurv_opt as bs
from bivsurv_opt.estimates.curve import Curve

CURVE = Curve(np.array([-1.0, 2.0]), np.array([0.75, 0.25]))


def test_the_curve_is_right_continuous_with_its_tail_at_infinity():
    assert_array_equal(
        CURVE.survival([-np.inf, -1, 1.9, 2, 1e9, np.inf]), [1, 0.75, 0.75, 0.25, 0.25, 0]
    )
    assert CURVE.cdf(2) == 0.75
    assert_array_equal(CURVE.to_frame(), [[-1, 0.75, 0.25], [2, 0.25, 0.5]])
    assert repr(CURVE) == "<Curve: 2 steps, median 2>"


def test_a_quantile_is_the_first_time_that_reaches_it():
    assert_array_equal(CURVE.quantile([0, 0.25, 0.26, 0.75, 0.8]), [-1, -1, 2, 2, np.inf])
    assert Curve(np.arange(3.0), np.array([0.4, 0.9, 0.1])).quantile(0.5) == 0


def test_rounding_does_not_move_a_quantile():
    curve = bs.kaplan_meier(np.arange(1, 101), np.ones(100))
    assert_allclose(curve.quantile(np.arange(1, 101) / 100), np.arange(1, 101))


def test_bad_queries_are_refused():
    with pytest.raises(bs.DataError, match="from 0 to 1"):
        CURVE.quantile(50)
    with pytest.raises(bs.DataError, match="t is NaN"):
        CURVE.survival(np.nan)
