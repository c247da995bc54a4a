import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import pairs

FIT = bs.Campbell(pairs((1, 1, 4, 1), (2, 1, 1, 1), (3, 1, 3, 1), (4, 1, 5, 0))).solve()


@pytest.mark.parametrize(
    ("functional", "value"),
    [
        (bs.Survival(1, 2), 0.5),
        (bs.Cdf(3, 3), 0.5),
        (bs.Probability(first=(1, 3), second=(1, 9)), 0.25),
        (bs.Probability(second=(4, np.inf)), 0.25),
        (bs.Expectation(lambda s, t: s), 2.5),
        (bs.RestrictedMean(6, axis=2), 3.5),
        (bs.RestrictedMean(3.5), (1 + 1 + 3 + 3.5) / 4),
        (1 - (2 * bs.Survival(1, 2) - bs.Cdf(3, 3)) / 4, 0.875),
        (-bs.Survival([[0], [2]], [0, 3]), np.array([[-1, -0.5], [-0.5, -0.25]])),
        (np.array([1, 10]) * bs.Survival(2, 0) + bs.RestrictedMean(9, 1), [3, 7.5]),
        (bs.Survival([0, 1, 2], 0)[1:].sum(), 1.25),
    ],
    ids=str,
)
def test_values_on_four_pairs(functional, value):
    assert FIT.value(functional) == pytest.approx(value)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bs.Survival(1, 1) / 0, "divided by 0"),
        (lambda: bs.Survival(1, 1) < 0.5, "strict"),
        (lambda: 0.1 <= bs.Survival(1, 1) <= 0.5, "cannot be chained"),
        (lambda: bs.Survival(np.nan, 1), "NaN"),
        (lambda: bs.Survival([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: bs.Survival(1, 1) == np.nan, "finite"),
        (lambda: bs.Probability(first=(3, 1)), "lower end above"),
        (lambda: FIT.value(bs.Expectation(lambda s, t: t)), "mass at infinity"),
        (lambda: FIT.bounds(0.5), "Expected a functional"),
    ],
)
def test_misuse_is_explained(make, cause):
    with pytest.raises(bs.DataError, match=cause):
        make()


def test_two_sides_join_into_one_constraint():
    level = bs.Survival(1, 2)
    fit = FIT.problem.subject_to(window=(level >= 0.6) & (level <= 0.7)).solve()
    assert fit.value(level) == pytest.approx(0.6)
    assert fit.activity().active.tolist() == [True, False]


def test_expectations_made_in_a_loop_keep_their_own_values():
    fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    made = [bs.Expectation(lambda s, t: s > limit) for limit in (10, 100)]  # noqa: B023
    assert [fit.value(each) for each in made] == pytest.approx(fit.survival([10, 100], -np.inf))
    assert made[0].key != made[1].key
    assert bs.Expectation(np.less).key == bs.Expectation(np.less).key
