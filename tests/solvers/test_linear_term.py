"""A linear term in the objective, on every solver."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.terms import LinearTerm
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import certify
from bivsurv_opt.solvers.solving import solve_program
from tests.material import SOLVERS, named_sample, pairs

KIDNEY, S = named_sample("kidney"), bs.Survival(30, 30)


def compiled(problem):
    return compile_model(problem.model, problem.constraints)


def like_late_entry(problem):
    """The program with a dense, negative gain of the size of W, and its start."""
    whole = compiled(problem)
    program, start = whole.program, whole.support.first_masses()
    entry = np.random.default_rng(0).random(len(program.weights)) < 0.2
    gain = -program.observed.adjoint(entry * program.weights) - np.linspace(0, 1, len(start))
    return program.plus(LinearTerm(gain * program.total / -(gain @ start), 7.0)), start


def solved(program, start, solver="auto"):
    solution = solve_program(program, start, solver, None, Progress())
    assert solution.certificate.holds
    return solution


@pytest.mark.parametrize("solver", ["em", *SOLVERS])
def test_two_cells_have_the_optimum_found_by_hand(solver):
    # log p + log(1 − p) − 8 p / 3 is greatest at p = 1/4.
    program = compiled(bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 2, 1)))).program
    found = solved(program.plus(LinearTerm(np.array([-8 / 3, 0]), 1.0)), np.full(2, 0.5), solver)
    assert found.point.mass == pytest.approx([0.25, 0.75], abs=1e-4)
    assert found.certificate.objective == pytest.approx(np.log(3 / 16) + 1 / 3, abs=1e-6)


PROBLEMS = {
    "plain": bs.Campbell(KIDNEY),
    "margins": bs.Hutson(KIDNEY),
    "zero cells": bs.Campbell(KIDNEY).subject_to(bs.Survival(600, 600) == 0, S >= 0.6),
    "entropy": bs.Campbell(KIDNEY).penalized(bs.Entropy(2)),
    "sieve": bs.Sieve(KIDNEY),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_solver_agrees_with_a_plain_cvxpy_model(name):
    program, start = like_late_entry(PROBLEMS[name])
    p, rows = cp.Variable(program.count, nonneg=True), program.linear
    excess = rows.matrix.to_sparse() @ p - rows.rhs
    objective = program.weights @ cp.log(program.observed.to_sparse() @ p) + program.gain @ p
    best = cp.Problem(
        cp.Maximize(objective + program.entropy * cp.sum(cp.entr(p)) + program.constant + 7),
        [excess[rows.highest > 0] <= 0, excess[rows.lowest < 0] >= 0],
    ).solve("CLARABEL")
    first = solved(program, start)
    assert first.certificate.objective == pytest.approx(best, abs=1e-4)
    for solver in ("scs", "clarabel", "em")[: 2 + program.is_plain]:
        assert solved(program, start, solver).point.mass == pytest.approx(
            first.point.mass, abs=5e-4
        )


@pytest.mark.parametrize(
    "problem",
    [
        bs.Campbell(named_sample("interval 400")),
        bs.Repaired(named_sample("continuous 150")),
        bs.Campbell(KIDNEY).penalized(bs.Roughness(100)),
        bs.Campbell(KIDNEY).subject_to(lambda m: cp.square(m[S] - 0.6) <= 1e-4),
    ],
)
def test_working_sets_and_nonlinear_terms_take_it_too(problem):
    program, start = like_late_entry(problem)
    compiled_value, conic = (
        solved(program, start, solver).certificate for solver in ("auto", "clarabel")
    )
    assert compiled_value.objective == pytest.approx(conic.objective, abs=1e-5 * program.total)


@pytest.mark.parametrize("solver", ["auto", "em", "clarabel"])
def test_the_gain_chooses_among_the_maximisers_before_entropy_does(solver):
    whole = compiled(bs.Campbell(pairs((1, 0, 1, 0))).subject_to(bs.Survival([2, 3], 0) >= -1))
    program = replace(whole.program, linear=whole.program.linear.rows(np.arange(1)))
    inside = program.observed.row(0).nonzero()[0]
    assert len(inside) == 3
    gain = np.zeros(program.count)
    gain[inside[0]] = -0.5
    start = np.arange(1.0, program.count + 1)
    mass = solved(program.plus(LinearTerm(gain)), start / start.sum(), solver).point.mass
    assert mass[inside] == pytest.approx([0, 0.5, 0.5], abs=1e-5)


def test_the_optimum_without_the_term_is_not_certified_with_it():
    program, start = like_late_entry(PROBLEMS["plain"])
    point = solved(program.without(LinearTerm), start).point
    assert not certify(program, point, 1e-5).holds
