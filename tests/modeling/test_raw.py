import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

import bivsurv_opt as bs
from tests.material import HAS_ECOS, SOLVERS, named_sample, pairs

INF = float("inf")
KIDNEY = bs.Campbell(named_sample("kidney"))
S, FREE = bs.Survival(30, 30), -120.028734
BOTH_WELL = bs.Survival([30, 60, 120], [30, 60, 120])
# Four exact pairs, so that the likelihood is multinomial in the four steps of S(t, t).
COUNTS = np.array([5, 3, 2, 1])
STEPS = bs.Campbell(bs.Sample.right_censored([1, 2, 3, 4], [1] * 4, [1, 2, 3, 4], [1] * 4, COUNTS))
MASSES = bs.Probability(first=([-INF, 1, 2, 3], [1, 2, 3, INF]))


def epigraph(m):
    u = cp.Variable()
    return [m[S] - 0.6 <= u, 0.6 - m[S] <= u, u <= 0.01]


def with_attributes(m):
    below = cp.Variable(nonneg=True)
    return [m[S] - below == 0.59]


def semidefinite(m):
    return cp.bmat([[0.01, m[S] - 0.6], [m[S] - 0.6, 0.01]]) >> 0


AT_059 = {
    "inv_pos": lambda m: cp.inv_pos(m[S] - 0.55) <= 25,
    "quad_over_lin": lambda m: cp.quad_over_lin(0.2, m[S] - 0.55) <= 1,
    "cube": lambda m: cp.power(m[S] - 0.59, 3) <= 1,
    "log": lambda m: cp.log(m[S] - 0.55) >= np.log(0.04),
    "tiny": lambda m: 1e-9 * cp.abs(m[S] - 0.6) <= 1e-11,
    "tiny inside": lambda m: cp.abs(1e-9 * (m[S] - 0.6)) <= 1e-11,
    "huge": lambda m: 1e9 * cp.square(m[S] - 0.6) <= 1e5,
    "huge inside": lambda m: cp.square(1e4 * (m[S] - 0.6)) <= 1e4,
    "tiny and linear": lambda m: 1e-12 * m[S] >= 0.59e-12,
    "tiny built in": 1e-12 * S >= 0.59e-12,
    "far from zero": S + 1e6 >= 1e6 + 0.59,
    "epigraph": epigraph,
    "attributes": with_attributes,
    "cone": lambda m: cp.SOC(cp.Constant(0.01), cp.hstack([m[S] - 0.6])),
    "first power": lambda m: m[S] ** 1 >= 0.59,
    "cummax": lambda m: cp.cummax(0.6 - cp.hstack([m[S], m[S]])) <= 0.01,
    "no limit": lambda m: cp.abs(m[BOTH_WELL] - 0.6) <= [0.01, INF, INF],
    "no limit and linear": lambda m: m[BOTH_WELL] >= [0.59, -INF, -INF],
    "domain alone": lambda m: cp.sqrt(m[S] - 0.59) >= -INF,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", AT_059)
def test_every_way_to_say_it_gives_the_same_fit(name, solver):
    fit = KIDNEY.subject_to(c=AT_059[name]).solve(solver)
    close = 1e-6 if solver == "auto" else 1e-4
    assert fit.value(S) == pytest.approx(0.59, abs=close)
    assert fit.log_likelihood == pytest.approx(-120.993480, abs=20 * close)
    assert fit.solver == solver


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_row_that_is_flat_at_its_edge_still_binds(solver):
    fit = KIDNEY.subject_to(c=lambda m: cp.power(m[S] - 0.5, 4) <= 0.001**4).solve(solver)
    assert fit.value(S) == pytest.approx(0.499, abs=2e-5)


@pytest.mark.parametrize("solver", ["auto", "scs", "clarabel"])
def test_a_semidefinite_constraint_is_solved(solver):
    assert KIDNEY.subject_to(semidefinite).solve(solver).value(S) == pytest.approx(0.59, abs=1e-4)


@pytest.mark.skipif(not HAS_ECOS, reason="ECOS is not installed")
def test_a_cone_that_the_solver_lacks_is_named():
    with pytest.raises(bs.DataError, match="semidefinite cone, which the solver 'ecos' lacks"):
        KIDNEY.subject_to(semidefinite).solve("ecos")


TARGET = np.array([0.2, 0.3, 0.3, 0.2])
SETS = {
    "ball": (lambda x: cp.norm(x - TARGET), lambda p: np.linalg.norm(p - TARGET), 0.1),
    "divergence": (
        lambda x: cp.sum(cp.rel_entr(x, TARGET)),
        lambda p: p @ np.log(p / TARGET),
        0.03,
    ),
    "mean": (lambda x: -cp.geo_mean(x, approx=False), lambda p: -(p.prod() ** 0.25), -0.245),
    "power": (lambda x: cp.sum(cp.power(x, 1.3, approx=False)), lambda p: (p**1.3).sum(), 0.665),
}


def searched(loss, *constraints):
    total = {"type": "eq", "fun": lambda p: p.sum() - 1}
    return minimize(
        loss,
        TARGET,
        method="SLSQP",
        bounds=[(1e-6, 1)] * 4,
        constraints=[total, *constraints],
        tol=1e-14,
    )


@pytest.mark.parametrize("solver", ["auto", "scs", "clarabel"])
@pytest.mark.parametrize("name", SETS)
def test_a_convex_set_agrees_with_a_direct_search_and_its_dual_is_the_slope(name, solver):
    atom, twin, level = SETS[name]

    def best(level):
        return searched(
            lambda p: -COUNTS @ np.log(p), {"type": "ineq", "fun": lambda p: level - twin(p)}
        )

    fit = STEPS.subject_to(c=lambda m: atom(m[MASSES]) <= level).solve(solver)
    assert fit.value(MASSES) == pytest.approx(best(level).x, abs=1e-5 if solver == "auto" else 1e-3)
    slope = (best(level - 1e-5).fun - best(level + 1e-5).fun) / 2e-5
    assert fit.duals["c"] == pytest.approx(slope, rel=1e-3 if solver == "auto" else 1e-2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_penalty_with_its_own_variable_equals_the_atom_that_it_spells_out(solver):
    u = cp.Variable()
    spelt = KIDNEY.subject_to(lambda m: [m[S] - 0.6 <= u, 0.6 - m[S] <= u]).penalized(
        lambda m: 10 * u
    )
    soft = KIDNEY.subject_to((S == 0.6).soft(10)).solve()
    assert spelt.solve(solver).objective == pytest.approx(soft.objective, abs=2e-4)

    def huber(m):
        v = cp.Variable()
        return 50 * (cp.square(m[S] - 0.6 - v) + 0.1 * cp.abs(v))

    atom = KIDNEY.penalized(lambda m: 50 * cp.huber(m[S] - 0.6, 0.05)).solve()
    assert KIDNEY.penalized(huber).solve(solver).objective == pytest.approx(
        atom.objective, abs=2e-4
    )


def test_a_constraint_with_its_own_variable_that_is_met_changes_nothing():
    def near(m):
        u = cp.Variable()
        return [cp.abs(m[S] - 0.5) <= u, u <= 0.1]

    fit = KIDNEY.subject_to(near=near).solve()
    assert fit.mass.equals(KIDNEY.solve().mass)
    assert not fit.duals["near"].any()


def test_an_infinite_limit_alone_costs_nothing():
    fit = KIDNEY.subject_to(a=lambda m: m[S] <= INF, b=lambda m: cp.abs(m[S]) <= INF).solve()
    assert fit.log_likelihood == pytest.approx(FREE)
    assert not fit.activity().active.any()
    assert "holds at no cost" in str(fit.summary())


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: m[S] >= INF, "infinite on the side"),
        (lambda m: m[S] + INF <= 1, "infinite or NaN"),
        (lambda m: m[S] <= cp.Parameter(name="cap"), "parameter cap with no value"),
        (lambda m: m[S] == cp.Variable(boolean=True), "not convex, for its variable"),
        (lambda m: m.labelled(m[BOTH_WELL] <= 1, time=[1, 2]), "must broadcast"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(part, message):
    with pytest.raises(bs.DataError, match=message):
        KIDNEY.subject_to(part).solve()


def test_a_fit_keeps_the_value_that_its_parameter_had():
    floor = cp.Parameter(value=0.59)
    fit = KIDNEY.subject_to(c=lambda m: cp.sqrt(m[S]) >= cp.sqrt(floor)).solve()
    floor.value = 0.1
    assert fit.activity().rhs.item() == pytest.approx(0.59**0.5)
    assert fit.bounds(S) == pytest.approx((0.59, 0.59), abs=1e-6)


def test_rows_come_back_on_their_labels():
    def by_day(m):
        return m.labelled(cp.abs(m[BOTH_WELL] - [0.6, 0.4, 0.2]) <= 0.05, day=[30, 60, 120])

    def by_name(m):
        return {"floor": m[S] >= 0.55, "cap": m[BOTH_WELL[2]] <= 0.9}

    fit = KIDNEY.subject_to(by_day, by_name).solve()
    assert fit.duals["custom"].index.tolist() == [30, 60, 120]
    assert fit.duals["custom"].index.name == "day"
    assert fit.duals["custom2"].index.tolist() == ["floor", "cap"]


def test_the_tail_of_hutson_is_one_cell_of_mass():
    seen = []
    sample = pairs((1, 1, 5, 1), (2, 0, 6, 1), (1, 1, 7, 1))
    bs.Hutson(sample, tail="open").subject_to(lambda m: seen.append(m.cells) or m.mass >= 0).solve()
    assert set(seen[0].right1) == {1, INF}


def test_a_cap_on_the_cells_is_the_same_whatever_else_cuts_them():
    capped = KIDNEY.subject_to(lambda m: m.mass <= 0.03)
    fit = capped.solve()
    far = bs.Survival([600, 700, 800], [600, 700, 800])
    cut = capped.subject_to(far >= np.array([3, 2, 1]) * 1e-9 + 1e-8).solve()
    assert cut.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-5)


def test_bounds_keep_to_a_ball_that_does_not_bind():
    # Anywhere beyond 1 is as likely, so the range is the ball's own.
    free = bs.Campbell(pairs((1, 0, 1, 0)))
    f = bs.Survival([2, -INF], [-INF, 2])
    fit = free.subject_to(lambda m: cp.norm(m[f] - 0.5) <= 0.2).solve()
    assert fit.bounds(f.sum()) == pytest.approx(1 + 0.2 * np.sqrt(2) * np.array([-1, 1]), abs=1e-6)
    assert not fit.is_unique


def test_a_divergence_on_the_colon_trial():
    edges = np.array([-INF, 365, 1095, INF])
    box = bs.Probability((edges[:-1, None], edges[1:, None]), (edges[:-1], edges[1:]))
    q, radius = (
        np.outer([0.15, 0.2, 0.65], [0.15, 0.25, 0.6]),
        cp.Parameter(nonneg=True, value=0.02),
    )
    problem = bs.Campbell(named_sample("colon")).subject_to(
        lambda m: cp.sum(cp.rel_entr(m[box], q)) <= radius
    )
    fit = problem.solve()
    assert fit.log_likelihood == pytest.approx(-4014.43, abs=0.005)
    assert np.ptp(fit.bounds(box[0, 0])) < 1e-4
    radius.value = 0.005
    tighter = problem.solve()
    assert tighter.activity().value.item() == pytest.approx(0.005, abs=1e-7)
    assert tighter.log_likelihood < fit.log_likelihood - 0.015 * fit.duals["custom"]


def test_too_many_cells_under_a_nonlinear_part_are_refused_with_the_cure():
    problem = bs.Campbell(named_sample("colon")).penalized(lambda m: cp.sum_squares(m.mass))
    with pytest.raises(bs.LimitError, match=r"m\[functional\]"):
        problem.solve()


def test_a_constraint_is_judged_where_the_estimate_counts_its_mass():
    # Both regions share one line of the first axis, at 4, but the second reaches to 5.
    sample = bs.Sample.interval_censored([1, 0], [4, 5], [0, 3], [2, 9])
    problem, late = bs.Campbell(sample), bs.Survival(4.5, -INF)
    assert problem.solve().value(late) == pytest.approx(0.5)
    for cap in (
        lambda m: cp.abs(m[late]) <= 0.1,
        lambda m: (m.cells.right1 > 4.5).to_numpy() @ m.mass <= 0.1,
    ):
        assert problem.subject_to(cap).solve().value(late) <= 0.1 + 1e-8


def test_a_fit_with_a_named_function_can_be_pickled():
    fit = pickle.loads(pickle.dumps(KIDNEY.subject_to(epigraph).solve()))
    assert fit.bounds(S) == pytest.approx((0.59, 0.59), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_hinge_that_is_idle_at_the_free_fit_is_not_taken_for_a_wall(solver):
    early = bs.Survival(29, 29)
    flat = KIDNEY.subject_to(lambda m: cp.power(m[S] - 0.8, 4) <= 0.001**4)
    fit = flat.penalized(lambda m: 200 * cp.pos(m[early] - 0.7)).solve(solver)
    twin = KIDNEY.subject_to(S >= 0.799, (early <= 0.7).soft(200)).solve()
    assert fit.objective == pytest.approx(twin.objective, abs=4e-4)
