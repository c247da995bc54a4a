import numpy as np
import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms.pairs import TIED
from tests.estimates.given import MASSES, Given

ESTIMATE = Given(MASSES)


def test_margins_and_their_quantiles():
    assert_allclose(ESTIMATE.margin(1).to_frame(), [[1, 0.7, 0.3], [2, 0.4, 0.3]])
    assert_allclose(ESTIMATE.margin(2).values, [0.9, 0.45, 0.25])
    assert_allclose(ESTIMATE.quantile([0.5, 0.7], axis=1), [2, np.inf])


@pytest.mark.parametrize("axis", [1, 2])
def test_the_margins_of_dabrowska_are_kaplan_meier(axis):
    expected = bs.kaplan_meier(TIED.left[axis - 1], TIED.exact[axis - 1])
    assert_allclose(bs.dabrowska(TIED).margin(axis).to_frame(), expected.to_frame())


@pytest.mark.parametrize(
    ("axis", "condition", "expected"),
    [
        (2, {"beyond": 1}, [1, 0.25 / 0.7]),
        (2, {"up_to": 1}, [2 / 3, 2 / 3]),
        (2, {"at": np.inf}, [1, 0.25 / 0.4]),
        (1, {"at": 2}, [1, 1 / 3]),
        (1, {"beyond": 1, "up_to": 3}, [0.45 / 0.65, 0.15 / 0.65]),
    ],
)
def test_conditional_curves_by_hand(axis, condition, expected):
    assert_allclose(ESTIMATE.conditional(axis, **condition).survival([1, 2]), expected)


@pytest.mark.parametrize(
    ("axis", "condition", "message"),
    [
        (0, {"at": 1}, "axis is 0"),
        (1, {}, "State the condition"),
        (1, {"at": 1, "beyond": 0}, "at alone"),
        (1, {"at": 2.5}, "time2 has probability 0"),
        (1, {"at": [1, 2]}, "single value"),
        (1, {"beyond": 2, "up_to": 1}, "the smaller"),
    ],
)
def test_a_bad_condition_is_refused(axis, condition, message):
    with pytest.raises(bs.DataError, match=message):
        ESTIMATE.conditional(axis, **condition)
