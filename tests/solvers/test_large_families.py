"""Families with a row for every cell, or for every time of death."""

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.solvers import solving
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.illness import rows
from bivsurv_opt.support.incidence import Incidence
from problems.trial_simulation import simulate_trial

EYES = bs.datasets.load_diabetic()


def at_event_times(sample, every=1):
    """The joint survival function, and Kaplan–Meier's margins as a column and a row."""
    pairs = list(zip(sample.left, sample.exact, strict=True))
    first, second = (np.unique(time[event])[::every] for time, event in pairs)
    curves = [bs.kaplan_meier(time, event) for time, event in pairs]
    joint = bs.Survival(first[:, None], second)
    return joint, curves[0].survival(first)[:, None], curves[1].survival(second)


def test_independence_at_all_event_times_has_the_likelihood_of_its_margins():
    joint, first, second = at_event_times(EYES)
    fit = bs.Campbell(EYES).subject_to(bs.KaplanMeierMargins(), joint == first * second).solve()
    expected = 0.0
    for time, event in zip(EYES.left, EYES.exact, strict=True):
        survival = bs.kaplan_meier(time, event).survival
        expected += np.log(
            np.where(event, survival(time - 1e-6) - survival(time), survival(time))
        ).sum()
    assert joint.shape == (54, 93)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("every", [1, 3])
def test_a_sieve_meets_more_equalities_than_it_has_cells(every):
    joint, first, second = at_event_times(EYES, every)
    fit = bs.Sieve(EYES).subject_to(joint == first * second).solve()
    assert fit.log_likelihood == pytest.approx(bs.Sieve(EYES, size=1).solve().log_likelihood)


def test_the_certificate_takes_a_thousand_equalities_for_each_cell():
    colon = bs.datasets.load_colon()
    joint, first, second = at_event_times(colon)
    fit = bs.Sieve(colon, size=10).subject_to(joint == first * second).solve()
    assert joint.size > 1000 * fit.certificate.cells
    assert fit.log_likelihood == pytest.approx(bs.Sieve(colon, size=1).solve().log_likelihood)


def test_right_tail_increasing_is_the_same_on_the_whole_grid_as_row_by_row(monkeypatch):
    joint, first, _ = at_event_times(EYES, 3)
    problem = bs.Repaired(EYES).subject_to(np.diff(joint / first, axis=0) >= 0)
    monkeypatch.setattr(solving, "MANY_INEQUALITIES", 100)
    found = []
    for growth in (0, 1000):
        monkeypatch.setattr(solving, "GROWTH", growth)
        found.append(problem.solve())
    assert found[0].log_likelihood == pytest.approx(found[1].log_likelihood, abs=1e-5)
    assert found[0].value(joint) == pytest.approx(found[1].value(joint), abs=1e-4)


def test_rows_on_paths_are_the_same_whether_or_not_they_are_written_out(monkeypatch):
    sample = bs.read(simulate_trial(150).assign(arm=np.arange(150) % 2), group="arm")
    between = bs.Probability(first=([0, 0.5, 1], 1.5), second=(1, [2, 3, np.inf])) <= 0.9
    problem = bs.IllnessDeath(sample).subject_to(bs.GroupOrder(0, 1), between)
    found = []
    for most in (10**6, 0):
        monkeypatch.setattr(rows, "MOST_WRITTEN", most)
        linear = compile_model(problem.model, problem.model.constraints).program.linear
        random, matrix = np.random.default_rng(0), linear.matrix
        mass, values = random.random(matrix.count), random.random(matrix.size)
        products = matrix.forward(mass), matrix.adjoint(values), linear.rhs
        found.append(np.hstack([*products, problem.solve().log_likelihood]))
        assert matrix.is_implicit == (most == 0)
    assert found[1] == pytest.approx(found[0], abs=1e-6)


def test_products_on_crowded_lines_equal_the_dense_ones():
    random, cells = np.random.default_rng(0), Cells.all((3, 200))
    ends = [np.sort(random.integers(0, side + 1, (900, 2))) for side in cells.shape]
    boxes = np.hstack(ends).astype(np.int32)
    boxes[::3, 3] = np.minimum(boxes[::3, 2] + 1, 200)
    (i, j), (a, b, c, d) = cells.index, boxes.T[:, :, None]
    dense, matrix = (a <= i) & (i < b) & (c <= j) & (j < d), Incidence.of_boxes(cells, boxes)
    mass, values = random.random(600), random.normal(size=900)
    assert matrix.forward(mass) == pytest.approx(dense @ mass, abs=1e-10)
    assert matrix.adjoint(values) == pytest.approx(values @ dense, abs=1e-10)
