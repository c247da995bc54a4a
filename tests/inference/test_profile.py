"""Likelihood-ratio intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import bivsurv_opt as bs
from tests.material import intervals, named_sample, pairs

CRITICAL = chi2.ppf(0.95, 1)
SYSTEMS = bs.Campbell(bs.datasets.load_campbell_systems())


@pytest.mark.parametrize("solver", ["auto", "em", "scs"])
def test_campbells_example_from_any_solvers_fit(solver):
    low, high = bs.likelihood_ratio_interval(SYSTEMS.solve(solver), bs.Survival([1, 2], [1, 2]))
    assert_allclose([low, high], [[0.273406, 0.009622], [0.327524, 0.065577]], atol=1e-6)


def test_with_one_margin_it_is_thomas_and_grunkemeiers_interval():
    sample = pairs((1, 1, 1, 1), (2, 0, 1, 1), (3, 1, 1, 1), (4, 1, 1, 1), (5, 0, 1, 1))
    interval = bs.likelihood_ratio_interval(bs.Campbell(sample).solve(), bs.Survival(3, 0))
    assert_allclose(interval, [0.120848, 0.904483], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "functional", "constraints"),
    [
        ("kidney", bs.Survival(30, 30), []),
        ("kidney", bs.Survival(149, 154), []),
        ("kidney", bs.Survival(2, 2), []),
        ("kidney", bs.Survival(30, 100), [bs.Exchangeable()]),
        ("kidney", bs.Survival(30, 30), [bs.StochasticOrder(2)]),
        ("kidney", bs.Survival(100, 0) - bs.Survival(0, 100), []),
        ("skin_grafts", bs.Expectation(lambda s, t: s < t), []),
        ("diabetic", 100 * bs.Cdf(24, 24) + 7, []),
        ("interval 100", bs.Survival(0.7, 0.7), []),
        ("lung_age", bs.Survival(300, 60), []),
    ],
    ids=repr,
)
def test_each_end_costs_the_critical_value_within_15_solves(
    name, functional, constraints, monkeypatch
):
    sample, solves, solve = named_sample(name), [], bs.Problem.solve
    fit = (bs.Ren if name == "lung_age" else bs.Campbell)(sample).subject_to(*constraints).solve()
    monkeypatch.setattr(bs.Problem, "solve", lambda *a, **k: solves.append(1) or solve(*a, **k))
    low, high = bs.likelihood_ratio_interval(fit, functional)
    assert 2 <= len(solves) <= 15
    assert low < fit.bounds(functional)[0] <= fit.bounds(functional)[1] < high
    for end in (low, high):
        held = fit.problem.subject_to(functional == end).solve()
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(CRITICAL, abs=1e-3)


def test_a_mean_of_intervals_may_lie_at_either_end_of_them():
    counts, first = [12, 8], np.array([0, 1])
    sample = bs.Sample.interval_censored(first, first + 1, [0, 0], [0, 0], weights=counts)
    fit = bs.Campbell(sample).solve()
    least, most = bs.likelihood_ratio_interval(fit, bs.Survival(1, -np.inf))
    mean = bs.likelihood_ratio_interval(fit, bs.RestrictedMean(2, axis=1))
    assert_allclose(mean, [least, 1 + most], atol=1e-5)


def test_an_estimate_at_the_end_of_the_range_has_a_one_sided_interval():
    fit = bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 2, 1), (3, 1, 3, 1))).solve()
    least = np.exp(-CRITICAL / 6)
    assert_allclose(bs.likelihood_ratio_interval(fit, bs.Survival(0, 0)), [least, 1], atol=1e-6)
    assert_allclose(bs.likelihood_ratio_interval(fit, bs.Survival(5, 5)), [0, 1 - least], atol=1e-6)
    assert_allclose(bs.likelihood_ratio_interval(fit, bs.Survival(-np.inf, -np.inf)), [1, 1])


def test_the_end_of_the_range_is_reached_if_it_is_likely_enough():
    # All the mass lies where the two boxes cross. Outside that, each needs its own half.
    fit = bs.Campbell(intervals((0, 2, 0, 1), (0, 1, 0, 2))).solve()
    assert bs.likelihood_ratio_interval(fit, bs.Cdf(1, 1)) == (0, 1)
    assert bs.likelihood_ratio_interval(fit, bs.Cdf(1, 1), alpha=0.2)[0] > 0.3


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        (bs.Survival(1, 1) <= 0.31, [0.273406, 0.31]),
        (bs.Survival(1, 1) == 0.4, [0.4, 0.4]),
    ],
)
def test_other_constraints_end_the_interval(constraint, expected):
    fit = SYSTEMS.subject_to(constraint).solve()
    assert_allclose(bs.likelihood_ratio_interval(fit, bs.Survival(1, 1)), expected, atol=1e-6)


def test_continuous_data_are_warned_of():
    fit = bs.Campbell(named_sample("continuous 80")).solve()
    with pytest.warns(bs.BivsurvWarning, match="nominal level"):
        bs.likelihood_ratio_interval(fit, bs.Survival(0.5, 0.5))


def test_bad_arguments_are_named():
    with pytest.raises(bs.DataError, match=r"alpha is 1\.5"):
        bs.likelihood_ratio_interval(SYSTEMS.solve(), bs.Survival(1, 1), 1.5)
    with pytest.raises(bs.DataError, match="Expected a functional"):
        bs.likelihood_ratio_interval(SYSTEMS.solve(), (1, 1))
    with pytest.raises(bs.DataError, match="margins as known"):
        bs.likelihood_ratio_interval(bs.Hutson(SYSTEMS.sample).solve(), bs.Survival(1, 1))
