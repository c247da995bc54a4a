"""The certificate must refuse whatever is not optimal."""

from dataclasses import replace

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.solvers.interior.method import solve_interior_point
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import certify
from tests.material import named_sample

KIDNEY = named_sample("kidney")


def solved(problem):
    (optimum,) = problem.solve().optimum.components.values()
    return optimum.compiled.program, optimum.point


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
def test_the_bound_equals_the_dense_formula(estimator):
    program, point = solved(estimator(KIDNEY))
    a, b = (matrix.to_sparse().toarray() for matrix in (program.observed, program.linear.matrix))
    generator, w = np.random.default_rng(0), program.weights
    y, duals = generator.uniform(1, 80, len(w)), generator.normal(size=len(b))
    bound = w @ np.log(w / y) - w.sum() + (y @ a - duals @ b).max() + duals @ program.linear.rhs
    certificate = certify(program, replace(point, multipliers=y, duals=duals), 1e-8)
    assert certificate.bound == pytest.approx(bound)
    assert certificate.objective == pytest.approx(w @ np.log(a @ point.mass))
    assert certificate.gap > 1
    assert certify(program, point, 1e-8).holds


def test_a_perturbed_solution_is_refused():
    program, point = solved(bs.Campbell(KIDNEY))
    mass = 0.999 * point.mass + 0.001 / len(point.mass)
    assert not certify(program, replace(point, mass=mass), 1e-8).holds


def test_a_better_likelihood_that_breaks_a_constraint_is_refused():
    program, point = solved(bs.Campbell(KIDNEY).subject_to(bs.Survival(30, 30) >= 0.6))
    moved = replace(program, linear=replace(program.linear, rhs=np.array([1, 0.6001])))
    certificate = certify(moved, point, 1e-5)
    assert certificate.violation == pytest.approx(1e-4, rel=1e-3)
    assert not certificate.holds


def test_a_dual_of_the_wrong_sign_proves_nothing():
    program, point = solved(bs.Campbell(KIDNEY).subject_to(bs.Survival(30, 30) >= 0.6))
    turned = replace(program.linear, lowest=np.array([-np.inf, 0]), highest=np.full(2, np.inf))
    assert not certify(replace(program, linear=turned), point, 1e-5).holds


@pytest.mark.parametrize("fault", [np.nan, -1.0, 0.0])
def test_a_multiplier_that_is_not_positive_is_refused(fault):
    program, point = solved(bs.Campbell(KIDNEY))
    assert not certify(
        program, replace(point, multipliers=np.r_[fault, point.multipliers[1:]]), 1e-5
    ).holds


def test_a_working_set_without_a_needed_cell_is_refused():
    program, point = solved(bs.Campbell(named_sample("interval 200")))
    working = np.delete(np.arange(len(point.mass)), np.argsort(point.mass)[-8])
    part = program.columns(working)
    found = solve_interior_point(part, np.full(len(working), 1 / len(working)), 1e-8, Progress())
    assert certify(part, found, 1e-8).holds
    whole = replace(found, mass=np.bincount(working, found.mass, len(point.mass)))
    assert not certify(program, whole, 1e-8).holds
