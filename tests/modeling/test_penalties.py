import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import bivsurv_opt as bs
from tests.material import SOLVERS, named_sample

TWO_POINTS = bs.Sample.right_censored([1, 2], [1, 1], [1, 1], [1, 1], weights=[3, 1])


@pytest.mark.parametrize("solver", SOLVERS)
def test_entropy_matches_a_search_in_one_dimension(solver):
    def loss(p):
        return -3 * np.log(p) - np.log(1 - p) + 2 * (p * np.log(p) + (1 - p) * np.log(1 - p))

    best = minimize_scalar(loss, bounds=(0.01, 0.99), options={"xatol": 1e-10})
    fit = bs.Campbell(TWO_POINTS).penalized(bs.Entropy(2)).solve(solver)
    assert fit.cdf(1, 1) == pytest.approx(best.x, abs=1e-4)
    assert fit.objective == pytest.approx(-best.fun, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(3 * np.log(best.x) + np.log(1 - best.x), abs=1e-3)
    assert fit.solver == solver


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
@pytest.mark.parametrize("weight", [1e-3, 0.1, 10])
def test_entropy_agrees_with_a_conic_solver_and_makes_the_fit_unique(estimator, weight):
    problem = estimator(named_sample("kidney")).penalized(bs.Entropy(weight))
    fit = problem.solve()
    assert fit.objective == pytest.approx(problem.to_cvxpy().solve(solver="CLARABEL"), abs=1e-4)
    assert fit.is_unique


def test_a_vanishing_entropy_penalty_gives_the_default_estimate():
    problem, times = bs.Hutson(named_sample("kidney")), np.arange(0, 300, 20)
    plain, penalized = problem.solve(), problem.penalized(bs.Entropy(1e-4)).solve()
    assert penalized.survival(times[:, None], times) == pytest.approx(
        plain.survival(times[:, None], times), abs=1e-4
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_roughness_equals_its_twin_in_plain_cvxpy(solver):
    sample = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [1, 3, 2], [1, 1, 1])
    mass = cp.Variable((4, 4), nonneg=True)  # three times and a tail on each axis
    rough = cp.sum_squares(cp.diff(mass, axis=0)) + cp.sum_squares(cp.diff(mass, axis=1))
    likelihood = cp.sum(cp.log(mass[[0, 1, 2], [0, 2, 1]]))
    twin = cp.Problem(cp.Maximize(likelihood - 20 * rough), [cp.sum(mass) == 1])
    fit = bs.Campbell(sample).penalized(bs.Roughness(20)).solve(solver)
    assert fit.objective == pytest.approx(twin.solve(solver="CLARABEL"), abs=1e-4)
    assert fit.cdf(2, 2) == pytest.approx(mass.value[:2, :2].sum(), abs=1e-3)
    assert fit.is_unique
    assert "through their tangents" in fit.certificate.covers


def test_a_raw_penalty_must_be_convex():
    problem = bs.Campbell(TWO_POINTS)
    fit = problem.penalized(pull=lambda m: 50 * cp.square(m[bs.Cdf(1, 1)] - 0.5)).solve()
    assert 0.5 < fit.cdf(1, 1) < 0.6
    with pytest.raises(bs.DataError, match="'push' is not a convex"):
        problem.penalized(push=lambda m: -cp.sum_squares(m.mass)).solve()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_that_barely_binds_barely_changes_a_roughness(solver):
    problem = bs.Campbell(named_sample("kidney")).penalized(bs.Roughness(1000))
    assert problem.solve(solver).objective == pytest.approx(-149.79605, abs=4e-4)
    held = problem.subject_to(bs.Survival(100, 100) >= 0.375067).solve(solver)
    assert held.objective == pytest.approx(-149.79605, abs=4e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_that_splits_a_cell_gains_no_entropy(solver):
    problem = bs.Campbell(named_sample("diabetic")).penalized(bs.Entropy(1))
    free = problem.solve(solver)
    assert free.objective == pytest.approx(-668.204, abs=2e-3)
    held = problem.subject_to(bs.Survival(80, 80) <= 0.3).solve(solver)
    assert held.objective == pytest.approx(free.objective, abs=2e-3)
    assert free.bounds(bs.Survival(80, 80))[0] < 0.3 < free.survival(80, 80)


def test_mass_that_is_forced_outside_the_cells_costs_the_weight_of_the_entropy():
    fit = (
        bs.Campbell(TWO_POINTS)
        .penalized(bs.Entropy(2))
        .subject_to(bs.Survival(5, 5) == 0.2)
        .solve()
    )
    p = np.array([fit.cdf(1, 1), 0.8 - fit.cdf(1, 1)])
    assert fit.objective == pytest.approx([3, 1] @ np.log(p) - 2 * (p @ np.log(p) + 0.2))


def test_a_great_roughness_takes_a_sieve_to_independence():
    fit = bs.Sieve(named_sample("diabetic"), size=5).penalized(bs.Roughness(1e9)).solve()
    assert fit.survival(24, 24) == pytest.approx(
        fit.survival(24, -1) * fit.survival(-1, 24), abs=1e-5
    )


def test_a_great_roughness_evens_the_gaps_of_a_stratum():
    trial = bs.Sample.right_censored([1, 1], [1, 1], [2, 3], [1, 1], weights=[3, 1])
    fit = bs.IllnessDeath(trial).penalized(bs.Roughness(1e7)).solve()
    assert fit.cdf(1, 2) == pytest.approx(fit.cdf(1, 3) / 2, abs=1e-5)
