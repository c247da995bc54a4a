"""Uncertainty on grouped samples, against what independent groups must give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from scipy import optimize, stats

import bivsurv_opt as bs
from tests.likelihoods.test_groups import IDLE, KIDNEY, TRIAL, F

ONSET = bs.datasets.load_diabetic_onset()
SEEING = bs.Survival(-inf, 48)
GAP = F.within("A") - F.within("B")
CUTOFF = stats.chi2.ppf(0.95, 1)

# Two binomials: 12 of 40 and 30 of 50 outlive time 1.
COUNTS = np.array([[28, 12], [20, 30]])
COINS = bs.Sample.right_censored(
    [1, 2, 1, 2], [1] * 4, [1] * 4, [1] * 4, weights=COUNTS.ravel(), group=list("AABB")
)
HEADS = bs.Survival(1, 0)


def binomial_statistic(second_from):
    """Twice the fall in log-likelihood when the second chance is a function of the first."""

    def cost(p):
        chances = np.clip([p, second_from(p)], 1e-12, 1 - 1e-12)
        return -(COUNTS * np.log(np.c_[1 - chances, chances])).sum()

    best = optimize.minimize_scalar(cost, bounds=(0.05, 0.7), options={"xatol": 1e-10}).fun
    return 2 * (best + (COUNTS * np.log(COUNTS / COUNTS.sum(axis=1, keepdims=True))).sum())


def test_the_interval_of_a_difference_or_a_ratio_is_that_of_two_binomials():
    fit, a, b = bs.Campbell(COINS).solve(), HEADS.within("A"), HEADS.within("B")
    for end in bs.likelihood_ratio_interval(fit, b - a):
        assert binomial_statistic(lambda p, d=end: p + d) == pytest.approx(CUTOFF, abs=1e-4)
    for end in bs.likelihood_ratio_interval(fit, b / a):
        assert binomial_statistic(lambda p, r=end: p * r) == pytest.approx(CUTOFF, abs=1e-4)


def test_a_difference_can_reach_the_end_of_its_range():
    apart = bs.Sample.right_censored([1, 2], [1, 1], [1, 1], [1, 1], [3, 3], group=list("AB"))
    low, high = bs.likelihood_ratio_interval(
        bs.Campbell(apart).solve(), HEADS.within("B") - HEADS.within("A")
    )
    assert (low, high) == pytest.approx((2 * np.exp(-CUTOFF / 12) - 1, 1), abs=1e-5)


def test_the_test_of_equal_values_is_the_g_test_of_two_binomials():
    problem = bs.Campbell(COINS)
    held = problem.subject_to(HEADS.within("A") == HEADS.within("B"))
    test = bs.likelihood_ratio_test(held.solve(), problem.solve())
    expected = stats.chi2_contingency(COUNTS, correction=False, lambda_="log-likelihood")
    assert (test.calibration, test.df) == ("chi2", 1)
    assert (test.statistic, test.p_value) == pytest.approx(expected[:2], rel=1e-6)


def test_a_resampled_test_between_groups_is_near_the_chi2_one():
    problem = bs.Campbell(ONSET)
    held = problem.subject_to(SEEING.within("adult") == SEEING.within("juvenile")).solve()
    test = bs.likelihood_ratio_test(held, problem.solve(), 40, random_state=0)
    assert (test.calibration, test.n_failed) == ("bootstrap", 0)
    assert test.statistic == pytest.approx(1.2560, abs=1e-4)
    assert test.p_value == pytest.approx(stats.chi2.sf(1.256, 1), abs=0.2)


def test_a_wrong_order_of_groups_is_rejected_and_a_right_one_is_not():
    problem = bs.Campbell(COINS)
    p_values = [
        bs.likelihood_ratio_test(
            problem.subject_to(bs.GroupOrder(*order, 1)).solve(), problem.solve(), 39, 0
        ).p_value
        for order in ("BA", "AB")
    ]
    assert p_values == [1 / 40, 1]


def test_members_are_swapped_within_their_groups():
    problem = bs.Campbell(KIDNEY)
    held = problem.subject_to(bs.EqualMargins()).solve()
    test = bs.likelihood_ratio_test(held, problem.solve(), 5, random_state=0)
    assert (test.calibration, test.n_failed) == ("permutation", 0)


def test_variances_add_over_groups_and_a_common_value_pools_their_information():
    problem = bs.Campbell(ONSET)
    fit, early = problem.solve(), bs.Survival(-inf, 1.4)
    adult, juvenile = map(early.within, fit.groups)
    errors = np.array([bs.standard_error(fit[label], early) for label in fit.groups])
    assert bs.standard_error(fit, adult - juvenile) == pytest.approx(np.hypot(*errors))
    assert bs.standard_error(fit, early) == pytest.approx(np.hypot(*errors * [83, 114]) / 197)
    common = bs.Campbell(COINS).subject_to(HEADS.within("A") == HEADS.within("B")).solve()
    assert bs.standard_error(common["A"], HEADS) == pytest.approx(np.sqrt(42 * 48 / 90**3))


@pytest.mark.parametrize("quantity", [F, F / bs.Survival(30, -inf), bs.Quantile(0.5, 1)])
def test_an_interval_within_a_group_is_that_of_the_group_alone(quantity):
    fit = bs.Campbell(KIDNEY).solve()
    assert bs.likelihood_ratio_interval(fit, quantity.within("A")) == pytest.approx(
        bs.likelihood_ratio_interval(fit["A"], quantity), abs=1e-5
    )


def test_estimated_margins_are_not_taken_as_known_in_groups():
    with pytest.raises(bs.DataError, match="margins as known"):
        bs.standard_error(bs.Hutson(KIDNEY).solve(), GAP)


def test_the_bootstrap_keeps_each_groups_size_and_ignores_the_order_of_rows():
    order = np.random.default_rng(0).permutation(len(KIDNEY))
    shuffled = KIDNEY.taken(order, KIDNEY.weights[order])
    first, second = (bs.bootstrap(bs.Campbell, each, 12, 0) for each in (KIDNEY, shuffled))
    assert (first.values(lambda e: [e[g].sample.n for g in e.groups]) == [18, 13, 7]).all()
    np.testing.assert_allclose(first.values(GAP), second.values(GAP), atol=1e-8)
    assert first.values(GAP).std() > 0.05


def test_the_bootstrap_of_a_difference_has_the_binomial_spread():
    draws = bs.bootstrap(bs.dabrowska, COINS, 1500, random_state=0)
    gap, error = HEADS.within("B") - HEADS.within("A"), np.sqrt(0.21 / 40 + 0.24 / 50)
    assert draws.standard_error(gap) == pytest.approx(error, rel=0.1)
    for method in ("percentile", "bca"):
        ends = draws.interval(gap, method=method)
        assert ends == pytest.approx(0.3 + np.array([-1.96, 1.96]) * error, abs=0.04)


@pytest.mark.parametrize(
    "problem", [bs.Sieve(KIDNEY), bs.IllnessDeath(TRIAL), bs.Repaired(KIDNEY).subject_to(IDLE)]
)
def test_kept_replicates_answer_as_the_whole_fits_did(problem):
    gap = bs.Survival(1, 1.5).within("A") - bs.Survival(30, 0.5).within("C")
    kept = bs.bootstrap(problem, n_resamples=3, random_state=0)
    whole = bs.bootstrap(problem, n_resamples=3, random_state=0, statistics=gap)
    assert kept.n_failed == 0
    np.testing.assert_allclose(kept.values(gap), whole.values(gap), atol=1e-12)


def test_the_jackknife_adds_the_groups_own_variances():
    whole = bs.jackknife(bs.dabrowska, KIDNEY)
    errors = np.array(
        [bs.jackknife(bs.dabrowska, KIDNEY.within(g)).standard_error(F) for g in "ABC"]
    )
    assert whole.standard_error(GAP) == pytest.approx(np.hypot(*errors[:2]))
    assert whole.standard_error(F) == pytest.approx(np.linalg.norm(errors * [18, 13, 7]) / 38)


def test_a_group_of_one_is_kept_in_every_resample_with_a_warning():
    sample = bs.Sample.right_censored([1, 2, 3], [1] * 3, [1] * 3, [1] * 3, group=list("AAB"))
    with pytest.warns(bs.BivsurvWarning, match="no spread for 'B'"):
        draws = bs.jackknife(bs.Campbell, sample)
    assert draws.standard_error(HEADS.within("A") - HEADS.within("B")) == pytest.approx(0.5)


def test_each_group_is_cross_checked_alone():
    table = bs.cross_check(bs.Hutson(KIDNEY).solve())
    pd.testing.assert_frame_equal(
        table.loc["B"], bs.cross_check(bs.Hutson(KIDNEY.within("B")).solve())
    )


def test_a_dependence_that_groups_explain_is_pooled_but_not_within_them():
    random = np.random.default_rng(0)
    group = np.repeat([1, 20], 60)
    s, t = random.exponential(group, (2, 120))
    sample = bs.Sample.right_censored(s, np.ones(120), t, np.ones(120), group=group)
    fit = bs.Campbell(sample).solve()
    assert bs.kendall_tau(fit) == pytest.approx(stats.kendalltau(s, t).statistic)
    assert bs.kendall_tau(fit[1]) == pytest.approx(stats.kendalltau(s[:60], t[:60]).statistic)
    assert bs.independence_test(replace(sample, groups=(), group=None)).p_value < 1e-6
    assert bs.independence_test(sample).p_value > 0.05
