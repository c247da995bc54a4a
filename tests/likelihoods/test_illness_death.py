"""Progression and death."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from bivsurv_opt.estimates.box_likelihood import box_log_likelihood
from bivsurv_opt.support.illness import mixture, observed
from problems.illness_study import ILL, S, T, study
from problems.trial_simulation import simulate_trial, true_ill, true_well
from tests.material import CONIC, SOLVERS, pairs

COLON = bs.datasets.load_colon()
TRIAL = bs.read(simulate_trial(80, seed=1, early=0.3))
DAYS = [365, 1095, 1825]
ALIVE = bs.Survival(-inf, 1.0)
SAVED = Path(__file__).parents[1] / "storage" / "illness_death.fit"

# Two progress at 1 and 2, and die 3 and over 4 later. One dies well at 3, and one is well at 5.
FOUR = pairs((1, 1, 4, 1), (2, 1, 6, 0), (3, 0, 3, 1), (5, 0, 5, 0))


@pytest.fixture(scope="module")
def colon():
    return bs.IllnessDeath(COLON).solve()


@st.composite
def trials(draw, early=True):
    """Up to 12 weighted patients on whole days, some before day 0, with many ties."""
    row = st.tuples(
        st.integers(-2, 5), st.booleans(), st.integers(0, 3), st.booleans(), st.integers(1, 3)
    )
    first, event, gap, died, weight = np.array(draw(st.lists(row, min_size=1, max_size=12))).T
    last = first + gap * (event | early)
    return bs.Sample.right_censored(first, event, last, died, weight)


quick = settings(max_examples=40, deadline=None, derandomize=True)


def test_four_patients_by_hand():
    fit = bs.IllnessDeath(FOUR).solve()
    assert_allclose(
        fit.mass,
        [
            (1, 1, 4, 4, 1 / 8),
            (1, 1, 5, inf, 1 / 8),
            (2, 2, 5, 5, 1 / 8),
            (2, 2, 6, inf, 1 / 8),
            (3, 3, 3, 3, 1 / 4),
            (5, inf, 5, inf, 1 / 4),
        ],
    )
    assert fit.log_likelihood == pytest.approx(-np.log(8 * 8 * 4 * 4))
    assert_allclose(fit.duals["observations"], [8, 8, 4, 4])
    assert_allclose(fit.states([0, 4]), [(1, 0, 0, 0), (1 / 4, 3 / 8, 3 / 8, 1 / 2)])
    assert bs.IllnessDeath(FOUR, strata=2).solve().survival(-inf, 4) == pytest.approx(1 / 2)


def test_colon_has_the_states_of_r_and_nearly_kaplan_meiers_survival(colon):
    states = colon.states(DAYS)
    assert_allclose(states.well, [0.7524220, 0.5411872, 0.4848725], atol=1e-7)
    assert_allclose(states.progressed, [0.2368138, 0.4351134, 0.4805851], atol=1e-7)
    assert_allclose(states[["well", "ill", "dead"]].sum(axis=1), 1)
    days, alone = np.arange(7 * 365), bs.kaplan_meier(COLON.left[1], COLON.exact[1])
    assert_allclose(colon.survival(-inf, days), alone.survival(days), atol=0.01)


def test_both_codings_give_one_fit(colon):
    rows = COLON.to_frame()
    rows["event1"] |= rows.event2
    other = bs.IllnessDeath(bs.read(rows)).solve()
    assert other.mass.equals(colon.mass)
    assert other.log_likelihood == colon.log_likelihood


def test_progression_after_death_is_refused_by_its_rows():
    sample = bs.Sample.right_censored([1, 9, 5, 7], [1] * 4, [2, 3, 6, 4], [1] * 4, [0, 1, 1, 1])
    with pytest.raises(bs.DataError, match=r"after death \(time2\) in rows 2, 4\."):
        bs.IllnessDeath(sample)


@pytest.mark.parametrize("strata", [0, -1, 2.5, "3", True])
def test_strata_must_be_a_count(strata):
    with pytest.raises(bs.DataError, match="whole number"):
        bs.IllnessDeath(FOUR, strata)


def test_follow_up_for_progression_shows_that_a_patient_is_alive():
    recorded = pairs((1, 1, 4, 1), (2, 1, 1, 0), (9, 0, 3, 1), (5, 0, 2, 0))
    meant = pairs((1, 1, 4, 1), (2, 1, 2, 0), (3, 1, 3, 1), (5, 0, 5, 0))
    assert bs.IllnessDeath(recorded).solve().mass.equals(bs.IllnessDeath(meant).solve().mass)


@quick
@given(trials(early=False), st.none() | st.integers(1, 9))
def test_the_closed_form_is_the_optimum_and_its_likelihood_is_that_of_the_boxes(sample, strata):
    fit = bs.IllnessDeath(sample, strata).solve(warm_start=False)
    form, times = bs.aalen_johansen(sample, strata), np.arange(-3.0, 10)
    assert_allclose(*(each.survival(times[:, None], times) for each in (fit, form)), atol=1e-6)
    assert fit.log_likelihood == pytest.approx(form.log_likelihood, abs=1e-6)


@quick
@given(trials())
def test_the_estimate_is_one_ordered_distribution_whatever_the_rows_order_and_unit(sample):
    fit, times = bs.IllnessDeath(sample).solve(), np.arange(-3.0, 10)
    _, first, _, second, mass = fit.mass.to_numpy().T
    assert (first <= second).all() and mass.min() > 0 and mass.sum() == pytest.approx(1)
    summed = ((first > times[:, None]) * mass) @ (second[:, None] > times)
    assert_allclose(fit.survival(times[:, None], times), summed, atol=1e-12)
    ill = (first <= times[:, None]) & (first < second)
    assert_allclose(fit.states(times).progressed, ill @ mass, atol=1e-12)
    rows = np.arange(len(sample)).repeat(sample.weights.astype(int))[::-1]
    (x, y), (event, died) = sample.left[:, rows] + 3, sample.exact[:, rows]
    copies = bs.IllnessDeath(bs.Sample.right_censored(0.1 * x, event, y / 10, died)).solve()
    tenths = (times + 3) / 10
    assert_allclose(copies.survival(tenths[:, None], tenths), summed, atol=1e-6)


def test_an_early_row_has_the_probability_of_its_box_where_times_are_tied():
    rows = simulate_trial(400, early=0.4)
    rows[["time1", "time2"]] = np.ceil(4 * rows[["time1", "time2"]])
    fit = bs.IllnessDeath(bs.read(rows)).solve()
    exact = box_log_likelihood(fit.distribution.atoms, fit.sample)
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-8)
    assert exact > bs.aalen_johansen(fit.sample).log_likelihood + 1


def test_a_death_after_the_last_scan_counts():
    fit = bs.IllnessDeath(pairs((1, 0, 2, 1), (3, 0, 3, 0))).solve()
    assert_allclose(fit.states([1.5, 2]).dead, [0, 1 / 2], atol=1e-8)


def test_early_rows_leave_no_bias_even_when_taken_in_runs(monkeypatch):
    sample = bs.read(simulate_trial(1500, early=0.6))
    monkeypatch.setattr(observed, "MOST_PAIRS", 10**4)
    fit, alone = bs.IllnessDeath(sample).solve(), bs.kaplan_meier(sample.left[1], sample.exact[1])
    scanned = bs.aalen_johansen(bs.read(simulate_trial(1500)))  # the same patients, to the end
    assert_allclose(fit.value(ILL), scanned.value(ILL), atol=0.015)
    assert_allclose(fit.states(T), scanned.states(T), atol=0.015)
    assert_allclose(fit.survival(-inf, T), alone.survival(T), atol=0.015)


def test_it_is_more_accurate_than_weighting_by_kaplan_meier():
    assert study(200, 60).ratio["weighted"] < 0.97


@pytest.mark.parametrize("solver", ["em", *CONIC])
def test_every_solver_finds_the_same_fit(solver):
    fit, other = bs.IllnessDeath(TRIAL).solve(), bs.IllnessDeath(TRIAL).solve(solver)
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert_allclose(other.states(T), fit.states(T), atol=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_holds_and_its_dual_is_the_slope(solver):
    problem = bs.IllnessDeath(TRIAL)
    fit = problem.subject_to(alive=ALIVE == 0.5).solve(solver)
    low, high = (problem.subject_to(v == ALIVE).solve().log_likelihood for v in (0.499, 0.501))
    assert fit.value(ALIVE) == pytest.approx(0.5, abs=1e-5)
    assert fit.duals["alive"] == pytest.approx((high - low) / 0.002, rel=1e-2)


@pytest.mark.parametrize(
    "functional",
    [bs.Probability((0.2, 1.1), (0.7, 2)), bs.Cdf(0.5, inf), bs.RestrictedMean(2, axis=2)],
)
def test_a_raw_constraint_equals_its_linear_twin(functional):
    problem = bs.IllnessDeath(TRIAL)
    level = 1.1 * problem.solve().value(functional)
    linear = problem.subject_to(functional >= level)
    raw = problem.subject_to(lambda m: cp.sqrt(m[functional]) >= level**0.5).solve()
    fit = linear.solve()
    assert fit.value(functional) == pytest.approx(level)
    assert raw.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert linear.to_cvxpy().solve("CLARABEL") == pytest.approx(fit.objective, abs=1e-4)


def test_survival_after_progression_is_a_ratio():
    later = bs.Probability((-inf, 2), (4.5, inf)) / bs.Probability((-inf, 2))
    problem = bs.IllnessDeath(FOUR)
    assert problem.solve().value(later) == pytest.approx(3 / 4)
    assert problem.solve().bounds(later) == pytest.approx((3 / 4, 3 / 4))
    # With q the chance of the shorter gap, the ratio is 1 − q/2 and the likelihood has q (1 − q).
    fit = problem.subject_to(later=later == 0.9).solve()
    assert fit.duals["later"] == pytest.approx(-2 * (1 / 0.2 - 1 / 0.8))


def test_bounds_leave_open_what_happens_in_the_tails():
    fit = bs.IllnessDeath(FOUR).solve()
    assert fit.is_unique
    ends = fit.bounds(bs.Survival(-inf, [4, 5.5, 9]))
    assert_allclose(ends, [[5 / 8, 1 / 8, 0], [5 / 8, 1 / 2, 1 / 2]], atol=1e-7)
    assert fit.bounds(bs.Probability((5, 7), (8, 9))) == pytest.approx((0, 1 / 4), abs=1e-7)
    assert fit.bounds(bs.RestrictedMean(9, axis=1)) == pytest.approx((11 / 4, 15 / 4))
    held = fit.problem.subject_to(bs.Survival(-inf, 9) >= 0.4).solve()
    assert held.bounds(bs.Survival(-inf, 7)) == pytest.approx((0.4, 0.5), abs=1e-7)


def test_the_bootstrap_gives_states_and_greenwoods_error(colon):
    draws = bs.bootstrap(colon, n_resamples=100, random_state=0)
    error = draws.standard_error(lambda replicate: replicate.states(365).well.item())
    assert error == pytest.approx((0.7524 * 0.2476 / 929) ** 0.5, rel=0.2)


def test_inference_from_the_likelihood_alone_says_what_it_takes_as_known():
    fit = bs.IllnessDeath(TRIAL).solve()
    with pytest.warns(bs.BivsurvWarning, match="within each stratum as known"):
        low, high = bs.likelihood_ratio_interval(fit, ALIVE)
    assert low < fit.value(ALIVE) < high
    with pytest.raises(bs.DataError, match=r"Use bs\.bootstrap"):
        bs.standard_error(fit, ALIVE)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", [FOUR, pairs((1, 1, 2, 1), (2, 1, 5, 1), (3, 1, 3, 1)), TRIAL])
def test_the_closed_form_is_its_cross_check_unless_rows_end_early(sample):
    table = bs.cross_check(bs.IllnessDeath(sample).solve())
    assert table.holds.all()
    assert ("equals the fit" in table.identities["aalen_johansen"]) == (sample is not TRIAL)


def test_a_saved_fit_opens_whole_and_verifies(tmp_path):
    fit = bs.IllnessDeath(TRIAL, strata=np.int64(3)).subject_to(alive=ALIVE == 0.5).solve()
    fit.save(tmp_path / "a.fit")
    for path in (tmp_path / "a.fit", SAVED):
        loaded = bs.load(path)
        assert bs.verify(path).holds
        assert_allclose(loaded.mass, fit.mass, atol=1e-7)
        pd.testing.assert_frame_equal(loaded.states(T), fit.states(T), atol=1e-7)
        assert loaded.duals["alive"] == pytest.approx(fit.duals["alive"])
        assert loaded.bounds(ALIVE) == pytest.approx((0.5, 0.5))


def test_other_estimates_have_no_states():
    with pytest.raises(bs.DataError, match=r"dabrowska.*bs\.IllnessDeath"):
        bs.dabrowska(FOUR).states(1)


def test_a_large_fit_answers_without_listing_its_points(monkeypatch):
    fit = bs.IllnessDeath(bs.read(simulate_trial(20_000))).solve()
    monkeypatch.setattr(mixture.PathMixture, "atoms", property(lambda _: pytest.fail("listed")))
    assert "Strata:" in fit.summary()
    assert_allclose(fit.value(ILL), true_ill(S, T), atol=0.01)
    assert fit.margin(2).survival(2.0) == pytest.approx(true_well(2) + true_ill(2, 2), abs=0.01)
    assert fit.value(bs.RestrictedMean(2, axis=1)) == pytest.approx(1, abs=0.02)
    first, death = fit.draw(5000, 0).to_numpy().T
    assert np.mean((first <= 1) & (death > 1)) == pytest.approx(true_ill(1, 1), abs=0.02)
    drawn = fit.distribution.sketch(50)
    assert drawn.mass.sum() == pytest.approx(1) and len(drawn.mass) < 51**2
