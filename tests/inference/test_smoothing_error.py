"""A sieve's intervals allow for smoothing, and warn where they cannot be trusted."""

import warnings

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.inference.smoothing_error import widened
from problems.dependence_truth import SOON, followed, truth

EYES = bs.datasets.load_diabetic()


def test_the_interval_of_a_sieve_that_is_too_small_reaches_the_truth():
    draws = bs.bootstrap(bs.Sieve(followed("early", 800, "light", 0), 4), None, 39, 0)
    early, true = bs.Cdf(SOON, SOON), truth("early", 3.0)[3]
    low, high = draws.interval(early)
    assert low <= draws.values(early).min() and draws.values(early).max() < true < high
    assert "more splines" in draws.description


def test_widening_keeps_a_probability_between_zero_and_one():
    low, high = widened(
        *np.array([[0.01, 0.8, -0.1], [0.2, 0.99, 0.3], [0.1, 0.9, 0.1], [0.05, 0.95, 0]])
    )
    assert low == pytest.approx([0.005, 0.8, -0.2])
    assert high == pytest.approx([0.2, 0.995, 0.3])


def test_almost_no_joint_events_bring_a_warning_that_names_the_entry():
    draws = bs.bootstrap(bs.Sieve, EYES, 39, 0)
    with pytest.warns(bs.BivsurvWarning, match=r"at entry 0\).*few joint events"):
        draws.interval(bs.Cdf([2, 36], [2, 36]))
    with warnings.catch_warnings():
        warnings.simplefilter("error", bs.BivsurvWarning)
        draws.interval(bs.Cdf(36, 36)), draws.interval(bs.kendall_tau)


def test_resamples_fail_where_their_fixed_margins_rule_a_constraint_out():
    level = bs.Survival(24, 24) == 0.6
    with pytest.warns(bs.BivsurvWarning, match="margins='free'"):
        draws = bs.bootstrap(bs.Sieve(EYES, 8).subject_to(level), None, 12, 0)
    assert draws.failures.str.startswith("InfeasibleError").all()
    with pytest.warns(bs.BivsurvWarning, match="leaves out the .* its level is"):
        draws.interval(bs.Survival(40, 40), alpha=0.3)
    assert not bs.bootstrap(bs.Sieve(EYES, 8, "free").subject_to(level), None, 12, 0).n_failed


def test_the_scope_of_tau_is_the_last_event_and_the_share_beyond_it():
    pairs = bs.Sample.right_censored([1, 2, 5, 5], [1, 1, 0, 0], [1, 5, 3, 5], [1, 0, 1, 0])
    scope = bs.tau_scope(bs.Campbell(pairs).solve())
    assert scope.horizon == (2, 3)
    assert (scope.outlasting, scope.either) == pytest.approx((0.25, 0.75))
    assert "(2 and 3)" in str(scope) and "75%" in str(scope)


def test_pairs_that_end_together_bring_a_warning():
    draws = bs.bootstrap(bs.Sieve(followed("shock", 200, "light", 0), 5), None, 3, 0)
    with pytest.warns(bs.BivsurvWarning, match="at the same moment"):
        draws.interval(bs.kendall_tau, alpha=0.5)
