import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms.pairs import on_grid, pairs, quick, tabulate, tied_samples


def test_a_pair_that_ends_in_an_event_is_not_at_risk_of_censoring_at_that_time():
    # At 2 one pair is censored and two go on, so G(2) = 2/3.
    sample = pairs((1, 1, 2, 1), (2, 0, 2, 0), (3, 1, 4, 1), (4, 1, 3, 1))
    assert bs.lin_ying(sample).survival(3, 2) == pytest.approx(1 / (4 * 2 / 3))


def test_on_equal_lifetimes_it_is_kaplan_meier_until_the_last_time():
    time, event = [1, 2, 2, 3, 3, 4], [1, 1, 0, 0, 1, 0]
    estimate = bs.lin_ying(bs.Sample.right_censored(time, event, time, event))
    assert_allclose(
        estimate.survival([1, 2, 3], 0), bs.kaplan_meier(time, event).survival([1, 2, 3])
    )
    assert estimate.survival(4, 4) == 0


@quick
@given(tied_samples(common=True).filter(lambda sample: np.isfinite(sample.left).any()))
def test_the_table_equals_the_formula(sample):
    (x, y), weights, censored = sample.left, sample.weights, ~sample.exact.all(axis=0)
    end = np.maximum(x, y)

    def formula(s, t):
        steps = np.unique(end[censored & (end <= max(s, t))])
        lost = np.array([weights @ (censored & (end == u)) for u in steps])
        later = np.array([weights @ (end > u) for u in steps])
        seen = weights @ ((x > s) & (y > t))
        return seen and seen / (sample.n * np.prod(later / (later + lost)))

    assert_allclose(on_grid(bs.lin_ying(sample)), tabulate(formula), atol=1e-14)


@pytest.mark.parametrize("row", [(1, 0, 2, 1), (1, 0, 2, 0), (2, 1, -np.inf, 0)])
def test_members_followed_to_different_times_are_refused(row):
    with pytest.raises(bs.DataError, match=r"different times in row 2\. Use dabrowska"):
        bs.lin_ying(pairs((1, 1, 2, 0), row))


def test_unequal_censoring_times_are_refused_even_after_events():
    with pytest.raises(bs.DataError, match="row 1"):
        bs.lin_ying(pairs((1, 1, 1, 1), censor1=[2], censor2=[3]))
