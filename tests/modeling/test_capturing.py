"""A function in a problem keeps its meaning, whatever the program does afterwards."""

import pickle
import subprocess
import sys
import warnings
from functools import partial
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.modeling.capturing import captured
from tests.material import named_sample

KIDNEY, S = bs.Campbell(named_sample("kidney")), bs.Survival(30, 30)
FLOOR = 0.0


class Settings:
    floor = 0.6


class AtLeast:
    def __init__(self, floor):
        self.floor = floor

    def __call__(self, m):
        return m[S] >= self.floor


def at_least(m, floors):
    return m[S] >= floors[0]


def from_a_global(m):
    return m[S] >= FLOOR


def test_lambdas_made_in_a_loop_each_keep_their_own_values():
    problem = KIDNEY
    for day, floor in ((30, 0.7), (60, 0.5), (120, 0.1)):
        problem = problem.subject_to(lambda m: m[bs.Survival(day, day)] >= floor)  # noqa: B023
    fit = problem.solve()
    assert fit.activity().rhs.tolist() == [0.7, 0.5, 0.1]
    assert fit.survival([30, 60], [30, 60]) == pytest.approx([0.7, 0.5], abs=1e-7)


def test_a_penalty_keeps_the_weight_that_it_was_added_with():
    weight = 50
    problem = KIDNEY.penalized(lambda m: weight * cp.square(m[S]))
    before, weight = problem.solve().objective, 0
    assert problem.solve().objective == pytest.approx(before)


def test_values_are_kept_however_the_function_reaches_them(monkeypatch):
    array, listed, options = np.array([0.6]), [0.6], SimpleNamespace(floors={"a": 0.6})
    instance, level = AtLeast(0.6), 0.6

    def helper():
        return level

    monkeypatch.setitem(globals(), "FLOOR", 0.6)
    parts = [
        lambda m: m[S] >= array[0],
        lambda m, floors=listed: m[S] >= floors[0],
        lambda m: m[S] >= options.floors["a"],
        lambda m: m[S] >= helper(),
        partial(at_least, floors=listed),
        from_a_global,
        instance,
        instance.__call__,
    ]
    problem = KIDNEY.subject_to(*parts)
    array[0] = listed[0] = options.floors["a"] = instance.floor = level = 0.1
    monkeypatch.setitem(globals(), "FLOOR", 0.1)
    assert problem.solve().activity().rhs.tolist() == [0.6] * len(parts)


def test_a_function_can_still_write_to_its_surroundings():
    calls, seen = 0, []

    def counted(m):
        nonlocal calls
        calls += 1
        seen.append(m)

    captured(counted)("m")
    assert (calls, seen) == (1, ["m"])


def test_what_cannot_be_kept_is_warned_of(monkeypatch):
    generator = np.random.default_rng(0)
    with pytest.warns(bs.BivsurvWarning, match="reads a Generator"):
        KIDNEY.subject_to(lambda m: m[S] >= generator.random())
    problem = KIDNEY.subject_to(lambda m: m[S] >= Settings.floor)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem.solve()
    monkeypatch.setattr(Settings, "floor", 0.1)
    with pytest.warns(bs.BivsurvWarning, match="Settings.floor has changed"):
        problem.solve()


def test_a_parameter_is_live_until_the_solve_and_then_stays_with_the_fit():
    floor = cp.Parameter(value=0.1)
    problem = KIDNEY.subject_to(c=lambda m: m[S] >= floor)
    floor.value = 0.7
    fit = problem.solve()
    floor.value = 0.3
    twin, late = KIDNEY.subject_to(c=S >= 0.7).solve(), bs.Survival(60, 60)
    assert bs.likelihood_ratio_interval(fit, late) == pytest.approx(
        bs.likelihood_ratio_interval(twin, late), abs=1e-5
    )
    assert bs.bootstrap(fit, n_resamples=5, random_state=0).interval(S)[0] >= 0.7 - 1e-7
    assert floor.value == 0.3
    assert problem.solve().value(S) == pytest.approx(KIDNEY.solve().value(S))
    assert bs.sweep(fit.problem, floor, [0.7, 0.6]).objective.tolist() == pytest.approx(
        [twin.objective, KIDNEY.subject_to(S >= 0.6).solve().objective]
    )


def test_two_fits_are_nested_only_if_their_function_had_the_same_values():
    floor = cp.Parameter(value=0.55)

    def part(m):
        return m[S] >= floor

    full = KIDNEY.subject_to(c=part).solve()
    restricted = KIDNEY.subject_to(c=part, d=bs.Survival(60, 60) == 0.3)
    assert full.problem.constraints["c"] == restricted.solve().problem.constraints["c"]
    floor.value = 0.5
    assert full.problem.constraints["c"] != restricted.solve().problem.constraints["c"]


SCRIPT = """
import pickle, sys
import cvxpy as cp
import bivsurv_opt as bs

S = bs.Survival(30, 30)
u = cp.Variable()

def near(m):
    return [cp.abs(m[S] - 0.3) <= u, u <= 0.2]

if __name__ == "__main__":
    fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(near=near).solve()
    draws = [bs.bootstrap(fit, n_resamples=6, random_state=0, n_jobs=jobs) for jobs in (1, 2)]
    pickle.dump([each.interval(S) for each in draws], sys.stdout.buffer)
"""


def test_a_variable_of_the_users_gives_the_same_bootstrap_in_workers():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    alone, shared = pickle.loads(run.stdout)
    assert shared == pytest.approx(alone, abs=1e-9)
    assert alone[1] == pytest.approx(0.5, abs=1e-6)


def test_variables_that_share_an_id_are_still_two_variables():
    def clashing(m):
        u, v = cp.Variable(var_id=m[S].id), cp.Variable(var_id=m[S].id + 1)
        return [cp.abs(m[S] - 0.3) <= u, u <= v, v <= 0.1]

    fit = KIDNEY.subject_to(clashing).solve()
    assert fit.value(S) == pytest.approx(0.4, abs=1e-6)
    assert fit.bounds(S) == pytest.approx((0.4, 0.4), abs=1e-6)
