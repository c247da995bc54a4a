import cvxpy as cp
import numpy as np
import pytest
from numpy import inf
from scipy.special import xlogy

import bivsurv_opt as bs
from tests.material import CONIC, pairs

KIDNEY, DIABETIC = bs.datasets.load_kidney(), bs.datasets.load_diabetic()
A, B, BOTH = bs.Survival(30, -inf), bs.Survival(-inf, 30), bs.Survival(30, 30)


def odds_ratio(time):
    a, b, both = bs.Survival(time, -inf), bs.Survival(-inf, time), bs.Survival(time, time)
    return both * (1 - a - b + both) / ((a - both) * (b - both))


@pytest.mark.parametrize(
    ("sample", "time", "level", "log_likelihood", "dual"),
    [
        (DIABETIC, 36, 1, -677.032829, 9.2770),
        (KIDNEY, 30, 1, -120.302421, 0.9655),
        (KIDNEY, 30, 5, -120.788431, -0.2118),
    ],
)
def test_an_odds_ratio_agrees_with_a_direct_search(sample, time, level, log_likelihood, dual):
    fit = bs.Campbell(sample).subject_to(odds=odds_ratio(time) == level).solve()
    assert fit.status == "stationary"
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-6)
    assert fit.duals["odds"] == pytest.approx(dual, abs=2e-4)
    assert fit.value(odds_ratio(time)) == pytest.approx(level, rel=1e-7)
    assert "Stationary means" in str(fit.summary())


def test_a_hazard_ratio_agrees_with_a_direct_search():
    ratio = np.log(bs.Survival(36, -inf)) / np.log(bs.Survival(-inf, 36))
    fit = bs.Campbell(DIABETIC).subject_to(ratio == 0.75).solve()
    assert fit.log_likelihood == pytest.approx(-673.008524, abs=1e-6)


def test_reaching_the_free_likelihood_is_a_global_proof():
    free = bs.Campbell(DIABETIC).solve()
    assert abs(free.value(odds_ratio(36)) - 5) > 0.1
    for constraint in (odds_ratio(36) == 5, odds_ratio(36) >= 1):
        fit = free.problem.subject_to(odds=constraint).solve()
        assert (fit.status, fit.duals["odds"]) == ("optimal", 0)
        assert fit.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-6)
        assert fit.activity()["value"].item() == pytest.approx(fit.value(odds_ratio(36)))


def test_independence_on_the_full_grid_gives_the_product_of_the_kaplan_meier_curves():
    rows = KIDNEY.to_frame().iloc[:10]
    sample = bs.Sample.right_censored(rows.time1, rows.event1, rows.time2, rows.event2)
    s, t = np.unique(rows.time1)[:, None], np.unique(rows.time2)
    product = bs.Survival(s, -inf) * bs.Survival(-inf, t)
    fit = bs.Campbell(sample).subject_to(bs.Survival(s, t) == product).solve()
    first, second = (
        bs.kaplan_meier(rows.time1, rows.event1),
        bs.kaplan_meier(rows.time2, rows.event2),
    )
    assert fit.survival(s, t) == pytest.approx(first.survival(s) * second.survival(t), abs=1e-5)


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, bs.Repaired, bs.Sieve])
def test_a_monotone_function_of_a_functional_gives_the_linear_fit_and_the_chain_rule(estimator):
    problem = estimator(KIDNEY)
    level = problem.solve().value(BOTH) - 0.03
    linear = problem.subject_to(c=level == BOTH).solve()
    smooth = problem.subject_to(c=np.log(BOTH) == np.log(level)).solve()
    assert smooth.log_likelihood == pytest.approx(linear.log_likelihood, abs=1e-6)
    assert smooth.duals["c"] == pytest.approx(linear.duals["c"] * level, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("problem", "functional"),
    [
        (bs.Ren(bs.datasets.load_lung_age()), bs.Survival(300, 60)),
        (bs.IllnessDeath(bs.datasets.load_colon()), bs.Survival(500, 1000)),
        (bs.Campbell(KIDNEY).subject_to(bs.Exchangeable()), A),
        (bs.Campbell(KIDNEY).penalized(bs.Entropy(0.5)), A),
        (bs.Campbell(KIDNEY).penalized(lambda m: 40 * cp.square(m[B] - 0.5)), BOTH),
        (bs.Campbell(KIDNEY).subject_to(lambda m: cp.abs(m[B] - 0.5) <= 0.01), BOTH),
    ],
    ids=["ren", "illness-death", "mirrored", "entropy", "cvxpy penalty", "cvxpy constraint"],
)
def test_the_same_holds_beside_any_other_part_of_a_problem(problem, functional):
    level = problem.solve().value(functional) - 0.05
    linear = problem.subject_to(c=functional <= level).solve()
    smooth = problem.subject_to(c=functional**2 <= level**2).solve()
    assert smooth.objective == pytest.approx(linear.objective, abs=1e-5)
    assert smooth.duals["c"] == pytest.approx(linear.duals["c"] / (2 * level), rel=1e-3)


@pytest.mark.parametrize("solver", CONIC)
def test_every_conic_solver_reaches_the_same_point(solver):
    fit = bs.Campbell(KIDNEY).subject_to(odds_ratio(30) == 1).solve(solver)
    assert fit.status == "stationary"
    assert fit.log_likelihood == pytest.approx(-120.302421, abs=4e-4)


def test_a_soft_constraint_caps_its_dual_in_the_units_that_were_written():
    problem = bs.Campbell(KIDNEY)
    stiff = problem.subject_to(odds=(odds_ratio(30) == 1).soft(2)).solve()
    assert stiff.objective == pytest.approx(-120.302421, abs=1e-6)
    loose = problem.subject_to(odds=(odds_ratio(30) == 1).soft(0.3)).solve()
    reached = loose.value(odds_ratio(30))
    assert loose.duals["odds"] == pytest.approx(0.3) and reached > 1.1
    assert loose.objective == pytest.approx(loose.log_likelihood - 0.3 * (reached - 1))
    hard = problem.subject_to(odds=odds_ratio(30) == reached).solve()
    assert hard.duals["odds"] == pytest.approx(0.3, rel=1e-3)


def test_a_sweep_moves_the_number_on_the_right():
    table = bs.sweep(bs.Campbell(KIDNEY).subject_to(odds=odds_ratio(30) == 2), "odds", [1, 5])
    assert table["log_likelihood"].tolist() == pytest.approx([-120.302421, -120.788431], abs=1e-6)
    assert table["dual"].tolist() == pytest.approx([0.9655, -0.2118], abs=2e-4)


@pytest.mark.parametrize("estimator", [bs.Sieve, bs.Repaired])
def test_a_quotient_by_a_fixed_margin_is_linear_and_keeps_its_certificate(estimator):
    problem = estimator(KIDNEY)
    early, late = (bs.Cdf(s, 60) / bs.Cdf(s, inf) for s in (20, 100))
    first, second = problem.solve().cdf([20, 100], inf)
    fit = problem.subject_to(c=early >= late + 0.3).solve()
    twin = problem.subject_to(c=bs.Cdf(20, 60) / first >= bs.Cdf(100, 60) / second + 0.3).solve()
    assert fit.status == "optimal" and fit.duals["c"] > 0
    assert (fit.objective, fit.duals["c"]) == pytest.approx((twin.objective, twin.duals["c"]))


def test_a_margin_that_is_known_at_some_times_is_not_taken_as_known_between_them():
    problem = bs.Campbell(KIDNEY).subject_to(bs.KnownMargin(1, [30, 100], [0.6, 0.4]))
    assert problem.subject_to(BOTH / A == B * A).solve().status == "optimal"
    between = problem.subject_to(bs.Survival(60, -inf) ** 2 == 0.2).solve()
    assert between.survival(60, -inf) == pytest.approx(0.2**0.5)


@pytest.mark.parametrize("estimator", [bs.Sieve, bs.Campbell])
def test_kendall_tau_is_held_and_its_dual_is_the_slope(estimator):
    low, fit, high = (
        estimator(KIDNEY).subject_to(tau=bs.KendallTau() == tau).solve()
        for tau in (0.049, 0.05, 0.051)
    )
    assert bs.kendall_tau(fit) == pytest.approx(0.05, abs=1e-7)
    slope = (high.log_likelihood - low.log_likelihood) / 0.002
    assert fit.duals["tau"] == pytest.approx(slope, rel=1e-2)


def test_several_starts_find_the_better_of_two_stationary_points_and_say_that_they_differ():
    problem = bs.Campbell(pairs(*[(1, 1, 1, 1)] * 4, *[(3, 1, 3, 1)] * 6))
    share = bs.Survival(2, -inf)  # which is 0.6 when it is free, and must be ≤ 0.52 or ≥ 0.64
    problem = problem.subject_to((share - 0.58) ** 2 >= 0.06**2)
    worse = problem.solve(warm_start=bs.dabrowska(pairs((1, 1, 1, 1), (1, 1, 1, 1), (3, 1, 3, 1))))
    assert (worse.status, worse.value(share)) == ("stationary", pytest.approx(0.52))
    with pytest.warns(bs.BivsurvWarning, match="starts differ"):
        best = problem.solve(warm_start=worse, starts=6, random_state=0)
    assert best.log_likelihood == pytest.approx(xlogy([4, 6], [0.36, 0.64]).sum())


def test_total_positivity_is_reached_though_the_first_steps_empty_cells():
    times = np.quantile(DIABETIC.right[np.isfinite(DIABETIC.right)], np.linspace(0.05, 0.9, 7))
    ends = np.r_[-inf, times[1:-1], inf]
    p = bs.Probability((ends[:-1, None], ends[1:, None]), (ends[:-1], ends[1:]))
    products = p[1:, 1:] * p[:-1, :-1] >= p[1:, :-1] * p[:-1, 1:]
    logarithms = np.diff(np.diff(np.log(p), axis=0), axis=1) >= 0
    first, second = (bs.Campbell(DIABETIC).subject_to(c).solve() for c in (products, logarithms))
    assert first.value(p).min() > 0
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=1e-5)


def test_no_feasible_point_is_not_called_infeasible():
    with pytest.raises(bs.ConvergenceError, match=r"No feasible point.*'c'.*may still") as caught:
        bs.Campbell(KIDNEY).subject_to(c=BOTH * (1 - BOTH) >= 0.3).solve()
    assert caught.value.best.status == "uncertified"


def test_a_conflict_among_the_linear_constraints_is_still_proved():
    problem = bs.Campbell(KIDNEY).subject_to(odds=odds_ratio(30) == 1, a=A <= 0.3, b=BOTH >= 0.4)
    with pytest.raises(bs.InfeasibleError) as caught:
        problem.solve()
    assert caught.value.constraints == ("a", "b")


def test_what_is_undefined_everywhere_or_not_convex_is_refused_by_name():
    with pytest.raises(bs.DataError, match="'c' is undefined"):
        bs.Campbell(KIDNEY).subject_to(c=np.log(BOTH - 2) <= 0).solve()
    with pytest.raises(bs.DataError, match="not convex, because of 'c'"):
        bs.Campbell(KIDNEY).subject_to(c=A * B == BOTH).to_cvxpy()


def test_bounds_say_when_a_smooth_function_is_not_identified():
    free = bs.Campbell(DIABETIC).solve()
    assert free.bounds(np.log(bs.Survival(1, 1))) == pytest.approx(
        [np.log(free.survival(1, 1))] * 2
    )
    with pytest.raises(bs.DataError, match="maximisers differ"):
        free.bounds(odds_ratio(36))
    with pytest.warns(bs.BivsurvWarning, match="approximate"):
        free.problem.subject_to(odds_ratio(36) == 5).solve().bounds(bs.Survival(36, 36))


@pytest.mark.parametrize(
    "constraint",
    [bs.KendallTau() == 0.3, bs.Expectation(lambda s, t: 1.0 * (s > 36) - (t > 36)) == 0],
    ids=["tau", "a difference"],
)
def test_an_expectation_whose_values_cancel_is_said_to_bind(constraint):
    fit = bs.Sieve(DIABETIC, size=4, margins="free").subject_to(held=constraint).solve()
    assert abs(fit.duals["held"]) > 1
    assert "held binds" in str(fit.summary())
