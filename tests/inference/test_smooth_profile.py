import numpy as np
import pytest
from numpy import inf
from scipy.optimize import brentq
from scipy.special import xlogy
from scipy.stats import chi2

import bivsurv_opt as bs

A, B, BOTH = bs.Survival(1, -inf), bs.Survival(-inf, 1), bs.Survival(1, 1)
ODDS = BOTH * (1 - A - B + BOTH) / ((A - BOTH) * (B - BOTH))
COUNTS = np.array([120, 50, 70, 160])


def table(counts):
    """The fit of an uncensored 2 × 2 table."""
    s, t = np.repeat([[1, 1, 2, 2], [1, 2, 1, 2]], counts, axis=1)
    return bs.Campbell(bs.Sample.right_censored(s, s > 0, t, t > 0)).solve()


def deviance(counts, odds):
    """Under a fixed odds ratio, a table's fitted margins are the observed ones."""
    signs = np.array([1, -1, -1, 1])

    def excess(move):
        a, b, c, d = counts + move * signs
        return a * d - odds * b * c

    move = brentq(excess, -counts[[0, 3]].min(), counts[[1, 2]].min())
    return 2 * (xlogy(counts, counts) - xlogy(counts, counts + move * signs)).sum()


def test_the_interval_of_an_odds_ratio_is_that_of_the_table():
    ends = bs.likelihood_ratio_interval(table(COUNTS), ODDS)
    assert [deviance(COUNTS, end) for end in ends] == pytest.approx([chi2.isf(0.05, 1)] * 2, 1e-4)
    logs = bs.likelihood_ratio_interval(table(COUNTS), np.log(ODDS))
    assert logs == pytest.approx(np.log(ends), abs=1e-5)


def test_an_empty_cell_gives_an_infinite_end():
    counts = np.array([6, 0, 3, 7])
    low, high = bs.likelihood_ratio_interval(table(counts), ODDS)
    assert (deviance(counts, low), high) == (pytest.approx(chi2.isf(0.05, 1), 1e-3), inf)


def test_an_interval_stops_at_the_end_of_the_functions_range_and_says_so():
    fit = table([30, 20, 25, 35])
    with pytest.warns(bs.BivsurvWarning, match="furthest value"):
        low, high = bs.likelihood_ratio_interval(fit, A * (1 - A))
    far = bs.likelihood_ratio_interval(fit, A)[1]
    assert low == pytest.approx(far * (1 - far), abs=1e-5)
    assert 0.2499 < high <= 0.25


def test_an_interval_covers_all_maximisers_where_they_differ():
    fit, both = bs.Campbell(bs.datasets.load_skin_grafts()).solve(), bs.Survival(70, 20)
    linear = bs.likelihood_ratio_interval(fit, both)
    assert bs.likelihood_ratio_interval(fit, np.sqrt(both)) == pytest.approx(np.sqrt(linear), 1e-3)
    with pytest.raises(bs.DataError, match="not identified"):
        bs.standard_error(fit, np.sqrt(both))


def test_the_standard_error_of_a_log_odds_ratio_is_woolfs():
    error = bs.standard_error(table(COUNTS), np.log(ODDS))
    assert error == pytest.approx(np.sqrt((1 / COUNTS).sum()), rel=1e-5)


def test_under_independence_the_margins_are_separate_binomials():
    free = table([60, 90, 100, 150])
    fit = free.problem.subject_to(ODDS == 1).solve()
    a, b = free.value(A), free.value(B)
    variance = (b**2 * a * (1 - a) + a**2 * b * (1 - b)) / COUNTS.sum()
    assert bs.standard_error(fit, BOTH) == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert bs.standard_error(fit, np.log(ODDS)) == pytest.approx(0, abs=1e-6)
    assert bs.likelihood_ratio_interval(fit, A) == pytest.approx(
        bs.likelihood_ratio_interval(free, A), abs=1e-5
    )


def test_the_likelihood_ratio_test_of_an_odds_ratio_is_the_g_test():
    free = table(COUNTS)
    test = bs.likelihood_ratio_test(free.problem.subject_to(ODDS == 1).solve(), free)
    assert (test.statistic, test.df) == (pytest.approx(deviance(COUNTS, 1)), 1)


def test_the_bootstrap_gives_about_woolfs_error_and_rejects_independence():
    draws = bs.bootstrap(table(COUNTS), n_resamples=100, random_state=0)
    assert draws.standard_error(np.log(ODDS)) == pytest.approx(np.sqrt((1 / COUNTS).sum()), 0.2)
    assert draws.test(np.log(ODDS) == 0).p_value < 0.02
    assert draws.test(np.log(ODDS) >= 0).p_value > 0.5
