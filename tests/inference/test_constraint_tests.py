"""Testing a constraint by its largest standardised violation."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate

EYES = bs.datasets.load_diabetic()
BOTH, FIRST, SECOND = bs.Survival(24, 24), bs.Survival(24, -np.inf), bs.Survival(-np.inf, 24)


@cache
def draws(estimator=bs.dabrowska):
    return bs.bootstrap(estimator, EYES, 59, random_state=0)


def test_one_row_is_the_count_of_replicates_that_stray_as_far():
    estimate, values = draws().estimate.value(BOTH), draws().values(BOTH)
    deviations = values - estimate
    for null, extreme in (
        (estimate - 0.04 == BOTH, np.abs(deviations) >= 0.04),
        (estimate - 0.04 >= BOTH, deviations >= 0.04),
        (estimate + 0.04 <= BOTH, deviations <= -0.04),
    ):
        test = draws().test(null)
        assert test.p_value == pytest.approx((1 + extreme.sum()) / 60)
        assert test.statistic == pytest.approx(0.04 / np.sqrt(np.mean(deviations**2)))
        assert (test.violation, test.most_violated) == (pytest.approx(0.04), {})


def test_a_constraint_that_the_estimate_meets_has_a_p_value_of_one():
    test = draws().test(FIRST >= SECOND)
    assert (test.statistic, test.p_value) == (0, 1) and test.violation < 0


@pytest.mark.parametrize("estimator", [bs.dabrowska, bs.Sieve, bs.Campbell])
def test_the_treated_eye_outlasts_the_other_and_the_result_says_when(estimator):
    false, true = (draws(estimator).test(bs.StochasticOrder(earlier)) for earlier in (1, 2))
    assert false.p_value < 0.02 and true.p_value > 0.5
    time, estimate = false.most_violated["time"], draws(estimator).estimate
    assert false.violation == pytest.approx(estimate.survival(time, 0) - estimate.survival(0, time))
    assert str(time) in repr(false)
    assert draws(estimator).test(bs.Exchangeable()).p_value < 0.05


def test_ratios_smooth_functions_and_cvxpy_agree_with_the_rows_that_they_equal():
    plain = draws().test(BOTH - 0.8 * FIRST >= 0)
    assert 0.02 < plain.p_value < 0.9
    for same in (BOTH / FIRST >= 0.8, lambda m: m[BOTH] >= 0.8 * m[FIRST]):
        assert draws().test(same).p_value == plain.p_value
    assert draws().test(BOTH == FIRST * SECOND).statistic == pytest.approx(2.6, abs=0.5)
    assert draws(bs.Sieve).test(bs.KendallTau() <= 0).p_value < 0.05
    assert draws(bs.Sieve).test(bs.SpearmanRho() == 0.3).p_value > 0.3


@pytest.mark.parametrize(("family", "is_rejected"), [("negative", True), ("clayton", False)])
def test_quadrant_dependence_is_judged_against_each_resamples_own_margins(family, is_rejected):
    sample = bs.read(simulate("continuous", 150, 0, family))
    found = bs.bootstrap(bs.dabrowska, sample, 39, random_state=0)
    test = found.test(bs.PositiveQuadrantDependence())
    assert (test.p_value <= 0.05) == is_rejected
    s, t = test.most_violated.values()

    def shortfall(estimate):
        return estimate.survival(s, 0) * estimate.survival(0, t) - estimate.survival(s, t)

    assert test.violation == pytest.approx(shortfall(found.estimate))
    spread = np.sqrt(np.mean((found.values(shortfall) - test.violation) ** 2))
    assert test.statistic == pytest.approx(max(test.violation, 0) / max(spread, 2 / 150))


def test_a_trials_arms_can_be_ordered():
    arms = bs.bootstrap(bs.IllnessDeath, bs.datasets.load("colon_arms"), 19, random_state=0)
    assert arms.test(bs.GroupOrder("Lev+5FU", "Obs")).p_value == 0.05
    assert arms.test(bs.GroupOrder("Obs", "Lev+5FU", axis=2)).p_value > 0.2
    assert "group" in arms.test(bs.StochasticOrder(earlier=2)).most_violated


def test_a_row_with_no_events_is_not_rejected_for_having_no_spread():
    assert draws().test(bs.Cdf(0.1, 0.1) == 0.005).p_value > 0.3
    assert draws().test(bs.Cdf(0.1, 0.1) == 0.1).p_value < 0.02


@pytest.mark.parametrize(
    ("hypothesis", "words"),
    [
        (BOTH, "not a constraint"),
        (bs.Exchangeable, "not a constraint"),
        (lambda m: m.mass <= 0.1, "its own cells"),
        (lambda m: m[BOTH] <= cp.Variable(), "no variable"),
        (bs.GroupOrder("a", "b"), "group"),
    ],
)
def test_what_cannot_be_tested_is_refused(hypothesis, words):
    with pytest.raises(bs.DataError, match=words):
        draws().test(hypothesis)
