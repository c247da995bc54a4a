"""The spline copula, against a dense twin that shares no code with it."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival
from tests.material import SOLVERS, intervals, named_sample, pairs

KIDNEY, EYES = named_sample("kidney"), named_sample("diabetic")
LEVEL = bs.Survival(30, 30)


def _cumulative(size, tail):
    """Each spline's distribution function on the ranks, and the mixture that is uniform."""
    tail = tail if tail * size > 1 else 0
    count = size - bool(tail)
    degree = min(count - 1, 2)
    knots = np.r_[[0] * degree, np.linspace(0, 1 - tail, count - degree + 1), [1 - tail] * degree]
    integrals = BSpline(knots, np.eye(count), degree).antiderivative()
    areas = integrals(1 - tail)

    def cdf(ranks):
        values = integrals(np.minimum(ranks, 1 - tail)) / areas
        return np.column_stack([values, np.maximum(ranks - 1 + tail, 0) / tail]) if tail else values

    return cdf, np.append(areas, tail)[:size]


def _twin(sample, size):
    """The log-likelihood, the masses and the rows of the whole program, and S at a point."""
    margins, factors, axes = bs.Hutson(sample, tail="open").model.margins, [], []
    for axis in (0, 1):
        margin, is_closed = margins(axis), sample.exact[axis] | (sample.closed == "both")
        cdf, areas = _cumulative(size, margin.mass[np.isinf(margin.times)].sum())
        before = margin.times <= (sample.left[axis] - 1e-9 * is_closed)[:, None]
        through = margin.times <= sample.right[axis][:, None]
        factors.append(cdf(through @ margin.mass) - cdf(before @ margin.mass))
        axes.append((margin, cdf, areas))
    mass = cp.Variable((size, size), nonneg=True)
    first, second = (each / each.max(axis=1, keepdims=True) for each in factors)
    scale = sample.weights @ np.log(factors[0].max(axis=1) * factors[1].max(axis=1))
    likelihood = sample.weights @ cp.log(cp.sum(cp.multiply(first @ mass, second), axis=1)) + scale
    rows = [cp.sum(mass, axis=1) == axes[0][2], cp.sum(mass, axis=0)[:-1] == axes[1][2][:-1]]

    def survival(*at):
        a, b = (1 - f(1 - m.survival([t]))[0] for (m, f, _), t in zip(axes, at, strict=True))
        return a @ mass @ b

    return likelihood, rows, survival


@pytest.mark.parametrize(
    ("name", "size"), [("kidney", 2), ("kidney", 7), ("diabetic", 5), ("interval 80", 9)]
)
def test_the_optimum_is_that_of_the_dense_program(name, size):
    sample = named_sample(name)
    likelihood, rows, survival = _twin(sample, size)
    best = cp.Problem(cp.Maximize(likelihood), rows).solve("CLARABEL")
    fit, at = bs.Sieve(sample, size).solve(), np.median(sample.left, axis=1)
    assert fit.log_likelihood == pytest.approx(best, abs=1e-4)
    assert fit.survival(*at) == pytest.approx(survival(*at).value, abs=1e-4)


def test_a_margins_duals_are_the_gains_from_moving_mass_from_the_last_spline():
    likelihood, rows, _ = _twin(EYES, 5)
    cp.Problem(cp.Maximize(likelihood), rows).solve("CLARABEL")
    fit = bs.Sieve(EYES, 5).solve()
    shifted = rows[0].dual_value - rows[0].dual_value[-1]
    assert fit.duals["margin1"].to_numpy() == pytest.approx(shifted, abs=0.02)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gives_the_dense_programs_dual(solver):
    likelihood, rows, survival = _twin(KIDNEY, 6)
    level = survival(30, 30) == 0.5
    best = cp.Problem(cp.Maximize(likelihood), [*rows, level]).solve("CLARABEL")
    fit = bs.Sieve(KIDNEY, 6).subject_to(level=LEVEL == 0.5).solve(solver)
    assert fit.log_likelihood == pytest.approx(best, abs=1e-3)
    assert fit.duals["level"] == pytest.approx(level.dual_value, rel=1e-2)
    assert fit.bounds(LEVEL) == pytest.approx((0.5, 0.5), abs=1e-5)


def test_two_linear_splines_on_two_concordant_pairs_by_hand():
    # The densities 2(1 − u) and 2u give the lower half 3/4 and 1/4. With half the mass on each of
    # the two concordant cells, each pair has probability (9/16 + 1/16)/2.
    fit = bs.Sieve(pairs((1, 1, 1, 1), (2, 1, 2, 1)), 2).solve()
    assert fit.mass["mass"].tolist() == pytest.approx([5 / 16, 3 / 16, 3 / 16, 5 / 16])
    assert fit.log_likelihood == pytest.approx(2 * np.log(5 / 16))


def test_one_spline_is_independence():
    fit = bs.Sieve(KIDNEY, 1).solve()
    assert fit.survival(30, 60) == pytest.approx(fit.survival(30, 0) * fit.survival(0, 60))


ROWS = st.tuples(*[st.integers(0, 6), st.booleans()] * 2, st.integers(1, 3))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(ROWS, min_size=1, max_size=12), st.sampled_from([None, 3, 5, 14]))
@pytest.mark.filterwarnings("ignore::bivsurv_opt.BivsurvWarning")
def test_margins_are_kaplan_meiers_and_weights_are_copies_in_any_order(rows, size):
    *columns, weights = map(np.array, zip(*rows, strict=True))
    fit = bs.Sieve(bs.Sample.right_censored(*columns, weights), size).solve()
    copies = bs.Sample.right_censored(*(np.repeat(each, weights)[::-1] for each in columns))
    other, times = bs.Sieve(copies, size).solve(), np.arange(-1.0, 8)
    for axis in (0, 1):
        alone = bs.kaplan_meier(copies.left[axis], copies.exact[axis])
        assert fit.margin(axis + 1).survival(times) == pytest.approx(
            alone.survival(times), abs=1e-7
        )
    assert other.problem.size == fit.problem.size
    assert other.survival(times[:, None], times) == pytest.approx(
        fit.survival(times[:, None], times), abs=1e-7
    )
    assert fit.negative_mass == 0


def test_closed_intervals_that_touch_share_their_end():
    rows = [(0, 1, 0, 1), (1, 2, 1, 2)]
    assert bs.Sieve(intervals(*rows, closed="both"), 4).solve().log_likelihood == pytest.approx(0)
    assert bs.Sieve(intervals(*rows), 4).solve().log_likelihood < -2 * np.log(2) + 1e-6


def test_more_splines_than_times_leave_the_masses_open_but_not_the_estimate():
    fit = bs.Sieve(named_sample("skin_grafts"), 26).solve()
    level = bs.Survival(20, 20)
    lowest, highest = fit.bounds(level)
    assert not fit.warnings
    assert lowest <= fit.value(level) <= highest < lowest + 0.01


def test_the_size_grows_with_the_dependence_and_is_reported():
    weak, strong = (
        bs.Sieve(bs.read(simulate("continuous", 400, 0, family))).solve()
        for family in ("independent", "strong")
    )
    assert weak.problem.size < 6 <= strong.problem.size
    assert f"K = {strong.problem.size} on each axis, chosen" in strong.summary()
    assert "this K, with the margins fixed" in strong.summary()


def test_a_large_sample_is_accurate_and_lists_no_pairs_of_times(tmp_path):
    fit = bs.Sieve(bs.read(simulate("continuous", 40_000))).solve()
    times = np.linspace(0.1, 1.6, 6)
    truth = true_survival(times[:, None], times)
    assert fit.survival(times[:, None], times) == pytest.approx(truth, abs=0.008)
    assert (bs.kendall_tau(fit), bs.precedence(fit)) == pytest.approx((0.5, 0.5), abs=0.012)
    assert bs.cross_ratio(fit, (0, 1), (0, 1)) == pytest.approx(3, abs=0.15)
    assert fit.smooth().survival(1, 1) == pytest.approx(true_survival(1, 1), abs=0.02)
    assert fit.bounds(bs.Survival(1, 1)) == pytest.approx([fit.survival(1, 1)] * 2, abs=1e-7)
    bs.plot.mass(fit)
    fit.save(tmp_path / "a.fit")
    assert bs.verify(tmp_path / "a.fit").holds
    with pytest.raises(bs.LimitError, match="survival, value or draw"):
        _ = fit.mass
    with pytest.raises(bs.LimitError, match="PositiveQuadrantDependence"):
        fit.problem.subject_to(bs.PositiveQuadrantDependence())


def test_positive_quadrant_dependence_holds_at_every_pair_of_times():
    problem = bs.Sieve(bs.read(simulate("continuous", 150, 0, "crossed")), 6)
    fit = problem.subject_to(bs.PositiveQuadrantDependence()).solve()
    table = fit.distribution.tabulated()
    assert (table - np.outer(table[:, 0], table[0])).min() > -1e-7
    assert fit.log_likelihood < problem.solve().log_likelihood - 0.1


def test_a_family_on_the_margins_holds_already_or_conflicts_with_them():
    problem = bs.Sieve(EYES, 4)
    assert not problem.subject_to(order=bs.StochasticOrder(2)).solve().duals["order"].any()
    with pytest.raises(bs.InfeasibleError, match="margins alone") as caught:
        problem.subject_to(order=bs.StochasticOrder(1)).solve()
    assert (caught.value.constraints, caught.value.rows) == (("margin1", "margin2", "order"), ())


def test_constraints_that_need_more_splines_than_were_chosen_get_them_with_a_warning():
    near_its_limit = bs.Survival(30, 30) == bs.Sieve(KIDNEY, 1).solve().survival(30, 0) - 0.03
    with pytest.warns(bs.BivsurvWarning, match="size=8"):
        fit = bs.Sieve(KIDNEY).subject_to(near_its_limit).solve()
    assert (fit.status, fit.problem.size, len(fit.warnings)) == ("optimal", 8, 1)


@pytest.mark.parametrize("part", [bs.Exchangeable(), bs.Exchangeable().soft(1), bs.Ordered()])
def test_a_family_that_splines_cannot_meet_is_refused_by_name(part):
    with pytest.raises(bs.DataError, match=repr(part)[:7]):
        bs.Sieve(KIDNEY).subject_to(own=part)


@pytest.mark.parametrize("size", [0, -1, 49, 2.5, "4", True])
def test_a_bad_size_is_refused(size):
    with pytest.raises(bs.DataError, match="whole number of splines"):
        bs.Sieve(KIDNEY, size)


def test_replicates_are_small_and_answer_as_their_fits_do():
    def tau(estimate):
        return bs.kendall_tau(estimate)

    draws = bs.bootstrap(bs.Sieve(EYES, 4), None, 3, 0, statistics=tau)
    assert draws.values(bs.kendall_tau) == pytest.approx(draws.values(tau))
    assert draws.estimate.distribution.compact()[1] < 40 * len(EYES)


def test_resamples_keep_the_chosen_size_unless_they_are_given_one():
    def size(fit):
        return fit.problem.size

    draws = bs.bootstrap(bs.Sieve, EYES, 3, 0, statistics=size)
    assert draws.values(size).tolist() == [size(draws.estimate)] * 3
    given = bs.bootstrap(lambda s: bs.Sieve(s, None if s is EYES else 7), EYES, 2, statistics=size)
    assert given.values(size).tolist() == [7, 7]


def test_the_cross_check_expects_its_margins_but_not_the_empirical_distribution():
    table = bs.cross_check(bs.Sieve(pairs(*[(k, 1, k % 3, 1) for k in range(9)])).solve())
    assert table["holds"].all()
    assert "the fit's margins" in table.loc["dabrowska", "identities"]


def test_a_saved_fit_opens_with_its_chosen_size(tmp_path):
    fit = bs.Sieve(named_sample("interval 60")).subject_to(bs.Survival(1, 1) >= 0.3).solve()
    fit.save(tmp_path / "a.fit")
    loaded = bs.load(tmp_path / "a.fit")
    assert loaded.summary() == fit.summary()
    assert loaded.mass.equals(fit.mass)
    assert bs.verify(tmp_path / "a.fit").holds


@pytest.mark.parametrize("size", [None, 16, 32])
def test_weights_that_span_four_orders_are_certified(size):
    table = simulate("continuous", 200).assign(weight=np.logspace(-2, 2, 200))
    fit = bs.Sieve(bs.read(table), size).solve()
    other = bs.Sieve(fit.sample, fit.problem.size).solve("clarabel")
    assert fit.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-2)


def test_a_weight_that_rounds_to_nothing_is_refused():
    sample = bs.Sample.right_censored([1, 2, 3], [1] * 3, [2, 3, 1], [1] * 3, [1, 1e-20, 1])
    with pytest.raises(bs.DataError, match="negligible weight"):
        bs.Sieve(sample, 3).solve()


def test_an_observations_multiplier_is_its_weight_over_its_probability():
    fit = bs.Sieve(pairs((1, 1, 1, 1), (2, 1, 2, 1)), 2).solve()
    assert fit.duals["observations"].tolist() == pytest.approx([16 / 5] * 2)


def test_a_conflict_that_no_size_mends_names_the_chosen_one():
    with pytest.raises(bs.InfeasibleError, match="sieve of size"):
        bs.Sieve(KIDNEY).subject_to(LEVEL == 0.9).solve()


def test_a_family_on_the_margins_is_judged_in_each_group():
    first, second, group = [1, 2, 3, 6, 7, 8], [2, 3, 4, 5, 6, 7], list("aaabbb")
    sample = bs.Sample.right_censored(first, [1] * 6, second, [1] * 6, group=group)
    with pytest.raises(bs.InfeasibleError, match="margins alone") as caught:
        bs.Sieve(sample).subject_to(bs.StochasticOrder(1)).solve()
    assert "'b'" in str(caught.value)
