"""Constraints on the shape of a density, whose rows nearly cancel each other."""

import os
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import certify
from bivsurv_opt.solvers.proof.violations import worth_of_violations
from bivsurv_opt.solvers.solving import solve_program

pytestmark = pytest.mark.filterwarnings("ignore:These data look like progression")
SEEDS = range(*map(int, os.environ.get("LAW_SEEDS", "0 12").split()))
SHAPES = {
    "decreasing": lambda d, u: -(d[1:] - d[:-1]),
    "convex": lambda d, u: bend(d, u),
    "concave": lambda d, u: -bend(d, u),
}


def bend(density, edges):
    slope = (density[1:] - density[:-1]) / np.diff(edges[1:] + edges[:-1])
    return slope[1:] - slope[:-1]


def second_density(sample):
    edges = np.r_[0, np.unique(sample.left[1, sample.left[1] == sample.right[1]])]
    return bs.Probability(second=(edges[:-1], edges[1:])) / np.diff(edges), edges


def convex(sample):
    return bs.Campbell(sample).subject_to(shape=bend(*second_density(sample)) >= 0)


@pytest.fixture(scope="module")
def colon():
    return convex(bs.datasets.load_colon()).solve()


@pytest.fixture(scope="module")
def humped(colon):
    """The optimum when each row may miss by 1e-6 of its largest coefficient."""
    (component,) = colon.optimum.components.values()
    program, linear = component.compiled.program, component.compiled.program.linear
    loose = replace(linear, rhs=linear.rhs - 1e-6 * (linear.highest == 0))
    start = np.full(program.count, 1 / program.count)
    found = solve_program(replace(program, linear=loose), start, "auto", None, Progress())
    return program, found.point


def test_a_convex_density_on_colon(colon):
    assert colon.log_likelihood == pytest.approx(-3963.5666, abs=1e-3)
    density, edges = second_density(colon.sample)
    values, middles = colon.value(density), (edges[1:] + edges[:-1]) / 2
    assert (values <= np.interp(middles, middles[[0, -1]], values[[0, -1]]) * (1 + 1e-6)).all()


@pytest.mark.parametrize("solver", ["auto", "ecos"])
def test_a_convex_density_on_diabetic(solver):
    fit = convex(bs.datasets.load_diabetic()).solve(solver)
    assert fit.log_likelihood == pytest.approx(-731.99706, abs=2e-3)


def test_small_violations_that_add_up_are_priced_by_the_duals(colon, humped):
    certificate = certify(*humped, 2e-3)
    assert certificate.objective > colon.objective + 5
    assert certificate.violation < 2e-6
    assert not certificate.holds


def test_duals_that_hide_the_violations_do_not_help(colon, humped):
    program, point = humped
    silent = replace(point, duals=np.r_[point.duals[0], 1e-9 * point.duals[1:]])
    gained = certify(program, point, 1e-5).objective - colon.objective
    assert worth_of_violations(program, silent, 1e-5) >= gained > 5


def test_a_saved_fit_with_a_convex_density_is_verified(tmp_path):
    convex(bs.datasets.load_diabetic()).solve().save(tmp_path / "convex.fit")
    assert bs.verify(tmp_path / "convex.fit").holds


def full_grid_optimum(times, events, rows):
    """The same problem with a variable for each pair of times and tails, in plain CVXPY."""
    axes = [np.r_[np.unique(t[e]), np.inf] for t, e in zip(times, events, strict=True)]
    mass, edges = cp.Variable([len(each) for each in axes], nonneg=True), np.r_[0, axes[1][:-1]]
    # Mass may also lie just after a censoring time, but it is then in no more boxes than at the
    # next event time, and counts in the same bin.
    first, second = (
        1.0 * np.where(e[:, None], axis == t[:, None], axis > t[:, None])
        for axis, t, e in zip(axes, times, events, strict=True)
    )
    boxes = cp.sum(cp.multiply(first @ mass, second), axis=1)
    # In counts and with rows of size 1, or else Clarabel itself gains 1e-4 by missing the rows.
    shape, n = np.transpose([rows(d, edges) for d in np.diag(1 / np.diff(edges))]), times.shape[1]
    shape = shape / np.abs(shape).max(axis=1, keepdims=True)
    held = [cp.sum(mass) == n, shape @ cp.sum(mass, axis=0)[:-1] >= 0]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(boxes))), held)
    return problem.solve(cp.CLARABEL, max_step_fraction=0.7) - n * np.log(n)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shape_agrees_with_a_plain_model_of_the_full_grid(seed):
    random = np.random.default_rng(seed)
    n, rows = random.integers(15, 40), list(SHAPES.values())[seed % len(SHAPES)]
    times = np.ceil(random.gamma(random.uniform(1, 4), 8, (2, n)))
    events = random.random((2, n)) < 0.75
    sample = bs.Sample.right_censored(times[0], events[0], times[1], events[1])
    shaped = bs.Campbell(sample).subject_to(rows(*second_density(sample)) >= 0)
    fit = shaped.solve(os.environ.get("LAW_SOLVER", "auto"))
    allowed = 1e-4 + 2 * fit.certificate.tol * n
    assert fit.log_likelihood == pytest.approx(full_grid_optimum(times, events, rows), abs=allowed)
