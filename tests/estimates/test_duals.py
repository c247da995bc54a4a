"""Every kind of dual against a finite difference of the optimum."""

from dataclasses import dataclass

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.problem import restated
from tests.material import SOLVERS, named_sample, pairs

INF, STEP = np.inf, 1e-5
KIDNEY = named_sample("kidney")


def slope(problem_at, one_sided=False):
    low = 0 if one_sided else -STEP
    ends = [problem_at(shift).solve().objective for shift in (low, STEP)]
    return (ends[1] - ends[0]) / (STEP - low)


SHIFTED = {
    "equality": lambda b: bs.Survival(30, 30) == 0.6 + b,
    "constant on the left": lambda b: np.float64(0.6 + b) == bs.Survival(30, 30),
    "at most": lambda b: bs.Survival(30, 30) <= 0.3 + b,
    "at least": lambda b: bs.Survival(30, 30) >= 0.6 + b,
    "turned round": lambda b: 0.6 + b <= bs.Survival(30, 30),
    "scaled": lambda b: 100 * bs.Survival(30, 30) + 5 == 65 + b,
    "two functionals": lambda b: (
        2 * bs.Cdf(30, 30) == bs.Survival(30, 30) + b
        if b
        else 2 * bs.Cdf(30, 30) == bs.Survival(30, 30)
    ),
    "restricted mean": lambda b: bs.RestrictedMean(100, axis=1) == 70 + b,
    "soft": lambda b: (bs.Survival(30, 30) == 0.6 + b).soft(5),
    "raw": lambda b: lambda m: m[bs.Survival(30, 30)] >= 0.6 + b,
    "raw, constant on the left": lambda b: lambda m: np.float64(0.6 + b) == m[bs.Survival(30, 30)],
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", SHIFTED)
def test_a_scalar_dual_is_the_slope_in_the_right_hand_side(kind, solver):
    def problem_at(shift):
        return bs.Campbell(KIDNEY).subject_to(c=SHIFTED[kind](shift))

    dual = problem_at(0).solve(solver).duals["c"]
    assert isinstance(dual, float)
    assert abs(dual) > 0.01
    assert dual == pytest.approx(slope(problem_at), rel=0.01)


@dataclass(frozen=True)
class NudgedOrder(bs.Constraint):
    time: float
    shift: float

    def rows(self, grid):
        times = grid.pooled_times()
        return bs.Survival(-INF, times) - bs.Survival(times, -INF) <= self.shift * (
            times == self.time
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_familys_duals_are_on_its_own_times(solver):
    duals = bs.Campbell(KIDNEY).subject_to(c=bs.StochasticOrder(2)).solve(solver).duals["c"]
    assert duals.index.name == "time"
    assert duals.min() >= 0
    time = duals.idxmax()
    expected = slope(lambda b: bs.Campbell(KIDNEY).subject_to(c=NudgedOrder(time, b)))
    assert duals[time] == pytest.approx(expected, rel=0.01)


@dataclass(frozen=True)
class NudgedMargin(bs.KaplanMeierMargins):
    time: float = 0
    shift: float = 0

    def rows(self, grid):
        margin = grid.margin(1)
        return bs.Cdf(margin.times[:-1], INF) == margin.mass.cumsum()[:-1] + self.shift * (
            margin.times[:-1] >= self.time
        )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("time", [7, 30, 152])
def test_a_margins_dual_is_the_gain_from_moving_mass_there_from_the_last_time(time, solver):
    problem = bs.Hutson(KIDNEY)
    duals = problem.solve(solver).duals["margin1"]
    assert duals.index[-1] == 536
    assert duals.iloc[-1] == 0
    expected = slope(
        lambda b: restated(problem, added={"margin1": NudgedMargin(1, time=time, shift=b)})
    )
    assert duals[time] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_ordereds_dual_is_the_gain_from_the_first_sliver(solver):
    problem = bs.Campbell(
        pairs((1, 1, 2, 1), (1, 0, 3, 1), (4, 1, 2, 0), (2, 0, 2, 0), (5, 1, 6, 1))
    )
    ordered = problem.subject_to(c=bs.Ordered())
    objective = bs.sweep(ordered, "c", [0, STEP])["objective"]
    assert ordered.solve(solver).duals["c"] == pytest.approx(np.diff(objective)[0] / STEP, rel=0.01)


@pytest.mark.parametrize("solver", [*SOLVERS, "em"])
def test_the_duals_of_every_problem_match_a_case_worked_by_hand(solver):
    # Kaplan–Meier on 1, 2+, 3, 4 has masses 1/4, 3/8 and 3/8. Scaling them all by b adds 4 log b.
    sample = pairs((1, 1, 0, 1), (2, 0, 0, 1), (3, 1, 0, 1), (4, 1, 0, 1))
    duals = bs.Campbell(sample).solve(solver).duals
    assert duals["total_mass"] == pytest.approx(4, rel=1e-4)
    assert duals["observations"].tolist() == pytest.approx([4, 4 / 3, 8 / 3, 8 / 3], rel=1e-4)
    assert duals["reduced_cost"].tolist() == pytest.approx([0, 0, 0], abs=1e-3)
    assert list(duals) == ["total_mass", "observations", "reduced_cost"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_reduced_cost_is_the_slope_in_mass_forced_onto_its_cell(solver):
    costs = bs.Campbell(KIDNEY).solve(solver).duals["reduced_cost"]
    assert costs.max() == 0
    a, b, c, d = costs.idxmin()
    cell = bs.Probability((min(a, b - 0.5), b), (min(c, d - 0.5), d))
    expected = slope(lambda b: bs.Campbell(KIDNEY).subject_to(cell >= b), one_sided=True)
    assert costs.min() == pytest.approx(expected, rel=0.01)


def test_the_dual_of_total_mass_allows_for_the_other_right_hand_sides():
    # Scaling every right-hand side by b adds n log b, so Σ dual × rhs = n.
    fit = bs.Hutson(KIDNEY).solve()
    rows = fit.activity()
    assert fit.duals["total_mass"] + rows.dual @ rows.rhs == pytest.approx(38)


def test_activity_and_the_summary_say_what_binds():
    fit = (
        bs.Campbell(KIDNEY)
        .subject_to(registry=bs.Survival(30, 30) >= 0.6, loose=bs.Cdf([10, 20], 30) <= 0.9)
        .solve()
    )
    table = fit.activity()
    assert list(table.columns) == ["constraint", "at", "value", "rhs", "slack", "dual", "active"]
    assert table.active.tolist() == [True, False, False]
    assert table["at"].tolist() == [None, 10, 20]
    assert table.slack.tolist() == pytest.approx([0, *(0.9 - fit.cdf([10, 20], 30))], abs=1e-8)
    assert "registry binds (dual -18.467); lowering the right-hand side by 0.01" in fit.summary()
    assert "loose holds at no cost" in fit.summary()
    assert bs.Campbell(KIDNEY).solve().activity().empty
    with pytest.raises(KeyError, match="registry, loose"):
        fit.duals["typo"]
