"""Nonlinear sets that have a linear twin, and penalties that leave no optimum."""

import os

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs

KIDNEY, AT_30 = bs.Campbell(bs.datasets.load_kidney()), bs.Survival(30, 30)
SEEDS = range(*map(int, os.environ.get("LAW_SEEDS", "18 22").split()))


def assert_same_band(days, centre, width):
    diagonal = bs.Survival(days, days)
    squares = KIDNEY.subject_to(lambda m: cp.square(m[diagonal] - centre) <= width**2)
    limits = KIDNEY.subject_to(diagonal <= centre + width, diagonal >= centre - width)
    assert squares.solve().objective == pytest.approx(limits.solve().objective, abs=2e-6)


def test_a_band_of_squares_around_a_life_table():
    assert_same_band([15, 30, 60, 120, 200], np.array([0.8, 0.48, 0.31, 0.19, 0.09]), 0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_band_of_squares_equals_its_two_linear_limits(seed):
    random = np.random.default_rng(seed)
    days = np.sort(random.choice(np.arange(8, 250), random.integers(2, 9), replace=False))
    width = 10 ** random.uniform(-2.3, -1.1)
    near = KIDNEY.solve().survival(days, days) + random.normal(0, 0.08, len(days))
    assert_same_band(days, np.sort(np.clip(near, 0.03, 0.95))[::-1], width)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wasserstein_ball_by_its_transport_plan_equals_that_by_its_cdf(seed):
    random = np.random.default_rng(seed)
    bins = random.integers(3, 8)
    days = np.sort(random.choice(np.arange(8, 250), bins - 1, replace=False))
    shares = bs.Probability(first=(np.r_[0, days], np.r_[days, np.inf]))
    places, centre = np.r_[days, 400] / 100, random.dirichlet(np.full(bins, 3))
    radius = random.uniform(0.01, 0.3)

    def by_plan(m):
        plan = cp.Variable((bins, bins), nonneg=True)
        cost = cp.sum(cp.multiply(np.abs(places[:, None] - places), plan))
        return [plan.sum(1) == m[shares], plan.sum(0) == centre, cost <= radius]

    def by_cdf(m):
        return cp.norm1(cp.multiply(np.diff(places), cp.cumsum(m[shares] - centre)[:-1])) <= radius

    first, second = (KIDNEY.subject_to(ball).solve().objective for ball in (by_plan, by_cdf))
    assert first == pytest.approx(second, abs=2e-6)


@pytest.mark.parametrize(
    ("penalty", "fault"),
    [
        (lambda m: -cp.log(m[AT_30] - 2), "nowhere finite"),
        (lambda m: -cp.log(m[AT_30] - 0.6) - cp.log(0.5 - m[AT_30]), "nowhere finite"),
        (lambda m: cp.inv_pos(-m[AT_30]), "nowhere finite"),
        (lambda m: cp.Variable() + m[AT_30], "unbounded below"),
        (lambda m: cp.Variable(), "unbounded below"),
        (lambda m: cp.square(m[AT_30]) - cp.log(cp.Variable()), "unbounded below"),
    ],
)
def test_a_penalty_that_leaves_no_optimum_is_named(penalty, fault):
    with pytest.raises(bs.DataError, match=f"'mine' is {fault}"):
        KIDNEY.penalized(mine=penalty).solve()


def test_a_penalty_that_is_finite_only_outside_the_constraints_is_named():
    barred = KIDNEY.subject_to(AT_30 <= 0.5).penalized(mine=lambda m: -cp.log(m[AT_30] - 0.6))
    with pytest.raises(bs.DataError, match="'mine' is nowhere finite"):
        barred.solve("ecos")
