import numpy as np
import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms.pairs import NEGATIVE_MASS
from tests.estimates.given import MASSES, Given

ESTIMATE = Given(MASSES)


def test_survival_and_cdf_are_opposite_quadrants():
    assert_allclose(ESTIMATE.survival([[0], [1]], [1, 2]), [[0.9, 0.45], [0.7, 0.25]])
    assert_allclose(ESTIMATE.cdf([1, 2, 2, np.inf], [2, 2, np.inf, np.inf]), [0.1, 0.4, 0.6, 1])
    assert isinstance(ESTIMATE.survival(1, 1), float)


@pytest.mark.parametrize(
    ("s", "t", "message"),
    [(np.nan, 1, "s is NaN"), (1, "a", "t must be a number"), ([1, 2], [1, 2, 3], "broadcast")],
)
def test_a_bad_query_is_refused(s, t, message):
    for query in (ESTIMATE.survival, ESTIMATE.cdf):
        with pytest.raises(bs.DataError, match=message):
            query(s, t)


def test_draws_follow_the_masses_and_the_seed():
    draws = ESTIMATE.draw(20_000, random_state=0)
    assert draws.value_counts(normalize=True).to_dict() == pytest.approx(MASSES, abs=0.01)
    assert list(draws) == ["time1", "time2"]
    assert draws.equals(ESTIMATE.draw(20_000, np.random.default_rng(0)))


def test_negative_mass_and_a_bad_size_give_no_draws():
    with pytest.raises(bs.DataError, match="nearest_distribution"):
        bs.dabrowska(NEGATIVE_MASS).draw(1)
    with pytest.raises(bs.DataError, match="size is -1"):
        ESTIMATE.draw(-1)
