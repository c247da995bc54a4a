"""Exchangeable on more than two lifetimes, against a program on the whole grid."""

from itertools import permutations, product

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import many_lifetimes

LITTERS = many_lifetimes("right", 14, 3, seed=1)
LEVEL = bs.Survival(1, 2, 3)


def on_the_whole_grid(sample, level=None):
    """The optimum over one mass for each unordered set of the times 1 to 5."""
    points = np.array(list(product(range(1, 6), repeat=sample.lifetimes)))
    orbit = np.unique(np.sort(points), axis=0, return_inverse=True)[1].ravel()
    mass = cp.Variable(orbit.max() + 1, nonneg=True)[orbit]
    times, exact = sample.left.T[:, None], sample.exact.T[:, None]
    inside = np.where(exact, points == times, points > times).all(axis=2)
    rows = [cp.sum(mass) == 1]
    if level is not None:
        rows.append((points > [1, 2, 3]).all(axis=1) @ mass == level)
    problem = cp.Problem(cp.Maximize(sample.weights @ cp.log(inside @ mass)), rows)
    return problem.solve("CLARABEL", tol_feas=1e-10, tol_gap_rel=1e-10)


@pytest.mark.parametrize("level", [None, 0.2])
def test_three_exchangeable_lifetimes_reach_the_optimum_of_the_whole_grid(level):
    problem = bs.Campbell(LITTERS).subject_to(bs.Exchangeable())
    fit = (problem if level is None else problem.subject_to(bs.Survival(1, 2, 3) == level)).solve()
    assert fit.log_likelihood == pytest.approx(on_the_whole_grid(LITTERS, level), abs=1e-5)
    assert np.ptp([fit.survival(*times) for times in permutations([1, 2, 3])]) < 1e-12


def test_four_lifetimes_do_too():
    sample = many_lifetimes("right", 6, 4, seed=2)
    fit = bs.Campbell(sample).subject_to(bs.Exchangeable()).solve()
    assert fit.log_likelihood == pytest.approx(on_the_whole_grid(sample), abs=1e-5)


def test_the_rows_of_a_soft_version_say_the_same_as_the_mirrored_cells():
    fit = bs.Campbell(LITTERS).subject_to(bs.Exchangeable().soft(1e4)).solve()
    assert fit.objective == pytest.approx(on_the_whole_grid(LITTERS), abs=1e-4)


def test_the_duals_of_one_triple_are_those_derived_by_hand():
    # P(1, 2, 3) is (1 + 5 b) / 6 if its own row moves by b, and (1 − b) / 6 if another does.
    litter = bs.Sample.from_times([[1, 2, 3]], [[1, 1, 1]])
    duals = bs.Campbell(litter).subject_to(same=bs.Exchangeable()).solve().duals["same"]
    assert duals.index[0] == (1, 2, 3)
    assert duals.tolist() == pytest.approx([5, -1, -1, -1, -1], abs=1e-5)


def test_it_holds_in_each_group_and_survives_saving(tmp_path):
    sample = many_lifetimes("right", 12, 3, seed=3, groups=["A", "B"])
    same = LEVEL.within("A") == LEVEL.within("B")
    fit = bs.Campbell(sample).subject_to(bs.Exchangeable(), same).solve()
    assert fit["A"].survival(3, 2, 1) == pytest.approx(fit["B"].survival(2, 1, 3), abs=1e-7)
    fit.save(tmp_path / "litters.fit")
    assert bs.verify(tmp_path / "litters.fit").holds


def test_too_many_lifetimes_are_refused():
    sample = bs.Sample.from_times([range(6)], [[1] * 6])
    with pytest.raises(bs.LimitError, match="up to 5 lifetimes"):
        bs.Campbell(sample).subject_to(bs.Exchangeable()).solve()


TIMES = {"time1": [1, 1, 2, 3, 1, 3, 2, 2], "time2": [2, 3, 3, 1, 1, 2, 1, 3]}
EXACT = TIMES | {"event1": [1] * 8, "event2": [1] * 8}
LATE = EXACT | {"entry1": [0, 0, 1.5, 1.5, 0, 0, 0, 1.5], "entry2": [0] * 8}
FEW = {name: values[:5] for name, values in EXACT.items()}


@pytest.mark.parametrize(
    ("columns", "penalties"), [(LATE, []), (FEW, [bs.Entropy(1)])], ids=["late entry", "entropy"]
)
def test_the_duals_of_mirrored_cells_are_those_of_the_rows(columns, penalties):
    problem = bs.Campbell(bs.Sample.right_censored(**columns)).penalized(*penalties)
    hard, soft = (
        problem.subject_to(same=each).solve().duals["same"]
        for each in (bs.Exchangeable(), bs.Exchangeable().soft(1e3))
    )
    assert len(hard) == 3
    assert hard.tolist() == pytest.approx(soft[hard.index].tolist(), abs=1e-3)
