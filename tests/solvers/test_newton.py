"""Each way of solving the Newton equations against a dense solve."""

from itertools import product

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.solvers.interior.newton.conjugate import Conjugate
from bivsurv_opt.solvers.interior.newton.cored_graph import CoredGraph
from bivsurv_opt.solvers.interior.newton.cumulative import Cumulative
from bivsurv_opt.solvers.interior.newton.dense_cells import DenseCells
from bivsurv_opt.solvers.interior.newton.dense_rows import DenseRows
from bivsurv_opt.solvers.interior.newton.equations import Equations
from bivsurv_opt.solvers.interior.newton.segment_graph import DenseGraph, SparseGraph
from tests.material import named_sample

GRAFTS = named_sample("skin_grafts")
PROBLEMS = {
    "rays": bs.Campbell(named_sample("grid 150")),
    "margins": bs.Hutson(named_sample("kidney")),
    "rectangles": bs.Campbell(named_sample("interval 60")),
    "signed boxes": bs.Campbell(GRAFTS).subject_to(bs.StochasticOrder()),
    "general rows": bs.Campbell(GRAFTS).subject_to(
        bs.StochasticOrder(), bs.RestrictedMean(40) == 20
    ),
}


METHODS = [DenseRows, DenseCells, DenseGraph, SparseGraph, CoredGraph]


@pytest.mark.parametrize(
    ("name", "free"),
    [*product(PROBLEMS, METHODS), *product(list(PROBLEMS)[:-1], [Cumulative])],
)
def test_every_method_solves_the_same_equations(name, free, monkeypatch):
    monkeypatch.setattr(free, "cost", staticmethod(lambda *_: -1.0))
    by_sums = -1.0 if free is Cumulative else np.inf
    monkeypatch.setattr(f"{Equations.__module__}.whole_grid_cost", lambda *_: by_sums)
    iterative = free in (DenseGraph, SparseGraph, CoredGraph)
    monkeypatch.setattr(Conjugate, "cost", staticmethod(lambda *_: 1e-9 if iterative else 1e18))
    program = compile_model(PROBLEMS[name].model, PROBLEMS[name].constraints).program
    matrix, generator = program.matrix.to_sparse().toarray(), np.random.default_rng(0)
    (rows, cells), equations = matrix.shape, Equations(program.matrix, len(program.weights))
    equations.by_rows = equations.by_cells = equations.by_sums = np.inf
    assert isinstance(equations.conjugate.lines.graph if iterative else equations.direct, free)

    stiffness, delta = generator.lognormal(0, 2, cells), generator.lognormal(0, 2, rows)
    g, r = generator.normal(size=cells), generator.normal(size=rows)
    equations.factor(stiffness, delta, np.ones(cells))
    system = np.block([[np.diag(stiffness), -matrix.T], [matrix, np.diag(delta)]])
    expected = np.linalg.solve(system, np.r_[g, r])
    assert np.concatenate(equations.solve(g, r, 1e-11)) == pytest.approx(expected, abs=1e-6)


def test_a_plain_problem_is_never_sent_to_the_sparse_grid_factor(monkeypatch):
    monkeypatch.setattr(Cumulative, "cost", staticmethod(lambda *_: -1.0))
    model = bs.Campbell(named_sample("grid 3000")).model
    program = compile_model(model, model.constraints).program
    assert Equations(program.matrix, len(program.weights)).by_sums == np.inf
    assert Equations(program.matrix, 0).by_sums == -1


@pytest.mark.parametrize("is_first", [True, False])
def test_a_zero_pivot_gets_a_ridge_in_every_factorisation(is_first):
    """The θ between the two segments cancels their diagonal and its least ridge exactly."""
    graph, link = SparseGraph(np.array([[0], [1]]), np.zeros(2, bool)), np.zeros(2)
    if not is_first:
        graph.factor(np.full(2, 2048.0), link, np.ones(1))
    graph.factor(np.full(2, 1024.0), link, np.array([1024 * (1 + 1e-14) + 1e-14]))
    assert graph.solve(np.full(2, 2048.0)) == pytest.approx([1, 1], rel=1e-3)


@pytest.mark.parametrize(("count", "degree"), [(2, 1), (70, 0), (300, 1), (300, 6), (130, 90)])
def test_the_cored_factor_solves_a_random_graph(count, degree):
    generator, split = np.random.default_rng(count), count // 2
    crossings = generator.integers([[0], [split]], [[split], [count]], (2, degree * count))
    follows = (generator.random(count) < 0.3) & (np.arange(count) % split > 0)
    theta, link = generator.lognormal(0, 3, degree * count), generator.random(count) * follows
    matrix = np.diag(-link[1:], 1)
    np.add.at(matrix, tuple(crossings), theta)
    matrix += matrix.T
    diagonal, rhs = np.abs(matrix).sum(axis=0) + 0.1, generator.normal(size=count)
    graph = CoredGraph(crossings, follows)
    graph.factor(diagonal, link, theta)
    expected = np.linalg.solve(matrix + np.diag(diagonal), rhs)
    assert graph.solve(rhs) == pytest.approx(expected, abs=1e-8)
