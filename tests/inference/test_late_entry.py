"""No inference ignores entry times: each allows for them, or refuses."""

import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate

GROUPED = bs.read(simulate("late_grid", 300), late_entry=True)
AT = bs.Survival(1, 1)


def entries(estimate):
    sample = estimate.sample
    return sample.weights @ sample.entry[0] / sample.n


@pytest.mark.parametrize("resampler", [bs.bootstrap, bs.resample])
def test_resamples_keep_their_entry_times(resampler):
    fit = bs.Sieve(bs.read(simulate("late", 400), late_entry=True), size=4).solve()
    draws = resampler(fit, n_resamples=12, random_state=0)
    assert draws.values(entries).mean() == pytest.approx(entries(fit), rel=0.05)
    assert draws.values(AT).mean() == pytest.approx(fit.value(AT), abs=0.03)
    assert draws.test(bs.KendallTau() == 0).statistic > 3


@pytest.mark.parametrize("group", [None, ["a"] * 7 + ["b"] * 7])
def test_the_standard_error_of_one_lifetime_is_greenwoods_with_delayed_risk_sets(group):
    copies = 1 if group is None else 2
    times, events = [2, 3, 4, 5, 6, 7, 8] * copies, [1, 1, 0, 1, 1, 1, 1] * copies
    entry, ones = [0, 0, 0, 2.5, 0, 4.5, 2.5] * copies, np.ones(7 * copies)
    sample = bs.Sample.right_censored(
        times, events, ones, ones, group=group, entry1=entry, entry2=0 * ones
    )
    at_risk, curve = np.array([4, 5, 4]), bs.Survival(5, -np.inf)  # at the times 2, 3 and 5
    greenwood = np.prod(1 - 1 / at_risk) * np.sqrt(np.sum(1 / (at_risk * (at_risk - 1))))
    error = bs.standard_error(bs.Campbell(sample).solve(), curve.within("b") if group else curve)
    assert error == pytest.approx(greenwood, rel=1e-4)


def test_the_ends_of_a_likelihood_ratio_interval_cost_half_of_chi_squared():
    problem = bs.Campbell(GROUPED)
    fit = problem.solve()
    for end in bs.likelihood_ratio_interval(fit, AT):
        held = problem.subject_to(end == AT).solve()
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(3.8415, abs=0.01)


def test_what_cannot_allow_for_entry_says_what_can():
    problem = bs.Campbell(GROUPED)
    fit = problem.solve()
    with pytest.raises(bs.DataError, match=r"late entry.*\.test\("):
        bs.likelihood_ratio_test(problem.subject_to(AT >= 0.5).solve(), fit)
    with pytest.raises(bs.DataError, match=r"late entry.*\.test\("):
        bs.independence_test(GROUPED)
    with pytest.warns(bs.BivsurvWarning, match="No closed form applies to pairs with late entry"):
        assert bs.cross_check(fit).empty
