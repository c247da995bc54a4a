"""The copy of a user's expression says what the user wrote, or is refused by name."""

import clarabel
import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize

import bivsurv_opt as bs
from tests.material import named_sample

KIDNEY, S = bs.Campbell(named_sample("kidney")), bs.Survival(30, 30)
G, W = bs.Survival([[30], [60]], [30, 60]), np.array([[0.6, 0.5], [0.5, 0.4]])


@pytest.mark.parametrize("norm", [cp.norm1, cp.norm_inf])
def test_a_norm_keeps_its_dimensions(norm):
    def weighted(m):
        return cp.sum(cp.multiply(np.array([[10.0], [0]]), norm(m[G] - W, axis=1, keepdims=True)))

    twin = KIDNEY.penalized(lambda m: 10 * norm(m[G][0] - W[0])).solve()
    assert KIDNEY.penalized(weighted).solve().objective == pytest.approx(twin.objective, abs=1e-6)
    assert norm is cp.norm_inf or twin.objective == pytest.approx(-120.9778, abs=1e-4)


class Forgetful(cp.abs):
    """An atom whose copy loses a setting."""

    def __init__(self, x, factor=1.0):
        self.factor = factor
        super().__init__(x)

    def numeric(self, values):
        return self.factor * np.abs(values[0])


def test_a_copy_with_another_value_is_refused():
    with pytest.raises(bs.DataError, match="'c' changed its value"):
        KIDNEY.subject_to(c=lambda m: Forgetful(m[S] - 0.6, 100) <= 0.5).solve()


def inner_distance(m):
    x = cp.Variable()
    inner = cp.Problem(cp.Minimize(cp.abs(m[S] - x)), [x >= 0.6])
    return partial_optimize(inner, opt_vars=[x]) <= 0.01


AT_059 = {
    "a float for a square": lambda m: (m[S] - 0.6) ** 2.0 <= 1e-4,
    "an exact even power": lambda m: cp.power(10 * (m[S] - 0.6), 6, approx=False) <= 1e-6,
    "an inner problem": inner_distance,
    "an indicator": lambda m: indicator([m[S] >= 0.59]) + m[S] <= 1,
}


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("name", AT_059)
def test_a_valid_constraint_is_solved(name, solver):
    fit = KIDNEY.subject_to(c=AT_059[name]).solve(solver)
    assert fit.value(S) == pytest.approx(0.59, abs=1e-6 if solver == "auto" else 1e-4)


def test_a_square_that_is_met_costs_nothing():
    fit = KIDNEY.subject_to(lambda m: (m[S] - 0.6) ** 2.0 <= 1).solve()
    assert fit.mass.equals(KIDNEY.solve().mass)


def test_an_indicator_as_a_penalty_is_its_constraint():
    fit = KIDNEY.penalized(lambda m: indicator([m[S] >= 0.59])).solve()
    assert fit.objective == pytest.approx(-120.993480, abs=1e-5)


def support_function(m):
    x = cp.Variable(2)
    return cp.suppfunc(x, [cp.norm(x) <= 1])(m[G][0]) <= 0.5


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: cp.perspective(cp.square(m[S]), cp.Variable(nonneg=True)) <= 1, "perspective"),
        (support_function, "suppfunc"),
        (lambda m: cp.quad_form(m[G][0], cp.psd_wrap(np.diag([1.0, -1]))) <= 0, "eigenvalue -1"),
    ],
)
def test_what_cannot_be_certified_is_refused_by_name(part, message):
    with pytest.raises(bs.DataError, match=f"'c' .*{message}"):
        KIDNEY.subject_to(c=part).solve()


class PanicException(BaseException):
    """As Rust raises it: no `except Exception` catches it."""


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_solvers_panic_is_a_failed_attempt(solver, monkeypatch):
    def panic(*_):
        raise PanicException

    monkeypatch.setattr(clarabel, "DefaultSolver", panic)
    with pytest.raises(bs.ConvergenceError):
        KIDNEY.subject_to(lambda m: cp.square(m[S] - 0.6) <= 1e-4).solve(solver)
