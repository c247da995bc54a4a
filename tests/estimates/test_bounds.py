"""Ranges over all maximisers, and the choice of one."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bivsurv_opt as bs
from tests.material import SOLVERS, intervals, named_sample

TWO_MAXIMISERS = intervals((0, 3, 0, 1), (0, 3, 2, 3), (0, 1, 0, 3), (2, 3, 0, 3))
ONE_CELL = intervals((1, 5, 1, 1), (2, 6, 1, 1))

# (s, t): the ends of 1 − F and of S, from the corrected Table 5 of Hutson (2016).
HUTSON_KIDNEY = {
    (15, 16): (0.9431, 0.9431, 0.7187, 0.7187),
    (15, 39): (0.9168, 0.9168, 0.5083, 0.5083),
    (15, 154): (0.8127, 0.8152, 0.3458, 0.3482),
    (46, 16): (0.9106, 0.9106, 0.5219, 0.5219),
    (46, 39): (0.8077, 0.8276, 0.3683, 0.3881),
    (46, 154): (0.6124, 0.6727, 0.2590, 0.3193),
    (149, 16): (0.8829, 0.8829, 0.3282, 0.3282),
    (149, 39): (0.7165, 0.7165, 0.2579, 0.2579),
    (149, 154): (0.4889, 0.5302, 0.1801, 0.2214),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "at", "ends"),
    [
        ("kidney", (15, 16), (0.73684, 0.73684)),
        ("kidney", (46, 39), (0.40834, 0.40834)),
        ("kidney", (30, 30), (0.47263, 0.47263)),
        ("kidney", (149, 154), (0.20203, 0.24146)),
        ("skin_grafts", (70, 20), (0.09091, 0.18182)),
        ("diabetic", (24, 24), (0.55797, 0.55797)),
        ("diabetic", (48, 48), (0.38426, 0.38426)),
    ],
)
def test_campbells_ranges_match_the_reference(name, at, ends, solver):
    fit = bs.Campbell(named_sample(name)).solve(solver)
    assert fit.bounds(bs.Survival(*at)) == pytest.approx(ends, abs=5e-6 + 5 * fit.certificate.tol)


@pytest.mark.parametrize("solver", SOLVERS)
def test_hutsons_kidney_ranges_match_the_errata(solver):
    fit, (s, t) = bs.Hutson(named_sample("kidney")).solve(solver), np.transpose(list(HUTSON_KIDNEY))
    found = np.transpose([*fit.bounds(1 - bs.Cdf(s, t)), *fit.bounds(bs.Survival(s, t))])
    assert found == pytest.approx(
        np.array(list(HUTSON_KIDNEY.values())), abs=5e-5 + 5 * fit.certificate.tol
    )
    assert not fit.is_unique


@pytest.mark.parametrize("solver", [*SOLVERS, "em"])
def test_two_maximisers_give_their_midpoint(solver):
    fit = bs.Campbell(TWO_MAXIMISERS).solve(solver)
    assert fit.log_likelihood == pytest.approx(-2.772589, abs=1e-5)
    assert fit.survival(2, 2) == pytest.approx(0.25, abs=1e-5)
    assert fit.bounds(bs.Survival(2, 2)) == pytest.approx((0, 0.5), abs=1e-5)
    assert not fit.is_unique


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_cell_leaves_the_place_of_its_mass_open(solver):
    fit = bs.Campbell(ONE_CELL).solve(solver)
    assert fit.log_likelihood == pytest.approx(0, abs=1e-9)
    assert fit.mass.to_numpy().tolist() == [[2, 5, 1, 1, 1]]
    assert fit.bounds(bs.Survival(3, 0)) == pytest.approx((0, 1), abs=1e-6)
    assert fit.bounds(bs.RestrictedMean(10, axis=1)) == pytest.approx((2, 5), abs=1e-6)
    assert fit.is_unique


def test_bounds_and_the_estimate_keep_to_a_constraint_that_costs_nothing():
    problem = bs.Campbell(TWO_MAXIMISERS)
    for cap, estimate in [(0.4, 0.25), (0.1, 0.1)]:
        fit = problem.subject_to(cap=bs.Survival(2, 2) <= cap).solve()
        assert fit.survival(2, 2) == pytest.approx(estimate, abs=1e-7)
        assert fit.bounds(bs.Survival(2, 2)) == pytest.approx((0, cap), abs=1e-7)
        assert fit.duals["cap"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("estimator", [bs.Repaired, lambda sample: bs.Hutson(sample, tail="open")])
def test_fixed_margins_leave_the_place_of_the_tail_open(estimator):
    problem = estimator(bs.Sample.right_censored([1, 2], [1, 0], [1, 1], [1, 1]))
    lowest, highest = problem.solve().bounds(bs.Survival([1.5, 2, 3], 0))
    assert [*lowest, *highest] == pytest.approx([0.5, 0.5, 0, 0.5, 0.5, 0.5], abs=1e-8)
    mass = problem.subject_to(bs.Survival(3, 0) == 0.2).solve().mass
    assert mass[["left1", "right1", "mass"]].to_numpy() == pytest.approx(
        np.array([[1, 1, 0.5], [2, 3, 0.3], [3, np.inf, 0.2]])
    )


def test_turnbulls_margins_leave_the_place_within_an_interval_open():
    assert bs.Hutson(ONE_CELL).solve().bounds(bs.Survival(3, 0)) == pytest.approx((0, 1), abs=1e-8)


def test_bounds_keep_to_a_nonlinear_constraint():
    fit = (
        bs.Campbell(TWO_MAXIMISERS)
        .subject_to(lambda m: cp.square(m[bs.Survival(2, 2)]) <= 0.16)
        .solve()
    )
    assert fit.bounds(bs.Survival(2, 2)) == pytest.approx((0, 0.4), abs=1e-4)


def test_bounds_keep_to_an_order_between_the_grids_times():
    fit = bs.Campbell(intervals((0, 4, 0, 4))).subject_to(bs.StochasticOrder(1)).solve()
    assert fit.bounds(bs.Survival(2, -1) - bs.Survival(-1, 2)) == pytest.approx((-1, 0), abs=1e-7)
    fit = bs.Campbell(intervals((0, 4, 0, 4))).subject_to(bs.Exchangeable()).solve()
    assert fit.bounds(bs.Probability((0, 2), (2, 4))) == pytest.approx((0, 0.5), abs=1e-7)


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
@pytest.mark.parametrize("name", ["kidney", "skin_grafts"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_estimate_is_the_same_for_every_solver_and_row_order(solver, name, estimator):
    sample = named_sample(name)
    shuffled = bs.read(sample.to_frame().sample(frac=1, random_state=1))
    s, t = np.sort(sample.left[0])[:, None], np.sort(sample.left[1])
    expected = estimator(sample).solve().survival(s, t)
    assert estimator(shuffled).solve(solver).survival(s, t) == pytest.approx(expected, abs=1e-3)


def test_the_estimate_has_the_greatest_entropy_by_a_conic_solver():
    fit = bs.Hutson(named_sample("kidney")).solve()
    (solved,) = fit.optimum.components.values()
    program = solved.compiled.program
    tied = np.flatnonzero(fit.duals["reduced_cost"] > -1e-3)
    matrix, mass = program.matrix.columns(tied).to_sparse(), solved.point.mass[tied]
    other = cp.Variable(len(mass), nonneg=True)
    best = cp.Problem(cp.Maximize(cp.sum(cp.entr(other))), [matrix @ other == matrix @ mass])
    held = mass[mass > 0]
    assert -held @ np.log(held) == pytest.approx(best.solve(solver="CLARABEL"), abs=1e-5)


ends = st.lists(st.integers(0, 5), min_size=2, max_size=2).map(sorted)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(ends, ends), min_size=1, max_size=8), st.integers(0, 10), st.integers(0, 10)
)
def test_bounds_equal_a_dense_linear_program_on_a_fine_grid(boxes, s, t):
    sample = intervals(*((*first, *second) for first, second in boxes))
    fit = bs.Campbell(sample).solve()
    points = np.reshape(np.meshgrid(*[np.arange(0, 5.25, 0.25)] * 2), (2, 1, -1))
    left, right = sample.left[..., None], sample.right[..., None]
    inside = (((left < points) | (left == right)) & (left <= points) & (points <= right)).all(
        axis=0
    )
    probability = sample.weights / fit.duals["observations"].to_numpy()
    beyond = 1.0 * ((points[0, 0] > s / 2) & (points[1, 0] > t / 2))
    held = {
        "A_ub": -1.0 * inside,
        "b_ub": 1e-9 - probability,
        "A_eq": np.ones((1, len(beyond))),
        "b_eq": [1],
    }
    expected = [sign * linprog(sign * beyond, **held).fun for sign in (1, -1)]
    assert fit.bounds(bs.Survival(s / 2, t / 2)) == pytest.approx(expected, abs=1e-5)


def test_an_expectation_inside_its_bounds_costs_nothing():
    problem, first = bs.Campbell(named_sample("diabetic")), bs.Expectation(lambda s, t: s < t)
    free = problem.solve()
    assert free.bounds(first) == pytest.approx((0.158, 0.471), abs=1e-3)
    assert problem.subject_to(first == 0.4).solve().log_likelihood == pytest.approx(
        free.log_likelihood
    )


def test_a_mean_can_be_held_anywhere_in_its_intervals():
    sample = bs.Sample.interval_censored([0, 0, 2, 2], [2, 2, 4, 4], [0, 2, 0, 2], [2, 4, 2, 4])
    fit = bs.Campbell(sample).subject_to(bs.RestrictedMean(4, 1) == 1.5).solve()
    assert fit.log_likelihood == pytest.approx(4 * np.log(1 / 4))


def test_an_expectation_of_one_lifetime_leaves_the_other_axis_alone():
    problem = bs.Campbell(named_sample("colon"))
    own = problem.subject_to(bs.Expectation(lambda s, t: np.minimum(s, 2000)) >= 1300).solve()
    built_in = problem.subject_to(bs.RestrictedMean(2000, 1) >= 1300).solve()
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood)
    assert own.certificate.cells < 10_000
