"""Starts that are found on a sample of the cells."""

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.solvers import balancing
from bivsurv_opt.solvers.interior import method
from bivsurv_opt.solvers.thinning import thinned
from problems.simulation import simulate
from tests.material import named_sample


@pytest.fixture(scope="module")
def support():
    return compile_model(bs.Campbell(named_sample("interval 1000")).model, ()).support


def test_the_drawn_cells_give_the_boxes_nearly_their_probabilities(support):
    matrix, mass = support.observed, support.first_masses()
    kept, drawn = thinned(matrix, mass, len(mass) // 4)
    assert len(kept) < 0.3 * len(mass)
    assert matrix.columns(kept).forward(drawn) == pytest.approx(matrix.forward(mass), abs=0.01)


def test_no_box_is_left_without_a_cell(support):
    kept, drawn = thinned(support.observed, support.first_masses(), 3)
    assert drawn.min() > 0
    assert support.observed.columns(kept).forward(np.ones(len(kept))).min() >= 1


@pytest.mark.parametrize(
    ("estimator", "kind", "n"),
    [
        (bs.Campbell, "interval", 600),
        (bs.Campbell, "continuous", 800),
        (bs.Repaired, "continuous", 250),
    ],
)
def test_a_thinned_start_changes_no_estimate_and_ignores_row_order(estimator, kind, n, monkeypatch):
    table = simulate(kind, n)
    whole = estimator(bs.read(table)).solve()
    monkeypatch.setattr(method, "MANY_CELLS", 0)
    monkeypatch.setattr(method, "THINNING", ((4, 10), (2, 60)))
    monkeypatch.setattr(balancing, "DRAWS", 20)
    draws = []
    for module in (method, balancing):
        monkeypatch.setattr(module, "thinned", lambda *given: draws.append(1) or thinned(*given))
    thin, shuffled = (estimator(bs.read(rows)).solve() for rows in (table, table[::-1]))
    times = np.linspace(0.1, 2, 9)
    assert thin.certificate.cells == whole.certificate.cells
    assert draws  # so it did take another path
    assert thin.survival(times, times) == pytest.approx(whole.survival(times, times), abs=1e-6)
    assert thin.mass.equals(shuffled.mass)
