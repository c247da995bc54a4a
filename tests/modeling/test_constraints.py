"""Constrained optima against the reference values, hand-derived cases and raw CVXPY twins."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

import bivsurv_opt as bs
from tests.material import SOLVERS, named_sample, pairs

INF = np.inf
KIDNEY, GRAFTS = named_sample("kidney"), named_sample("skin_grafts")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "constraint", "optimum", "dual"),
    [
        ("kidney", bs.Survival(30, 30) == 0.6, -121.170071, -18.4666),
        ("diabetic", bs.Survival(24, 24) == 0.4, -681.729334, 125.4596),
        ("kidney", bs.Exchangeable(), -143.177762, None),
        ("skin_grafts", bs.Exchangeable(), -34.001467, None),
        ("diabetic", bs.Exchangeable(), -746.229827, None),
        ("kidney", bs.StochasticOrder(earlier=1), -120.8376, None),
        ("kidney", bs.StochasticOrder(earlier=2), -123.0717, None),
        ("skin_grafts", bs.StochasticOrder(earlier=1), -29.5471, None),
        ("skin_grafts", bs.StochasticOrder(earlier=2), -26.3768, None),
    ],
    ids=str,
)
def test_constrained_optima_match_the_reference(name, constraint, optimum, dual, solver):
    sample = named_sample(name)
    fit = bs.Campbell(sample).subject_to(c=constraint).solve(solver)
    printed = 5e-5 if isinstance(constraint, bs.StochasticOrder) else 5e-7
    assert fit.log_likelihood == pytest.approx(
        optimum, abs=printed + fit.certificate.tol * sample.n
    )
    if dual is not None:
        assert fit.duals["c"] == pytest.approx(dual, rel=1e-5 if solver == "auto" else 1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_exchangeable_pair_needs_a_cell_that_no_box_covers(solver):
    problem = bs.Campbell(pairs((2, 1, 1, 1)))
    assert problem.solve(solver).mass.to_numpy() == pytest.approx(np.array([[2, 2, 1, 1, 1]]))
    fit = problem.subject_to(symmetric=bs.Exchangeable()).solve(solver)
    expected = np.array([[1, 1, 2, 2, 0.5], [2, 2, 1, 1, 0.5]])
    assert fit.mass.to_numpy() == pytest.approx(expected, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(np.log(0.5), abs=1e-5)
    # With p(1,2) − p(2,1) = b, the optimum is log((1 − b)/2), whose slope at 0 is −1.
    assert fit.duals["symmetric"][1, 2] == pytest.approx(-1, abs=1e-4)


def upper_ends(m):
    return m.cells["right1"].to_numpy(), m.cells["right2"].to_numpy()


def mirrored(m):
    first, second = upper_ends(m)
    return m.mass == m.mass[np.lexsort((first, second))]


def survival_gap(m):
    first, second = upper_ends(m)
    times = np.unique(first)[:-1, None]
    return (1.0 * (first > times) - (second > times)) @ m.mass


def on_margins(m, band=0.0):
    rows = []
    for axis, ends in enumerate(upper_ends(m)):
        times = np.unique(ends)[:-1]
        curve = bs.kaplan_meier(KIDNEY.left[axis], KIDNEY.exact[axis]).survival(times)
        survival = (1.0 * (ends > times[:, None])) @ m.mass
        rows += (
            [survival <= curve + band, survival >= curve - band] if band else [survival == curve]
        )
    return rows


TWINS = {
    "survival": (bs.Survival(30, 30) == 0.6, lambda m: m[bs.Survival(30, 30)] == 0.6),
    "cdf": (
        bs.Cdf(30, 30) >= 0.3,
        lambda m: cp.sum(m.mass[(m.cells.right1 <= 30) & (m.cells.right2 <= 30)]) >= 0.3,
    ),
    "exchangeable": (bs.Exchangeable(), mirrored),
    "equal margins": (bs.EqualMargins(), lambda m: survival_gap(m) == 0),
    "stochastic order": (bs.StochasticOrder(2), lambda m: survival_gap(m) >= 0),
    "kaplan-meier": (bs.KaplanMeierMargins(), on_margins),
    "band": (bs.KaplanMeierMargins(band=0.01), lambda m: on_margins(m, 0.01)),
    "known margin": (
        bs.KnownMargin(1, [30, 100], stats.expon(scale=100)),
        lambda m: m[bs.Survival([30, 100], -INF)] == np.exp([-0.3, -1]),
    ),
    "restricted mean": (
        bs.RestrictedMean(152, axis=1) == 60,
        lambda m: np.minimum(upper_ends(m)[0], 152) @ m.mass == 60,
    ),
    "restricted mean of the earlier": (
        bs.RestrictedMean(152) >= 70,
        lambda m: np.minimum(np.minimum(*upper_ends(m)), 152) @ m.mass >= 70,
    ),
    "expectation": (
        bs.Expectation(lambda s, t: s < t) == 0.2,
        lambda m: (1.0 * np.less(*upper_ends(m))) @ m.mass == 0.2,
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_each_built_in_equals_its_raw_twin(name):
    problem = bs.Campbell(GRAFTS if name == "exchangeable" else KIDNEY)
    built_in, raw = (problem.subject_to(c=each).solve() for each in TWINS[name])
    assert built_in.log_likelihood < problem.solve().log_likelihood - 1e-3
    assert raw.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-6)
    assert raw.solver == "auto"


@pytest.mark.parametrize("earlier", [1, 2])
def test_ordered_equals_its_raw_twin(earlier):
    rows = np.array([(1, 1, 2, 1), (1, 0, 3, 1), (4, 1, 2, 0), (2, 0, 2, 0), (5, 1, 6, 1)])
    sample = pairs(*(rows if earlier == 1 else rows[:, [2, 3, 0, 1]]))
    wrong = np.greater if earlier == 1 else np.less
    fit = bs.Campbell(sample).subject_to(c=bs.Ordered(earlier)).solve()
    twin = bs.Campbell(sample).subject_to(c=lambda m: m.mass[wrong(*upper_ends(m))] == 0).solve()
    assert fit.log_likelihood < bs.Campbell(sample).solve().log_likelihood - 0.1
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood, abs=1e-7)
    assert not wrong(fit.mass.right1, fit.mass.right2).any()


@pytest.mark.parametrize("solver", SOLVERS)
def test_positive_dependence_equals_its_raw_twin(solver):
    problem = bs.Campbell(KIDNEY).subject_to(bs.KaplanMeierMargins())
    free = problem.solve()
    s, t = np.unique(free.mass.right1)[:, None], np.unique(free.mass.right2)
    product = free.survival(s, -INF) * free.survival(-INF, t)
    fit = problem.subject_to(c=bs.PositiveQuadrantDependence()).solve(solver)
    twin = problem.subject_to(c=lambda m: m[bs.Survival(s, t)] >= product).solve()
    assert fit.log_likelihood < free.log_likelihood - 0.01
    assert fit.log_likelihood == pytest.approx(
        twin.log_likelihood, abs=1e-6 + 38 * fit.certificate.tol
    )
    assert (fit.survival(s, t) >= product - fit.certificate.tol).all()


def test_a_large_family_of_inequalities_is_added_as_it_is_violated():
    problem = bs.Repaired(named_sample("diabetic"))
    fit = problem.subject_to(c=bs.PositiveQuadrantDependence()).solve()
    activity = fit.activity().query("constraint == 'c'")
    assert len(activity) > 2000
    assert activity.slack.min() >= -1e-8
    assert fit.log_likelihood < problem.solve().log_likelihood


def test_positive_dependence_says_that_it_needs_fixed_margins():
    with pytest.raises(bs.DataError, match="convex only once both margins are fixed"):
        bs.Campbell(KIDNEY).subject_to(bs.PositiveQuadrantDependence()).solve()


@pytest.mark.parametrize(
    "name",
    [
        "hutson_example1",
        "hutson_example2",
        "hutson_example3",
        "skin_grafts",
        "kidney",
        "campbell_systems",
    ],
)
def test_hutson_with_open_tails_is_campbell_with_kaplan_meier_margins(name):
    sample = named_sample(name)
    hutson = bs.Hutson(sample, tail="open").solve()
    campbell = bs.Campbell(sample).subject_to(bs.KaplanMeierMargins()).solve()
    assert campbell.log_likelihood == pytest.approx(hutson.log_likelihood, abs=2e-8 * sample.n)


@dataclass(frozen=True)
class FallingHazardOfEither(bs.Constraint):
    """The earlier of the two times is no likelier in each period than in the one before."""

    period: float

    def rows(self, grid):
        times = np.arange(0, grid.pooled_times().max(), self.period)
        alive = bs.Survival(times, times)
        failing = alive[:-1] - alive[1:]
        return (failing[1:] <= failing[:-1]).labelled(start=times[1:-1])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_users_own_class_works_on_every_solver(solver):
    problem = bs.Campbell(KIDNEY).subject_to(mine=FallingHazardOfEither(30))
    fit, times = problem.solve(solver), np.arange(0, 562, 30)
    assert (np.diff(fit.survival(times, times), 2) >= -2 * fit.certificate.tol).all()
    assert fit.log_likelihood == pytest.approx(problem.solve().log_likelihood, abs=38e-5)
    assert fit.log_likelihood < -120.1
    assert fit.duals["mine"].index.name == "start"
    assert fit.solver == solver


@pytest.mark.parametrize(
    "constraint",
    [
        bs.Survival(31.5, 31.5) <= 0.9,
        bs.RestrictedMean(100) <= 100,
        bs.KaplanMeierMargins(band=0.5),
        lambda m: m.mass <= 0.2,
        lambda m: cp.square(m[bs.Survival(50, 50)]) <= 0.9,
    ],
)
def test_a_constraint_already_met_changes_nothing(constraint):
    fit = bs.Campbell(KIDNEY).subject_to(c=constraint).solve()
    assert fit.mass.equals(bs.Campbell(KIDNEY).solve().mass)
    assert not np.any(fit.duals["c"])
    assert not fit.activity().active.any()


def test_an_order_holds_at_the_times_that_other_constraints_bring():
    fit = (
        bs.Campbell(KIDNEY)
        .subject_to(bs.StochasticOrder(1), late=bs.Survival(-INF, 100.5) == 0.2)
        .solve()
    )
    times = np.arange(0, 600, 0.25)
    assert (fit.survival(times, -INF) <= fit.survival(-INF, times) + 1e-8).all()


def test_exchangeability_combines_with_other_rows():
    level = bs.Survival(20, 40) == 0.6
    fit = bs.Campbell(GRAFTS).subject_to(bs.Exchangeable(), level=level).solve()
    twin = bs.Campbell(GRAFTS).subject_to(mirrored, level=level).solve()
    assert fit.survival([20, 40], [40, 20]) == pytest.approx(0.6, abs=1e-8)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood, abs=1e-6)
    assert fit.duals["level"] == pytest.approx(twin.duals["level"], rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_soft_constraint_gives_way_where_its_dual_reaches_the_weight(solver):
    # Two exact pairs with masses 1 − p and p: the slope of log p + log(1 − p) is −1.5 at p = 2/3.
    problem, level = bs.Campbell(pairs((1, 1, 1, 1), (2, 1, 2, 1))), bs.Survival(1, 1) == 0.8
    fit = problem.subject_to(c=level.soft(1.5)).solve(solver)
    assert fit.survival(1, 1) == pytest.approx(2 / 3, abs=1e-4)
    assert fit.duals["c"] == pytest.approx(-1.5, abs=1e-4)
    assert fit.objective == pytest.approx(np.log(2 / 9) - 1.5 * (0.8 - 2 / 3), abs=2e-5)
    assert problem.subject_to(c=level.soft(10)).solve(solver).survival(1, 1) == pytest.approx(
        0.8, abs=1e-5
    )


@pytest.mark.parametrize(
    "constraint", [bs.Exchangeable(), bs.KaplanMeierMargins(), bs.StochasticOrder(1)], ids=str
)
def test_any_linear_constraint_can_be_soft(constraint):
    problem = bs.Campbell(KIDNEY)
    free, hard = problem.solve(), problem.subject_to(constraint).solve()
    gentle, firm = (problem.subject_to(constraint.soft(weight)).solve() for weight in (0.5, 1000))
    assert hard.objective + 1e-3 < gentle.objective < free.objective - 1e-3
    assert firm.objective == pytest.approx(hard.objective, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_nonlinear_constraint_equals_the_linear_one_that_it_implies(solver):
    fit = (
        bs.Campbell(KIDNEY)
        .subject_to(c=lambda m: cp.sqrt(m[bs.Survival(30, 30)]) >= 0.6**0.5)
        .solve(solver)
    )
    assert fit.log_likelihood == pytest.approx(-121.170071, abs=38e-5)
    assert fit.duals["c"] == pytest.approx(-18.4666 * 2 * 0.6**0.5, rel=1e-2)
    assert fit.solver == solver


def test_a_constraint_with_a_kink_says_what_its_certificate_covers():
    both = bs.Survival([30, 10], [30, 60])
    fit = bs.Campbell(KIDNEY).subject_to(c=lambda m: cp.max(m[both]) <= 0.2).solve()
    twin = bs.Campbell(KIDNEY).subject_to(c=both <= 0.2).solve()
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood, abs=38e-5)
    assert "nonlinear parts" in fit.certificate.covers
    assert fit.certificate.covers in fit.summary()


def test_a_cap_on_every_cell_binds():
    fit = bs.Campbell(KIDNEY).subject_to(cap=lambda m: m.mass <= 0.03).solve()
    assert fit.mass.mass.max() == pytest.approx(0.03, abs=1e-8)
    assert fit.duals["cap"].index.names == ["left1", "right1", "left2", "right2"]


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        (lambda m: cp.square(m[bs.Survival(30, 30)]) >= 0.5, "'bad' is not convex"),
        (lambda m: cp.sum_squares(m.mass) == 0.5, "'bad' is not convex"),
        (lambda m: m.mass, "'bad' returned a"),
        (lambda m: m.typo <= 1, "'bad' raised AttributeError"),
        (bs.Exchangeable, "not a constraint"),
        (bs.Survival(1, 1), "not a constraint"),
        (True, "not a constraint"),
    ],
)
def test_a_faulty_constraint_is_named(constraint, cause):
    with pytest.raises(bs.DataError, match=cause):
        bs.Campbell(KIDNEY).subject_to(bad=constraint).solve()


def test_subject_to_returns_a_new_problem_and_refuses_a_name_twice():
    problem = bs.Hutson(KIDNEY)
    more = problem.subject_to(bs.StochasticOrder(), bs.StochasticOrder(2), bs.Cdf(1, 1) == 0)
    assert list(problem.constraints) == ["margin1", "margin2"]
    assert list(more.constraints)[2:] == ["stochastic_order", "stochastic_order2", "constraint"]
    for name in ("margin1", "total_mass"):
        with pytest.raises(bs.DataError, match="in use"):
            problem.subject_to(**{name: bs.Exchangeable()})


def test_ren_takes_constraints_on_its_own_covariate_values():
    sample = bs.Sample.with_covariate([1, 2, 3, 4], [1, 1, 1, 1], [0, 0, 1, 1])
    fit = bs.Ren(sample).subject_to(share=bs.Cdf(INF, 0.5) == 0.8).solve()
    assert fit.mass.mass.tolist() == pytest.approx([0.4, 0.4, 0.1, 0.1])
    with pytest.raises(bs.DataError, match="compares two lifetimes"):
        bs.Ren(sample).subject_to(bs.Exchangeable()).solve()


@pytest.mark.parametrize(
    "make",
    [
        lambda: bs.KnownMargin(1, [1, 2], [0.2, 0.5]),
        lambda: bs.KnownMargin(0, [1], [0.5]),
        lambda: bs.KnownMargin(1, [1, 2], [0.5]),
        lambda: bs.KaplanMeierMargins(band=-1),
        lambda: bs.StochasticOrder(0),
        lambda: bs.Exchangeable().soft(0),
        lambda: bs.Entropy(-1),
    ],
)
def test_faulty_arguments_are_refused_at_once(make):
    with pytest.raises(bs.DataError):
        make()


def test_a_constraints_time_ties_with_a_censoring_time_that_differs_by_rounding():
    problem = bs.Campbell(pairs((0.3, 0, 1, 1), (0.1, 1, 1, 1)))
    assert problem.solve().bounds(bs.Survival(0.1 + 0.2, 0)) == pytest.approx((0.5, 0.5))
    fit = problem.subject_to(bs.Survival(0.1 + 0.2, 0) == 0.2).solve()
    assert fit.log_likelihood == pytest.approx(np.log(0.2 * 0.8))
