"""Looking at a problem: printing it, dropping parts, exporting it, and its own variables."""

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import named_sample, with_groups

INF = float("inf")
KIDNEY = named_sample("kidney")
CAMPBELL = bs.Campbell(KIDNEY)
level, curve = bs.Survival(30, 30), bs.Survival([30, 60], [30, 60])
hazards = np.log(bs.Survival(36, 36)) / np.log(bs.Survival(-INF, 36))


def line_of(problem, name):
    (line,) = (each for each in str(problem).splitlines() if each.split()[:1] == [name])
    return line


def test_printing_shows_each_part_with_its_formula_size_and_kind():
    problem = bs.Hutson(KIDNEY).subject_to(
        order=bs.StochasticOrder(2).soft(3),
        floor=curve >= 0.1,
        ball=lambda m: cp.norm(m[curve]) <= 0.9,
        hazards=hazards <= 0.75,
    )
    problem = problem.penalized(bs.Entropy(0.1))
    assert "log P(observation i) − entropy − 3 Σ (violations of order)" in str(problem)
    assert "[29 rows, linear equality, the estimator's own]" in line_of(problem, "margin1:")
    assert "P(T2 > t) ≤ P(T1 > t) for every t" in line_of(problem, "order:")
    assert "≥ 0.1   [2 rows, linear inequality]" in line_of(problem, "floor:")
    assert "≤ 0.9   [1 row, convex inequality, CVXPY]" in line_of(problem, "ball:")
    assert "smooth non-convex" in line_of(problem, "hazards:")
    assert "0.1 Σ p log p" in line_of(problem, "entropy")
    assert "P(T2 &gt; t) ≤ P(T1 &gt; t)" in problem._repr_html_()


def test_printing_gives_the_reason_for_a_part_that_cannot_be_stated():
    problem = CAMPBELL.subject_to(
        loose=bs.PositiveQuadrantDependence(), bad=lambda m: cp.abs(m[level]) >= 0.2, ok=curve >= 0
    )
    assert "both margins are fixed" in line_of(problem, "loose:")
    assert "not convex" in line_of(problem, "bad:")
    assert "2 rows" in line_of(problem, "ok:")


def test_a_loaded_problem_prints_even_if_it_had_code(tmp_path):
    CAMPBELL.subject_to(code=lambda m: m[level] >= 0.6, c=curve >= 0).solve().save(tmp_path / "a")
    problem = bs.load(tmp_path / "a").problem
    assert "written as code" in line_of(problem, "code:")
    assert "2 rows" in line_of(problem, "c:")
    assert problem.without("code").solve().survival(30, 30) == pytest.approx(0.4726, abs=1e-4)


def test_without_drops_a_constraint_or_a_penalty_and_leaves_the_problem_alone():
    problem = CAMPBELL.subject_to(a=level >= 0.6, b=curve >= 0).penalized(bs.Entropy(1))
    assert list(problem.without("a").constraints) == ["b"]
    assert list(problem.constraints) == ["a", "b"]
    free = problem.without("a", "entropy").solve()
    assert free.objective == pytest.approx(CAMPBELL.solve().objective)


@pytest.mark.parametrize(
    ("name", "message"), [("margin1", "part of the estimator"), ("b", "Choose from 'a'")]
)
def test_without_refuses_other_names(name, message):
    with pytest.raises(bs.DataError, match=message):
        bs.Hutson(KIDNEY).subject_to(a=level >= 0.6).without(name)


def by_label(model):
    return {constraint.label: constraint for constraint in model.constraints}


def test_each_exported_constraint_is_separate_and_has_the_dual_of_the_fit():
    problem = CAMPBELL.subject_to(
        bs.Exchangeable(),
        floor=10 * bs.Survival(30, 60) >= 5,
        band=[bs.Cdf(20, 20) >= 0.1, bs.Cdf(20, 20) <= 0.5],
        mixed=[bs.Cdf(9, 9) == 0.05, bs.Cdf(400, 400) <= 0.99],
        soft=(bs.Survival(200, 200) == 0.3).soft(5),
        ball=lambda m: cp.norm(m[curve] - [0.7, 0.5]) <= 0.1,
    )
    fit, model = problem.solve(), problem.to_cvxpy()
    assert list(by_label(model))[2:] == list(problem.constraints)
    assert model.solve("CLARABEL") == pytest.approx(fit.objective, abs=1e-4)
    for name in ("floor", "soft", "ball"):
        dual = by_label(model)[name].dual_value
        assert abs(dual) == pytest.approx(abs(fit.duals[name]), rel=1e-2, abs=1e-2)


def test_leaving_an_exported_constraint_out_gives_the_problem_without_it():
    problem = CAMPBELL.subject_to(bs.Exchangeable(), floor=bs.Survival(30, 60) >= 0.5)
    model = problem.to_cvxpy()
    for name in problem.constraints:
        rest = cp.Problem(model.objective, [c for c in model.constraints if c.label != name])
        expected = problem.without(name).solve().objective
        assert rest.solve("CLARABEL") == pytest.approx(expected, abs=1e-4)


def test_a_problem_that_is_not_convex_is_not_exported():
    with pytest.raises(bs.DataError, match="not convex, because of 'h'"):
        CAMPBELL.subject_to(h=hazards <= 0.75).to_cvxpy()


def with_a_variable(problem):
    miss = cp.Variable(name="miss")
    near = problem.subject_to(lambda m: cp.abs(m[level] - 0.2) <= miss)
    return near.penalized(lambda m: 10 * miss), miss


@pytest.mark.parametrize("sample", [KIDNEY, with_groups(KIDNEY, "AB")], ids=["plain", "groups"])
def test_a_users_variable_has_its_value_after_a_solve(sample):
    problem, miss = with_a_variable(bs.Campbell(sample))
    fit = problem.solve()
    assert miss.value == pytest.approx(fit.value(level) - 0.2, abs=1e-6)
    assert fit.variables == {"miss": miss.value}
    miss.value = None
    problem.to_cvxpy().solve("CLARABEL")
    assert miss.value == pytest.approx(fit.variables["miss"], abs=1e-3)


def test_refitting_a_fit_leaves_the_variable_and_a_new_solve_leaves_the_fit():
    problem, miss = with_a_variable(CAMPBELL)
    fit = problem.solve()
    first = float(miss.value)
    fit.problem.with_sample(named_sample("skin_grafts")).solve()
    assert miss.value == first
    problem.subject_to(level >= 0.6).solve()
    assert (miss.value, fit.variables["miss"]) == (pytest.approx(0.4, abs=1e-6), first)


def test_a_known_margin_keeps_the_values_that_its_function_had():
    margins = [bs.KnownMargin(1, [30], lambda t: np.exp(-t / scale)) for scale in (30, 60)]  # noqa: B023
    assert [each.survival[0] for each in margins] == pytest.approx(np.exp([-1, -0.5]))
