"""What must hold of any sample, estimator, constraint and penalty. Each seed is one draw."""

import os

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs

INF = float("inf")
SEEDS = range(*map(int, os.environ.get("LAW_SEEDS", "0 25").split()))
SOLVER = os.environ.get("LAW_SOLVER", "auto")
CLOSE = 2e-5 if SOLVER == "auto" else 2e-3


def drawn_problem(random):
    n = random.integers(4, 14)
    times = random.integers(1, 7, (2, n))
    if random.random() < 0.3:
        upper = np.where(random.random((2, n)) < 0.2, INF, times + random.integers(0, 3, (2, n)))
        sample = bs.Sample.interval_censored(times[0], upper[0], times[1], upper[1])
        estimators = [bs.Campbell, bs.Campbell, bs.Hutson]
    else:
        events = random.random((2, n)) < 0.7
        sample = bs.Sample.right_censored(times[0], events[0], times[1], events[1])
        estimators = [bs.Campbell, bs.Campbell, bs.Repaired, lambda s: bs.Hutson(s, tail="open")]
    problem = estimators[random.integers(len(estimators))](sample)
    pull = drawn_functional(random)
    penalties = [
        (),
        (),
        (bs.Entropy(10 ** random.uniform(-1, 0.5)),),
        (bs.Roughness(10 ** random.uniform(0, 2.5)),),
        (bs.Entropy(0.3), bs.Roughness(20)),
        (lambda m: 5 * cp.square(m[pull] - 0.4),),
    ]
    return problem.penalized(*penalties[random.integers(len(penalties))])


def drawn_functional(random):
    s, t = random.integers(2, 15, 2) / 2
    return [
        bs.Survival(s, t),
        bs.Cdf(s, t),
        bs.Probability(first=(s, s + 2)),
        bs.RestrictedMean(6.0, [1, 2, None][random.integers(3)]) / 6,
        bs.Expectation(lambda s, t: s < t),
    ][random.integers(5)]


def drawn_constraint(random, fit):
    """A function of a scale, and the CVXPY constraint on given values of two functionals."""
    f = np.stack([drawn_functional(random), drawn_functional(random)])
    centre = fit.value(f) + random.uniform(-0.12, 0.12, 2)
    stated = [
        lambda x, k: k * x[0] >= k * centre[0],
        lambda x, k: k * cp.norm(x - centre) <= k * 0.06,
        lambda x, k: k * cp.norm1(x - centre) <= k * 0.07,
        lambda x, k: k * cp.sum_squares(x - centre) <= k * 0.004,
        lambda x, k: k * cp.inv_pos(x[0] - centre[0] + 0.1) <= k * 10,
        lambda x, k: k * cp.sum(cp.log(x - centre + 0.1)) >= k * 2 * np.log(0.1),
        lambda x, k: k * cp.sum(cp.power(x - centre, 4)) <= k * 0.05**4,
        lambda x, k: k * cp.power(x[0] - centre[0], 3) <= k * 0.001,
    ][random.integers(8)]
    return (lambda k: lambda m: stated(m[f], k)), f, stated


def objective(problem):
    try:
        return problem.solve(SOLVER).objective
    except bs.InfeasibleError:
        return -INF


def drawn(seed):
    random = np.random.default_rng(seed)
    problem = drawn_problem(random)
    return random, problem, problem.solve(SOLVER)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_further_constraint_never_raises_the_objective(seed):
    random, problem, free = drawn(seed)
    once = problem.subject_to(drawn_constraint(random, free)[0](1))
    f = drawn_functional(random)
    further = [f <= free.value(f) - 0.03, bs.StochasticOrder(2), bs.Exchangeable()]
    twice = once.subject_to(further[random.integers(3)])
    assert objective(twice) - CLOSE <= objective(once) <= free.objective + CLOSE


@pytest.mark.parametrize("seed", SEEDS)
def test_a_constraint_that_the_optimum_meets_changes_nothing(seed):
    random, problem, free = drawn(seed + 10_000)
    f = drawn_functional(random)
    value = free.value(f)
    fit = problem.subject_to(f <= value + 1e-3, lambda m: cp.abs(m[f] - value) <= 1e-3).solve(
        SOLVER
    )
    assert fit.mass.equals(free.mass)


@pytest.mark.parametrize("seed", SEEDS)
def test_scale_moves_no_fit_and_every_fit_meets_its_constraint_as_cvxpy_defines_it(seed):
    random, problem, free = drawn(seed + 20_000)
    scaled, f, stated = drawn_constraint(random, free)
    found = [objective(problem.subject_to(scaled(k))) for k in (1, 1e-9, 1e9)]
    assert found[1:] == pytest.approx([found[0]] * 2, abs=CLOSE)
    if found[0] > -INF:
        x = cp.Variable(2)
        x.value = problem.subject_to(scaled(1e-9)).solve(SOLVER).value(f)
        constraint = stated(x, 1)
        assert np.max(constraint.violation()) <= 10 * CLOSE
        assert all(np.max(each.violation()) <= CLOSE for each in constraint.expr.domain)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_value_inside_the_bounds_costs_nothing_and_one_outside_costs_something(seed):
    random, problem, free = drawn(seed + 30_000)
    if random.random() < 0.4:
        held = problem.subject_to(drawn_constraint(random, free)[0](1))
        problem = held if objective(held) > -INF else problem
        free = problem.solve(SOLVER)
    f = drawn_functional(random)
    lowest, highest = free.bounds(f)
    if highest - lowest > 1e-3:
        for value in np.interp([0.02, 0.98], [0, 1], [lowest, highest]):
            assert objective(problem.subject_to(f == value)) == pytest.approx(
                free.objective, abs=CLOSE
            )
    for outside in (f <= lowest - 0.05, f >= highest + 0.05):
        assert objective(problem.subject_to(outside)) < free.objective - 1e-4
