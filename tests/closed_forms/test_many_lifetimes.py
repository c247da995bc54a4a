from itertools import permutations

import numpy as np
import pytest
from numpy import inf

import bivsurv_opt as bs
from tests.material import many_lifetimes

LINES = np.r_[-inf, 0:6, inf]


@pytest.mark.parametrize("count", [3, 4])
def test_without_censoring_dabrowska_is_the_empirical_distribution(count):
    sample = many_lifetimes("right", 12, count, seed=count)
    whole = bs.Sample.from_times(sample.left.T, np.ones((12, count)), sample.weights)
    estimate, mesh = bs.dabrowska(whole), np.ix_(*[LINES] * count)
    beyond = (np.stack(np.broadcast_arrays(*mesh), -1)[..., None, :] < sample.left.T).all(axis=-1)
    assert estimate.survival(*mesh) == pytest.approx(beyond @ sample.weights / sample.n)
    assert estimate.negative_mass == 0
    assert estimate.log_likelihood == pytest.approx(bs.Campbell(whole).solve().log_likelihood)


def test_dabrowskas_margins_are_her_estimates_from_fewer_lifetimes():
    sample = many_lifetimes("right", 40, 4, seed=1)
    whole, (s, t, u) = bs.dabrowska(sample), np.ix_(LINES, LINES, LINES)
    assert whole.survival(s, -inf, -inf, t) == pytest.approx(
        bs.dabrowska(sample.pair(1, 4)).survival(s, t)
    )
    for axes in map(list, permutations([0, 2, 3])):
        three = bs.Sample.from_times(sample.left[axes].T, sample.exact[axes].T, sample.weights)
        asked = [{0: s, 2: t, 3: u}[axis] for axis in axes]
        assert bs.dabrowska(three).survival(*asked) == pytest.approx(whole.survival(s, -inf, t, u))


def test_dabrowska_recovers_a_dependence_that_no_pair_shows():
    """The third time is 1 or 2 as the first two agree or not, so each pair is independent.

    Every pattern of censoring before the first time occurs in the same proportions."""
    times = np.array([[1, 1, 1], [2, 2, 1], [1, 2, 2], [2, 1, 2]]).repeat(8, axis=0)
    seen = np.tile(np.indices((2, 2, 2)).reshape(3, -1).T, (4, 1))
    estimate = bs.dabrowska(bs.Sample.from_times(times * seen, seen))
    assert estimate.survival([1, 1], [1, 1], [0, 1]) == pytest.approx([1 / 4, 0])
