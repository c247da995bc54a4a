import pytest

import bivsurv_opt as bs
from tests.material import SOLVERS, named_sample, pairs

INF = float("inf")
KIDNEY = named_sample("kidney")


def failure(problem, solver="auto"):
    with pytest.raises(bs.InfeasibleError) as caught:
        problem.solve(solver)
    return caught.value


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_smallest_conflict_is_named_with_its_least_relaxation(solver):
    problem = bs.Campbell(KIDNEY).subject_to(
        bystander=bs.Cdf(10, 10) >= 0.1,
        early=bs.Survival(30, 30) <= 0.3,
        late=2 * bs.Survival(60, 60) >= 1,
    )
    error = failure(problem, solver)
    assert error.constraints == ("early", "late")
    assert error.relaxation == pytest.approx({"early": 0.2, "late": 0.4})
    assert "'early' by 0.2" in str(error)
    assert "bystander" not in str(error)


def test_a_raw_linear_constraint_gets_a_relaxation_too():
    error = failure(bs.Campbell(KIDNEY).subject_to(raw=lambda m: 10 * m[bs.Survival(30, 30)] >= 12))
    assert error.relaxation == pytest.approx({"raw": 2})


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infeasible_nonlinear_constraint_is_named(solver):
    problem = bs.Campbell(KIDNEY).subject_to(
        fine=bs.Cdf(9, 9) >= 0.1, odd=lambda m: m[bs.Survival(30, 30)] ** 2 <= -1
    )
    assert failure(problem, solver).relaxation == pytest.approx({"odd": 1}, abs=1e-6)


def test_an_estimators_own_margin_can_be_part_of_the_conflict():
    error = failure(bs.Hutson(KIDNEY).subject_to(registry=bs.Survival(30, -INF) == 0.9))
    margin = bs.kaplan_meier(KIDNEY.left[0], KIDNEY.exact[0]).survival(30)
    assert error.constraints == ("margin1", "registry")
    assert error.relaxation["registry"] == pytest.approx(0.9 - margin)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "constraint",
    [bs.Ordered(), bs.Survival(2.5, 1.5) == 0 * bs.Cdf(0, 0), bs.Cdf(2.5, INF) >= 1],
    ids=str,
)
def test_an_impossible_observation_is_named(constraint, solver):
    error = failure(
        bs.Campbell(pairs((1, 1, 2, 1), (3, 1, 2, 1), (1, 0, 4, 0))).subject_to(c=constraint),
        solver,
    )
    assert (error.constraints, error.rows) == (("c",), (1,))
    assert "row 2 of the data cannot occur" in str(error)


def test_deaths_without_recurrence_make_the_colon_trial_unordered():
    sample = named_sample("colon")
    error = failure(bs.Campbell(sample).subject_to(bs.Ordered()))
    died_first = ~sample.exact[0] & sample.exact[1] & (sample.left[0] >= sample.left[1])
    assert error.rows == tuple(died_first.nonzero()[0])


def test_many_constraints_are_reduced_to_a_conflict_with_none_to_spare():
    steps = {f"s{k}": bs.Survival(10 * k, 0) >= 0.9 - 0.01 * k for k in range(1, 8)}
    error = failure(bs.Campbell(KIDNEY).subject_to(**steps, low=bs.Survival(65, 0) <= 0.8))
    assert error.constraints == ("s7", "low")
