import pickle

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.solvers import feasibility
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


def last_as_event(sample, axis):
    times = sample.left[axis]
    return bs.kaplan_meier(times, sample.exact[axis] | (times == times.max()))


@pytest.mark.parametrize("name", ["diabetic", "colon"])
def test_two_fixed_margins_are_blamed_for_not_being_equal(name, monkeypatch):
    monkeypatch.delattr(feasibility, "cheapest")  # no program over the cells is needed
    sample = named_sample(name)
    error = failure(bs.Hutson(sample).subject_to(bs.EqualMargins()))
    assert (error.constraints, error.rows) == (("margin1", "margin2", "equal_margins"), ())
    times = np.unique(np.r_[sample.left[sample.exact], sample.left.max(axis=1)])
    first, second = (last_as_event(sample, axis).survival(times) for axis in (0, 1))
    assert error.relaxation["equal_margins"] == pytest.approx(np.abs(first - second).sum())
    assert 0 < error.relaxation["margin1"] <= 2


def test_fixed_margins_rule_out_exchangeability_by_the_mass_that_must_move():
    error = failure(bs.Repaired(pairs((1, 1, 2, 1), (2, 1, 3, 1))).subject_to(bs.Exchangeable()))
    assert error.relaxation["exchangeable"] == pytest.approx(0.5)


def test_an_order_of_groups_is_judged_on_their_fixed_margins():
    sample = bs.Sample.right_censored([1, 4, 2, 3], [1] * 4, [1] * 4, [1] * 4, group=list("AABB"))
    error = failure(bs.Hutson(sample).subject_to(order=bs.GroupOrder("A", "B", axis=1)))
    assert error.constraints == ("margin1", "order")
    assert error.relaxation["order"] == pytest.approx(0.5)


def test_a_fixed_margin_leaves_its_tail_open():
    problem = bs.Hutson(pairs((1, 1, 1, 1), (2, 0, 2, 1)), tail="open")
    assert problem.subject_to(bs.Survival(5, -INF) == 0.2).solve().survival(5, 0) == pytest.approx(
        0.2
    )
    assert failure(problem.subject_to(c=bs.Survival(5, -INF) == 0.6)).relaxation[
        "c"
    ] == pytest.approx(0.1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_two_balls_that_do_not_meet_are_named_with_their_distance(scale):
    f = bs.Survival([30, 60], [30, 60])
    error = failure(
        bs.Campbell(KIDNEY).subject_to(
            low=lambda m: scale * cp.norm(m[f] - [0.4, 0.1]) <= scale * 0.1,
            high=lambda m: cp.norm(m[f] - [0.7, 0.5]) <= 0.1,
        )
    )
    assert error.relaxation == pytest.approx({"low": 0.3 * scale, "high": 0.3}, rel=1e-3)


def test_a_domain_that_no_distribution_reaches_is_a_conflict():
    error = failure(
        bs.Campbell(KIDNEY).subject_to(c=lambda m: cp.sqrt(m[bs.Survival(30, 30)] - 2) >= 0)
    )
    assert error.relaxation == {"c": INF}


def test_a_nonlinear_constraint_can_make_a_row_impossible():
    problem = bs.Campbell(pairs((1, 1, 1, 1), (3, 1, 3, 1)))
    assert failure(problem.subject_to(lambda m: cp.abs(m[bs.Survival(2, 2)]) <= 0)).rows == (1,)


def rows_of(error, name):
    own = error.conflict[error.conflict["constraint"] == name]
    return dict(zip(own["at"], own["relaxation"], strict=True))


def test_the_conflict_names_the_one_time_of_a_life_table_that_is_at_fault():
    table = bs.KnownMargin(1, [30, 60, 120], [0.7, 0.45, 0.3])
    error = failure(bs.Campbell(KIDNEY).subject_to(table=table, late=bs.Survival(60, 60) >= 0.5))
    assert list(error.conflict) == ["constraint", "at", "relaxation"]
    assert rows_of(error, "table") == pytest.approx({60: 0.05})
    assert rows_of(error, "late") == pytest.approx({None: 0.05})
    assert "raise the right-hand side at time = 60 by 0.05" in str(error)
    assert pickle.loads(pickle.dumps(error)).conflict.equals(error.conflict)


@pytest.mark.parametrize("estimator", [bs.Hutson, bs.Repaired, bs.Sieve])
def test_the_conflict_with_a_fixed_margin_names_the_time_too(estimator):
    times = np.array([30.0, 60.0, 120.0])
    values = last_as_event(KIDNEY, 0).survival(times) + np.array([0, 0.03, 0])
    error = failure(estimator(KIDNEY).subject_to(table=bs.KnownMargin(1, times, values)))
    assert rows_of(error, "table") == pytest.approx({60: 0.03})
    summed = error.conflict.groupby("constraint")["relaxation"].sum().to_dict()
    assert summed == pytest.approx({k: by for k, by in error.relaxation.items() if by < INF})


def test_the_rows_of_a_nonlinear_constraint_are_named():
    f = bs.Survival([30, 60], [30, 60])
    problem = bs.Campbell(KIDNEY).subject_to(
        cap=f[1] <= 0.5, near=lambda m: m.labelled(cp.abs(m[f] - 0.7) <= 0.05, time=[30, 60])
    )
    assert rows_of(failure(problem), "near") == pytest.approx({60: 0.15}, abs=1e-6)


def test_the_conflict_in_one_group_is_labelled_with_it():
    sample = bs.Sample.right_censored([1, 4, 2, 3], [1] * 4, [1] * 4, [1] * 4, group=list("AABB"))
    error = failure(bs.Hutson(sample).subject_to(table=bs.KnownMargin(1, [2.5, 3.5], [0.5, 0.5])))
    assert rows_of(error, "table") == pytest.approx({("B", 3.5): 0.5})


def test_the_row_that_makes_an_observation_impossible_is_named():
    problem = bs.Campbell(pairs((1, 1, 1, 1), (3, 1, 3, 1), (5, 1, 5, 1)))
    error = failure(problem.subject_to(table=bs.KnownMargin(1, [2, 4], [0.5, 0])))
    assert (error.rows, rows_of(error, "table")) == ((2,), {4: 0})


def test_a_conflict_that_comes_from_a_margins_times_is_not_cured_by_nothing():
    # T2 has mass 1/6 at 2.6, before the first event of T1 at 3.3. No masses of T1 at its own event
    # times can be that early, and T2's must move later: 1/6 off one time and on to another.
    error = failure(bs.Hutson(named_sample("hutson_example1")).subject_to(bs.StochasticOrder()))
    expected = {"margin1": INF, "margin2": 1 / 3, "stochastic_order": 1 / 3}
    assert error.relaxation == pytest.approx(expected)
    assert "'margin1' allows mass only at the times" in str(error)
    assert "'margin1' by" not in str(error)


@pytest.mark.parametrize("seed", range(4))
def test_relaxing_the_listed_rows_of_either_constraint_ends_the_conflict(seed):
    generator, times = np.random.default_rng(seed), np.array([20.0, 40, 80, 160])
    both, first = bs.Survival(times, times), bs.Survival(times, -INF)
    floor, cap = np.sort(generator.uniform(0.2, 0.9, (2, 4)))[:, ::-1]
    cap[seed] = floor[seed] - 0.1

    def stated(lower=0, higher=0):
        return bs.Campbell(KIDNEY).subject_to(
            floor=both >= floor - lower, cap=first <= cap + higher
        )

    error = failure(stated())
    for name, side in (("floor", "lower"), ("cap", "higher")):
        listed = {np.ravel(at)[0]: by for at, by in rows_of(error, name).items()}
        amounts = np.array([listed.get(time, 0) for time in times])
        assert stated(**{side: amounts + 1e-3}).solve().status == "optimal"
        assert failure(stated(**{side: 0.9 * amounts})).constraints == ("floor", "cap")
