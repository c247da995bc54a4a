import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs

PROBLEM = bs.Campbell(bs.datasets.load_kidney())
FIT = PROBLEM.solve()
TABLE = bs.Survival([[10], [30], [90]], [0, 20, 50, 150]) + bs.RestrictedMean(99) * np.arange(4) + 1
W = np.array([1.0, -2, 0.5])

USES = {
    "w @ f": lambda f: W @ f,
    "f @ w": lambda f: f[:, 0] @ list(W),
    "matrices": lambda f: np.outer(W, W)[:2] @ f @ np.arange(8).reshape(4, 2),
    "series": lambda f: pd.Series(W) @ f[:, 1],
    "dot": lambda f: np.dot(W, f),
    "diff": lambda f: np.diff(np.diff(f, axis=0), 2),
    "sum": lambda f: np.sum(f, axis=0) + f.sum() + f.sum(1)[0] + sum(f),
    "list": lambda f: np.sum([f[0, 0], f[1, 1]]),
    "cumsum": lambda f: np.cumsum(f, axis=1) + np.cumsum(f)[:4],
    "mean": lambda f: np.mean(f, 0) + f.mean() + np.average(f, 0, [1, 2, 3]),
    "trapezoid": lambda f: np.trapezoid(f, [0, 20, 50, 150]) + np.trace(f),
    "joined": lambda f: np.concatenate([f[0], [2.0], np.stack([f[1], f[2]]).T.ravel()]),
    "moved": lambda f: np.flip(np.reshape(f, (2, 6)), 1)[len(f) - 2],
    "operators": lambda f: np.negative(W - np.float64(2) * f[:, 0] / W),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_linear_function_of_functionals_is_that_of_their_values(use):
    assert FIT.value(use(TABLE)) == pytest.approx(np.asarray(use(FIT.value(TABLE))))


def test_an_array_on_the_left_of_a_comparison_keeps_its_sense():
    fit = PROBLEM.subject_to(floor=np.array([0.6, 0.1]) <= bs.Survival([30, 60], 30)).solve()
    assert fit.duals["floor"].to_dict() == pytest.approx({30: -18.4666, 60: 0}, abs=1e-3)


def test_a_list_of_comparisons_is_one_constraint():
    stated = [bs.Survival(30, 30) == 0.6, bs.Survival([5, 9], 9) >= 0.1]
    fit = PROBLEM.subject_to(both=stated).solve()
    assert fit.duals["both"].tolist() == pytest.approx([-18.4666, 0, 0], abs=1e-3)
    assert list(PROBLEM.subject_to(tuple(stated)).constraints) == ["constraint"]


@pytest.mark.parametrize("listed", [[], [bs.Exchangeable()], [(TABLE <= 1).soft(1)], [True]])
def test_a_list_of_anything_else_is_refused(listed):
    with pytest.raises(bs.DataError, match="comparisons"):
        PROBLEM.subject_to(listed)


@pytest.mark.parametrize("f", [TABLE[0], bs.Survival(1, 1)], ids=["array", "one"])
@pytest.mark.parametrize(
    "use",
    [
        *(abs, np.abs, np.sin, np.max, np.linalg.norm, cp.norm, cp.abs, cp.sum_squares),
        lambda f: cp.Variable() + f,
        lambda f: f <= cp.Parameter(),
    ],
)
def test_a_nonlinear_use_shows_the_form_that_works(use, f):
    with pytest.raises(bs.DataError, match="lambda m:"):
        use(f)


TIMES, LEVELS = np.array([15.0, 30, 60]), pd.DataFrame({"level": [0.8, 0.5, 0.3]})
CURVE = bs.Survival(TIMES, TIMES)


@pytest.mark.parametrize(
    "state",
    [
        lambda given: given == CURVE,
        lambda given: given <= CURVE,
        lambda given: CURVE - given == 0,
        lambda given: CURVE / given >= 1,
        lambda given: CURVE / bs.Survival(5, 5) == given,
        lambda given: bs.Quantile([0.2, 0.5, 0.7], axis=1) >= 30 / given,
        lambda given: bs.Survival(30 / given, TIMES) >= [0.6, 0.5, 0.4],
    ],
)
def test_a_one_column_frame_is_matched_one_to_one(state):
    framed, plain = (PROBLEM.subject_to(c=state(x)).solve() for x in (LEVELS, LEVELS.level.values))
    assert len(framed.duals["c"]) == 3
    assert framed.log_likelihood == pytest.approx(plain.log_likelihood)


def test_a_series_runs_down_a_column_of_functionals():
    assert len(bs.Survival(pd.DataFrame(TIMES), 30) <= LEVELS.level) == 3


@pytest.mark.parametrize("f", [CURVE, CURVE / CURVE[0], bs.Quantile([0.2, 0.5, 0.7], axis=1)])
@pytest.mark.parametrize("column", [LEVELS.values, [[0.1], [0.2]], CURVE[:, None]], ids=range(3))
def test_a_comparison_of_a_vector_with_a_column_is_refused(f, column):
    with pytest.raises(bs.DataError, match="one to one"):
        _ = f <= column


def test_a_deliberate_grid_keeps_all_its_rows():
    grid = bs.Survival(TIMES[:, None], TIMES)
    assert len(grid <= LEVELS.values) == len(grid <= LEVELS) == len(grid >= CURVE) == 9
    assert len(CURVE[:, None] >= CURVE[:2]) == 6


def test_a_second_difference_is_labelled_by_its_middle_time():
    times = [0, 10, 30, 70, 150]
    curve, grid = bs.Survival(times, -np.inf), bs.Survival(np.c_[times], times)

    def index(f):
        return PROBLEM.subject_to(c=f >= -9).solve().duals["c"].index

    assert index(np.diff(curve)).tolist() == times[1:]
    assert index(np.diff(curve, 2)).tolist() == times[1:-1]
    assert index(np.diff(-np.diff(curve) / np.diff(times))).tolist() == times[1:-1]
    assert index(np.diff(curve, 4)).tolist() == [30]
    mixed = index(np.diff(np.diff(np.diff(grid, axis=0), axis=1), axis=0))
    assert [level.tolist() for level in mixed.levels] == [times[1:-1], times[1:]]
