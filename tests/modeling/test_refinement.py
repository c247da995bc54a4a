"""A constraint that compares lifetimes or groups must carry each one's cuts to the others."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bivsurv_opt as bs
from tests.material import intervals, named_sample

INF = np.inf


def objective(problem):
    try:
        return problem.solve().log_likelihood
    except bs.InfeasibleError:
        return -INF


def test_an_exchangeable_fit_of_bmt_does_not_depend_on_the_axis_of_its_restricted_mean():
    problem = bs.Campbell(named_sample("bmt")).subject_to(bs.Exchangeable())
    found = [
        objective(problem.subject_to(bs.RestrictedMean(365, axis) == 150.4)) for axis in (1, 2)
    ]
    assert found[0] == pytest.approx(found[1], abs=1e-5)
    assert found[1] > -577.68


@pytest.mark.parametrize("axis", [1, 2])
def test_one_box_and_its_mirror_image_share_the_mass(axis):
    problem = bs.Campbell(intervals((0, 1, 2, 4)))
    fit = problem.subject_to(bs.Exchangeable(), bs.RestrictedMean(4, axis) == 1.2).solve()
    assert fit.log_likelihood == pytest.approx(-np.log(2))


@pytest.mark.parametrize("order", [bs.StochasticOrder(1), bs.Ordered(1)])
def test_the_later_lifetime_may_end_as_soon_as_the_earlier_one_can(order):
    fit = bs.Campbell(intervals((1, 3, 0, 4))).subject_to(order).solve()
    assert fit.bounds(bs.RestrictedMean(4, 2)) == pytest.approx((1, 4), abs=1e-6)


def test_the_same_holds_along_a_chain_of_three_lifetimes():
    problem = bs.Campbell(bs.Sample.from_intervals([[1, 0, 0]], [[3, 4, 4]]))
    fit = problem.subject_to(bs.StochasticOrder(1, 2), bs.StochasticOrder(2, 3)).solve()
    assert fit.bounds(bs.RestrictedMean(4, 3)) == pytest.approx((1, 4), abs=1e-6)


def test_the_same_holds_between_groups():
    sample = bs.Sample.interval_censored([1, 0], [3, 4], [0, 0], [9, 9], group=["A", "B"])
    problem = bs.Campbell(sample).subject_to(bs.GroupOrder(earlier="A", later="B", axis=1))
    mean = bs.RestrictedMean(4, 1).within("B")
    assert problem.solve().bounds(mean) == pytest.approx((1, 4), abs=1e-6)
    assert objective(problem.subject_to(mean == 1.2)) == pytest.approx(0, abs=1e-6)


TIMES = np.sort(np.r_[np.arange(-1.0, 9), np.arange(-1.0, 9) + 1e-7])
FIRST, SECOND = np.reshape(np.meshgrid(TIMES, TIMES, indexing="ij"), (2, -1))
MARGINS = 1.0 * (TIMES[:, None] < FIRST) - (TIMES[:, None] < SECOND)
MIRROR = np.eye(len(FIRST)) - np.eye(len(FIRST))[np.lexsort((FIRST, SECOND))]
# Each constraint, with its inequalities and equalities on a grid of every time that can matter.
ACROSS_AXES = [
    (bs.StochasticOrder(1), MARGINS, MARGINS[:0]),
    (bs.EqualMargins(), MARGINS[:0], MARGINS),
    (bs.Ordered(1), 1.0 * (FIRST > SECOND)[None], MARGINS[:0]),
    (bs.Exchangeable(), MARGINS[:0], MIRROR),
]


@pytest.mark.parametrize("seed", range(24))
def test_the_bounds_of_a_restricted_mean_are_those_of_a_dense_linear_program(seed):
    random = np.random.default_rng(seed)
    left = random.integers(0, 4, (2, random.integers(1, 5))) + np.array([[0], [1]])
    right = np.maximum(left + random.integers(1, 4, left.shape), left[0] + 1)
    constraint, at_most, equal = ACROSS_AXES[seed % 4]
    problem = bs.Campbell(intervals(*zip(left[0], right[0], left[1], right[1], strict=True)))
    fit, axis = (problem := problem.subject_to(constraint)).solve(), random.integers(1, 3)
    points = np.array([FIRST, SECOND])[:, None]
    boxes = ((left[..., None] < points) & (points <= right[..., None])).all(axis=0)
    fitted = 1 / fit.duals["observations"].to_numpy()
    rows = {
        "A_ub": np.vstack([at_most, -1.0 * boxes]),
        "b_ub": np.r_[np.zeros(len(at_most)), 1e-7 - fitted],
        "A_eq": np.vstack([equal, np.ones(len(FIRST))]),
        "b_eq": np.r_[np.zeros(len(equal)), 1],
    }
    capped, mean = np.minimum(points[axis - 1, 0], 5), bs.RestrictedMean(5, axis)
    lowest, highest = (sign * linprog(sign * capped, **rows).fun for sign in (1, -1))
    assert fit.bounds(mean) == pytest.approx((lowest, highest), abs=1e-3)
    inside = problem.subject_to(mean == 0.9 * lowest + 0.1 * highest)
    assert objective(inside) == pytest.approx(fit.log_likelihood, abs=1e-5)
