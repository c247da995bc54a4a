import numpy as np
import pytest

import bivsurv_opt as bs
from tests.closed_forms.pairs import NEGATIVE_MASS, pairs
from tests.estimates.given import MASSES, Given


def test_a_point_a_ray_and_a_quadrant():
    sample = pairs((1, 1, 3, 1), (1, 0, 2, 1), (2, 0, -np.inf, 0), weights=[1, 2, 3])
    assert Given(MASSES, sample).log_likelihood == pytest.approx(np.log(0.2 * 0.45**2 * 0.4**3))


@pytest.mark.parametrize(("closed", "probability"), [("right", 0.3), ("both", 0.6)])
def test_the_left_end_of_an_interval_counts_only_if_closed(closed, probability):
    sample = bs.Sample.interval_censored([1], [2], [1], [3], closed)
    assert Given(MASSES, sample).log_likelihood == pytest.approx(np.log(probability))


@pytest.mark.parametrize("row", [(1, 1, 2, 1), (1.5, 1, 0, 0), (2, 1, 2, 0)])
def test_a_box_without_mass_gives_minus_infinity(row):
    assert Given(MASSES, pairs(row)).log_likelihood == -np.inf


def test_negative_mass_has_no_likelihood_and_says_so():
    with pytest.warns(bs.BivsurvWarning, match="no log-likelihood"):
        assert np.isnan(bs.dabrowska(NEGATIVE_MASS).log_likelihood)
