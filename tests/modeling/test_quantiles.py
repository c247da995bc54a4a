import numpy as np
import pytest
from numpy import inf
from scipy.special import xlogy
from scipy.stats import chi2

import bivsurv_opt as bs
from tests.material import SOLVERS, intervals, pairs

MEDIAN = bs.Quantile(0.5, axis=1)
KIDNEY = bs.Campbell(bs.datasets.load_kidney())
TWENTY = bs.Campbell(pairs(*((k, 1, 21 - k, 1) for k in range(1, 21))))


def cost(below, q=0.5, n=20):
    """What it costs to give probability q to that many of n exact times."""
    return xlogy(below, below / n / q) + xlogy(n - below, (1 - below / n) / (1 - q))


def test_the_value_is_the_first_time_at_the_level_and_infinite_in_a_tail():
    fit = bs.Campbell(pairs((1, 1, 4, 1), (2, 1, 1, 1), (3, 1, 3, 1), (4, 1, 5, 0))).solve()
    assert fit.value(bs.Quantile([0.25, 0.5, 0.51, 0.75, 0.8], 2)).tolist() == [1, 3, 4, 4, inf]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("stated", "below", "value"),
    [
        (MEDIAN >= 15, 14, 15),
        (MEDIAN >= 14.5, 14, 15),
        (MEDIAN <= 5, 5, 5),
        (MEDIAN <= 5.5, 5, 5),
        (MEDIAN == 15, 14, 15),
        (MEDIAN == 5, 5, 5),
        (MEDIAN >= 11, 10, 11),
    ],
    ids=str,
)
def test_a_constraint_costs_what_a_sign_test_does_and_is_met(stated, below, value, solver):
    fit = TWENTY.subject_to(median=stated).solve(solver)
    assert -20 * np.log(20) - fit.log_likelihood == pytest.approx(cost(below), abs=1e-3)
    assert np.sum(fit.duals["median"]) == pytest.approx((20 - 2 * below) / 0.5, abs=0.05)
    assert fit.value(MEDIAN) == value or (solver != "auto" and "next jump" in fit.warnings[-1])


@pytest.mark.parametrize("time", [20, 40.5, 100, 152, 300])
def test_the_fit_and_all_maximisers_meet_it_on_censored_data(time):
    for stated in (time <= MEDIAN, time >= MEDIAN, time == MEDIAN):
        fit = KIDNEY.subject_to(stated).solve()
        lowest, highest = fit.bounds(MEDIAN)
        assert lowest <= fit.value(MEDIAN) == fit.quantile(0.5, 1) <= highest
        assert lowest >= time or stated.sense.min() > 0
        assert highest <= time or stated.sense.max() < 0


def test_bounds_start_at_the_stated_time_and_words_name_the_probability():
    fit = bs.Campbell(intervals((0, 9, 0, 1))).subject_to(a=MEDIAN >= 2.3, b=MEDIAN <= 7).solve()
    assert fit.bounds(MEDIAN) == (2.3, 7)
    assert "probability of outlasting" in TWENTY.subject_to(MEDIAN >= 15).solve().summary()
    with pytest.raises(bs.InfeasibleError, match="a probability, not a time"):
        TWENTY.subject_to(MEDIAN >= 15, bs.Survival(10, -inf) <= 0.3).solve()


def test_a_sweep_moves_the_time():
    table = bs.sweep(TWENTY.subject_to(median=MEDIAN >= 1), "median", [3, 13, 15, 25])
    lost = -20 * np.log(20) - table.objective
    assert lost.tolist() == pytest.approx([0, cost(12), cost(14), cost(20)], abs=1e-5)


def test_an_array_is_labelled_and_may_be_soft():
    quartiles = bs.Quantile([0.25, 0.75], 2) >= [9, 12]
    assert TWENTY.subject_to(q=quartiles).solve().duals["q"].to_dict() == pytest.approx(
        {(0.25, 9): 12 / 0.75 - 8 / 0.25, (0.75, 12): 0}, abs=1e-4
    )
    assert TWENTY.subject_to(q=quartiles.soft(2)).solve().duals["q"].min() == pytest.approx(-2)


def test_bounds_span_the_region_that_holds_the_level():
    fit = bs.Campbell(intervals((1, 1, 0, 1), (2, 4, 0, 1), (4, 7, 0, 1), (9, inf, 0, 1))).solve()
    lowest, highest = fit.bounds(bs.Quantile([0.2, 0.5, 0.6, 0.9], 1))
    assert (lowest.tolist(), highest.tolist()) == ([1, 2, 4, 9], [1, 4, 7, inf])


@pytest.mark.parametrize("q", [0.3, 0.5, 0.95])
def test_the_interval_inverts_the_sign_test(q):
    accepted = [k for k in range(21) if 2 * cost(k, q) <= chi2.ppf(0.95, 1)]
    ends = accepted[0], accepted[-1] + 1 if accepted[-1] < 20 else inf
    assert bs.likelihood_ratio_interval(TWENTY.solve(), bs.Quantile(q, 1)) == ends


def test_the_bootstrap_takes_quantiles_even_in_a_tail():
    draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 40, random_state=0)
    asked = bs.Quantile([0.1, 0.9], 1)
    assert np.array_equal(draws.values(asked), draws.values(lambda e: e.quantile([0.1, 0.9], 1)))
    assert np.isinf(draws.standard_error(asked)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bs.Quantile(50, 1), "between 0 and 1"),
        (lambda: bs.Quantile(0.5, 0), "The axis is 0"),
        (lambda: MEDIAN - bs.Quantile(0.5, 2), "function of an estimate"),
        (lambda: bs.Quantile(0.5, 2) >= MEDIAN, "compare it with numbers"),
        (lambda: inf >= MEDIAN, "finite"),
        (lambda: bs.standard_error(TWENTY.solve(), MEDIAN), "jumps"),
    ],
)
def test_misuse_is_explained(make, cause):
    with pytest.raises(bs.DataError, match=cause):
        make()
