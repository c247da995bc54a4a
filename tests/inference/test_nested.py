"""Likelihood-ratio tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import bivsurv_opt as bs
from bivsurv_opt.inference.null_samples import population
from problems.coverage_study import grouped, unequally_censored
from problems.simulation import simulate
from tests.material import named_sample

COUNTS = np.array([[40, 22, 9], [14, 50, 25], [12, 15, 45]])
KIDNEY = bs.Campbell(bs.datasets.load_kidney())


def table(counts):
    cells, seen = np.indices(counts.shape).reshape(2, -1), np.ones(counts.size)
    return bs.Campbell(bs.Sample.right_censored(cells[0], seen, cells[1], seen, counts.ravel()))


def against(problem, hypothesis, n_resamples=19, **options):
    fits = problem.subject_to(hypothesis).solve(), problem.solve()
    return bs.likelihood_ratio_test(*fits, n_resamples, random_state=0, **options)


def test_symmetry_of_a_table_is_the_g_test():
    test, expected = against(table(COUNTS), bs.Exchangeable()), (COUNTS + COUNTS.T) / 2
    assert test.statistic == pytest.approx(2 * (COUNTS * np.log(COUNTS / expected)).sum(), abs=1e-5)
    assert (test.calibration, test.df, test.n_resamples) == ("chi2", 3, 0)
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 3))


def test_redundant_rows_and_empty_cells_are_not_degrees_of_freedom():
    assert against(table(COUNTS), bs.EqualMargins()).df == 2
    assert against(table(COUNTS), bs.Survival([0, 0], 0) == 0.5).df == 1
    assert against(table(COUNTS * [[1, 1, 0], [1, 1, 1], [0, 1, 1]]), bs.Exchangeable()).df == 2


def test_exchangeability_is_nested_in_equal_margins():
    fits = (table(COUNTS).subject_to(c).solve() for c in (bs.Exchangeable(), bs.EqualMargins()))
    assert bs.likelihood_ratio_test(*fits).df == 1


def test_a_constraint_written_twice_on_reordered_rows_is_the_same_one():
    frame = grouped(500, 0).to_frame()
    first, second = (
        bs.Campbell(bs.read(rows)).subject_to(bs.Survival(0.4, 0) == 0.7)
        for rows in (frame, frame[::-1])
    )
    restricted = first.subject_to(bs.Survival(0, 0.4) == 0.7).solve()
    assert bs.likelihood_ratio_test(restricted, second.solve()).df == 1


def test_the_bootstrap_agrees_with_chi2_where_both_apply():
    problem = bs.Campbell(grouped(1000, 0))
    drawn = against(problem, bs.Exchangeable(), 399, calibration="bootstrap")
    assert (drawn.calibration, drawn.df, drawn.n_resamples) == ("bootstrap", None, 399)
    assert drawn.p_value == pytest.approx(against(problem, bs.Exchangeable()).p_value, abs=0.075)


@pytest.mark.parametrize("name", ["kidney", "interval 40", "campbell_systems"])
@pytest.mark.parametrize("hypothesis", [bs.Exchangeable(), bs.Survival(1, 1) == 0.5], ids=repr)
def test_the_null_is_the_unconstrained_maximiser_of_its_population(name, hypothesis):
    problem = bs.Campbell(named_sample(name))
    null = problem.subject_to(hypothesis).solve()
    whole = bs.Campbell(population(null, problem.solve(), problem.sample))
    assert whole.sample.n == pytest.approx(problem.sample.n)
    fits = whole.solve(), whole.subject_to(hypothesis).solve()
    assert_allclose(*(fit.log_likelihood for fit in fits), atol=1e-4)


def test_an_order_is_resampled_and_rejected_only_the_wrong_way_round():
    problem = table(np.array([[40, 45, 30], [10, 50, 45], [5, 10, 45]]))
    true, false = (against(problem, bs.StochasticOrder(earlier)) for earlier in (1, 2))
    assert (true.statistic, true.p_value) == (0, 1)
    assert (false.calibration, false.p_value) == ("bootstrap", 0.05)


def test_continuous_data_are_resampled():
    frame = simulate("continuous", 30).assign(event1=1, event2=1)
    problem = bs.Campbell(bs.read(frame.assign(time2=4 * frame["time2"])))
    order, level = against(problem, bs.StochasticOrder(2)), against(problem, bs.Cdf(1, 1) == 0.95)
    assert (order.calibration, order.p_value) == ("permutation", 0.05)
    assert (level.calibration, level.p_value) == ("bootstrap", 0.05)


def test_untied_data_cannot_reject_exchangeability_and_a_warning_says_so():
    problem = bs.Campbell(bs.read(simulate("continuous", 20).assign(event1=1, event2=1)))
    with pytest.warns(bs.BivsurvWarning, match="little power"):
        test = against(problem, bs.Exchangeable())
    assert test.statistic == pytest.approx(40 * np.log(2))
    assert test.p_value == 1


def test_swapping_members_that_are_censored_differently_is_warned_of():
    with pytest.warns(bs.BivsurvWarning, match="censored before the other"):
        against(bs.Campbell(unequally_censored(100, 0)), bs.StochasticOrder(), 2)


def test_a_failed_resample_counts_against_rejection(monkeypatch):
    fits, calls = (KIDNEY.subject_to(bs.Survival(30, 30) == 0.9).solve(), KIDNEY.solve()), []
    solve = bs.Problem.solve

    def hurried_once(problem, **options):
        calls.append(problem)
        return solve(problem, time_limit=0 if len(calls) == 3 else None, **options)

    monkeypatch.setattr(bs.Problem, "solve", hurried_once)
    with pytest.warns(bs.BivsurvWarning, match="1 of 9 replicates failed"):
        test = bs.likelihood_ratio_test(*fits, 9, random_state=0)
    assert (test.n_failed, test.p_value) == (1, 0.2)


@pytest.mark.parametrize(
    ("restricted", "full", "options", "words"),
    [
        (table(COUNTS).subject_to(bs.Exchangeable()), KIDNEY, {}, "different samples"),
        (table(COUNTS).subject_to(bs.Exchangeable()), table(COUNTS + 1), {}, "different samples"),
        (KIDNEY, KIDNEY.subject_to(bs.Exchangeable()), {}, "not nested"),
        (
            KIDNEY.subject_to(bs.Cdf(9, 9) == 0.2),
            KIDNEY.subject_to(bs.Cdf(9, 9) == 0.1),
            {},
            "not nested",
        ),
        (KIDNEY, KIDNEY, {}, "nothing to test"),
        (bs.Hutson(KIDNEY.sample), KIDNEY, {}, "margins as known"),
        (KIDNEY.subject_to(bs.StochasticOrder()), KIDNEY, {"calibration": "chi2"}, "equalities"),
        (
            KIDNEY.subject_to(bs.Cdf(9, 9) == 0.2),
            KIDNEY,
            {"calibration": "permutation"},
            "Swapping",
        ),
        (KIDNEY.subject_to(bs.Exchangeable()), KIDNEY, {"calibration": "exact"}, "Choose from"),
    ],
)
def test_fits_that_cannot_be_compared_are_refused(restricted, full, options, words):
    with pytest.raises(bs.DataError, match=words):
        bs.likelihood_ratio_test(restricted.solve(), full.solve(), **options)


@pytest.mark.parametrize("written", ["as rows", "as two orders"])
def test_equal_curves_can_be_tested_against_an_order_of_groups(written):
    times = [1, 1, 1, 2, 2, 3, 1, 2, 2, 3, 3, 3]
    ones, group = np.ones(12), ["a"] * 6 + ["b"] * 6
    problem = bs.Campbell(bs.Sample.right_censored(times, ones, ones, ones, 3 * ones, group=group))
    order, curve = bs.GroupOrder("a", "b", axis=1), bs.Survival([1, 2, 3], -np.inf)
    equal = [curve.within("b") == curve.within("a")]
    if written == "as two orders":
        equal = [order, bs.GroupOrder("b", "a", axis=1)]
    full = problem.subject_to(order).solve()
    test = bs.likelihood_ratio_test(problem.subject_to(*equal).solve(), full, 39, 0)
    assert test.statistic == pytest.approx(4 * (9 * np.log(9 / 6) + 3 * np.log(3 / 6)))
    assert test.calibration == "bootstrap" and test.p_value < 0.1
    with pytest.raises(bs.DataError, match="not nested"):
        bs.likelihood_ratio_test(problem.subject_to(curve[0].within("a") == 0.5).solve(), full)


@pytest.mark.parametrize("margins", ["fixed", "free"])
def test_a_sieve_is_pointed_to_the_test_that_suits_it(margins):
    problem = bs.Sieve(bs.datasets.load_kidney(), 4, margins)
    held = problem.subject_to(bs.Survival(30, 30) == 0.45).solve()
    with pytest.raises(bs.DataError, match=r"bootstrap\(full_fit\)\.test"):
        bs.likelihood_ratio_test(held, problem.solve())
