import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import named_sample, pairs


def test_a_right_hand_side_traces_the_binomial_profile():
    problem = bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 2, 1))).subject_to(
        level=bs.Survival(1, 1) == 0.5
    )
    p = np.array([0.2, 0.5, 0.9])
    table = bs.sweep(problem, "level", [*p, 1.5])
    assert table.index.name == "level"
    assert table.objective.iloc[:3].tolist() == pytest.approx(np.log(p * (1 - p)))
    assert table.dual.iloc[:3].tolist() == pytest.approx(1 / p - 1 / (1 - p), abs=1e-6)
    assert table.status.tolist() == ["optimal"] * 3 + ["infeasible"]


@pytest.mark.parametrize(
    ("name", "penalty", "weight"),
    [("entropy", bs.Entropy(1), 2), ("roughness", bs.Roughness(1), 50)],
)
def test_a_penalty_weights_dual_is_the_slope_of_the_objective(name, penalty, weight):
    table = bs.sweep(
        bs.Campbell(named_sample("skin_grafts")).penalized(penalty),
        name,
        weight * np.array([0.98, 1, 1.02]),
    )
    assert table.dual.iloc[1] == pytest.approx(
        np.gradient(table.objective, table.index)[1], rel=0.01
    )


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(bs.DataError, match="margin1"):
        bs.sweep(bs.Hutson(named_sample("kidney")), "typo", [1])


def test_a_radius_is_swept_as_a_parameter_and_keeps_its_own_value():
    radius, f = cp.Parameter(nonneg=True, value=0.05, name="radius"), bs.Survival(1, 1)
    problem = bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 2, 1)))
    ball = problem.subject_to(near=lambda m: cp.square(m[f] - 0.9) <= cp.square(radius))
    table, p = bs.sweep(ball, radius, [0.1, 0.2, 0.5]), np.array([0.8, 0.7, 0.5])
    assert (table.index.name, radius.value) == ("radius", 0.05)
    assert table.objective.tolist() == pytest.approx(np.log(p * (1 - p)), abs=1e-7)
    assert table.dual.tolist() == pytest.approx(1 / (1 - p) - 1 / p, abs=1e-4)


def test_a_parameter_in_a_penalty_has_the_objectives_slope():
    weight = cp.Parameter(nonneg=True)
    problem = bs.Campbell(named_sample("kidney")).penalized(
        lambda m: weight * cp.square(m[bs.Survival(30, 30)])
    )
    table = bs.sweep(problem, weight, [19.9, 20, 20.1])
    assert table.dual.iloc[1] == pytest.approx(
        np.gradient(table.objective, table.index)[1], rel=1e-4
    )
    assert weight.value is None


@pytest.mark.parametrize(
    ("stated", "step"),
    [
        (lambda by: bs.KnownMargin(1, [30, 100], np.array([0.6, 0.4]) + by), 0.05),
        (
            lambda by: bs.Survival(30, [30, 60]) / bs.Survival(30, 0) >= np.array([0.9, 0.8]) + by,
            0.05,
        ),
        (lambda by: bs.Quantile([0.3, 0.5], axis=1) >= np.array([60, 150]) + by, 30),
        (lambda by: np.log(bs.Survival([30, 60], 30)) <= np.array([-1.2, -1.6]) + by, 0.05),
    ],
    ids=["margin", "ratios", "quantiles", "smooth"],
)
def test_a_shift_is_added_to_each_rows_own_right_hand_side(stated, step):
    kidney, shifts = bs.Campbell(bs.datasets.load_kidney()), [-step, 0, step]
    table = bs.sweep(kidney.subject_to(family=stated(0)), "family", shifts, shift=True)
    fits = [kidney.subject_to(family=stated(by)).solve() for by in shifts]
    assert table["objective"].tolist() == pytest.approx([fit.objective for fit in fits], abs=1e-5)
    assert table["objective"].round(4).nunique() == 3


def test_only_a_constraint_can_be_shifted():
    problem = bs.Campbell(bs.datasets.load_kidney()).penalized(even=bs.Entropy(0.1))
    with pytest.raises(bs.DataError, match="shift=True"):
        bs.sweep(problem, "even", [0.1], shift=True)
