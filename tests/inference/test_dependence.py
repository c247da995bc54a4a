"""Measures of dependence, and the test of independence."""

import numpy as np
import pytest
from scipy import stats

import bivsurv_opt as bs
from problems.coverage_study import independent
from problems.simulation import simulate
from tests.material import named_sample, pairs

FIRST, SECOND = np.random.default_rng(0).integers(-3, 4, (2, 60)).cumsum(axis=0)
SEEN = np.ones(60)
TIED = bs.Sample.right_censored(FIRST, SEEN, SECOND, SEEN)


def test_three_pairs_have_a_tau_of_a_third():
    tau = bs.kendall_tau(bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 3, 1), (3, 1, 2, 1))).solve())
    assert type(tau) is float and tau == pytest.approx(1 / 3)


@pytest.mark.parametrize("estimate", [bs.dabrowska(TIED), bs.Campbell(TIED).solve()], ids=repr)
def test_without_censoring_the_measures_are_scipys_ties_included(estimate):
    assert bs.kendall_tau(estimate) == pytest.approx(stats.kendalltau(FIRST, SECOND)[0])
    assert bs.spearman_rho(estimate) == pytest.approx(stats.spearmanr(FIRST, SECOND)[0])
    assert bs.precedence(estimate) == pytest.approx(np.mean(FIRST < SECOND))
    assert bs.precedence(estimate, 0) == pytest.approx(np.mean((FIRST < SECOND) & (FIRST <= 0)))


def test_a_tail_is_one_tied_value_as_beyond_a_horizon():
    cut = bs.Sample.right_censored(
        np.minimum(FIRST, 1), FIRST <= 1, np.minimum(SECOND, 2), SECOND <= 2
    )
    capped, fit = (np.minimum(FIRST, 2), np.minimum(SECOND, 3)), bs.Campbell(cut).solve()
    for ours, theirs in [(bs.kendall_tau, stats.kendalltau), (bs.spearman_rho, stats.spearmanr)]:
        assert ours(fit) == pytest.approx(theirs(*capped)[0])
        assert ours(bs.dabrowska(TIED), (1, 2)) == pytest.approx(theirs(*capped)[0])


def test_the_cross_ratio_counts_pairs_by_their_earlier_times():
    sign = np.sign(np.subtract.outer(FIRST, FIRST) * np.subtract.outer(SECOND, SECOND))
    s, t = np.minimum.outer(FIRST, FIRST), np.minimum.outer(SECOND, SECOND)
    inside = sign[(s > -2) & (s <= 1) & (t <= 0)]
    ratio = bs.cross_ratio(bs.dabrowska(TIED), first=(-2, 1), second=(-np.inf, 0))
    assert ratio == pytest.approx((inside > 0).sum() / (inside < 0).sum())


def test_censored_clayton_pairs_give_the_true_values():
    estimate = bs.dabrowska(named_sample("continuous 1000"))
    assert bs.kendall_tau(estimate) == pytest.approx(0.5, abs=0.06)
    assert bs.cross_ratio(estimate, (0, 1), (0, 1)) == pytest.approx(3, abs=0.5)
    assert bs.precedence(estimate) == pytest.approx(0.5, abs=0.06)


def test_degenerate_samples_give_nan_or_infinity():
    constant = bs.dabrowska(pairs((1, 1, 1, 1), (2, 1, 1, 1)))
    assert np.isnan([f(constant) for f in (bs.kendall_tau, bs.spearman_rho, bs.cross_ratio)]).all()
    assert bs.cross_ratio(bs.dabrowska(pairs((1, 1, 1, 1), (2, 1, 2, 1)))) == np.inf
    assert np.isnan(bs.cross_ratio(constant, first=(5, 6)))


@pytest.mark.parametrize("measure", ["kendall_tau", "spearman_rho", "cross_ratio", "precedence"])
def test_each_measure_has_a_bootstrap_interval(measure):
    draws, measure = bs.bootstrap(bs.Campbell, TIED, 39, random_state=0), getattr(bs, measure)
    low, high = draws.interval(measure)
    assert low < measure(draws.estimate) < high


def test_without_censoring_the_test_is_of_the_centred_ranks():
    products = np.prod([stats.rankdata(times) - 30.5 for times in (FIRST, SECOND)], axis=0)
    test = bs.independence_test(TIED)
    assert test.statistic == pytest.approx(products.sum() / np.linalg.norm(products))
    assert test.p_value == pytest.approx(2 * stats.norm.sf(test.statistic))
    assert bs.independence_test(bs.dabrowska(TIED)) == test


@pytest.mark.parametrize("kind", ["continuous", "common", "grid", "interval"])
def test_dependence_is_found_under_each_censoring(kind):
    assert bs.independence_test(bs.read(simulate(kind, 150))).statistic > 3


def test_a_shared_censoring_time_is_not_taken_for_dependence():
    z = [bs.independence_test(independent("common", 100, seed)).statistic for seed in range(400)]
    assert np.mean(z) == pytest.approx(0, abs=0.15)
    assert np.std(z) == pytest.approx(1, abs=0.11)


def test_older_patients_die_sooner():
    sample = named_sample("lung_age")
    assert bs.independence_test(sample).statistic < 0
    assert bs.kendall_tau(bs.ren_closed_form(sample, "neighborhood")) < 0


def test_bad_arguments_are_named():
    labelled = bs.ren_closed_form(bs.Sample.with_covariate([1, 2, 3], [1, 1, 1], list("abc")))
    for call, words in [
        (lambda: bs.kendall_tau(TIED), "needs an estimate"),
        (lambda: bs.kendall_tau(labelled), "no order"),
        (lambda: bs.precedence(labelled), "lifetimes with a covariate"),
        (lambda: bs.spearman_rho(bs.dabrowska(TIED), [1, 2, 3]), "one for each axis"),
        (lambda: bs.cross_ratio(bs.dabrowska(TIED), first=(2, 1)), "a lower and a higher"),
        (lambda: bs.cross_ratio(bs.dabrowska(TIED), 2, 1), "a lower and a higher"),
        (lambda: bs.independence_test(pairs((1, 0, 1, 1), (2, 0, 2, 1))), "cannot be tested"),
    ]:
        with pytest.raises(bs.DataError, match=words):
            call()
