import numpy as np
from numpy.testing import assert_allclose

from tests.estimates.given import MASSES, Given


def test_a_rise_is_placed_where_it_ends():
    rises = Given({(1, 1): 0.6, (1, 2): -0.1, (2, 2): 0.5}).rises()
    assert_allclose(rises, [[1, 1, 1, 0.1]])
    assert_allclose(
        Given({(1, 1): 1.2, (1, 2): -0.2}).rises().query("axis == 2"), [[2, -np.inf, 2, 0.2]]
    )


def test_negative_mass_need_not_make_survival_rise():
    assert Given({(1, 1): -0.1, (1, 2): 0.5, (2, 1): 0.6}).rises().empty


def test_a_distribution_has_an_empty_table():
    rises = Given(MASSES).rises()
    assert (len(rises), list(rises)) == (0, ["axis", "s", "t", "rise"])
