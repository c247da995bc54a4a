"""Estimators on grouped samples: apart where nothing joins the groups, and else in one program."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from problems.trial_simulation import simulate_trial
from tests.material import CONIC, named_sample, with_groups

ONSET = bs.datasets.load_diabetic_onset()
KIDNEY = with_groups(named_sample("kidney"), "ABC", sizes=[18, 13, 7])
TRIAL = with_groups(bs.read(simulate_trial(90, seed=1)), "ABC")
EXTENT = with_groups(bs.datasets.load_colon_extent().reweighted(np.arange(929) < 90), "ABC")
TIMES = np.array([-inf, 0.3, 1, 2, 10, 30, 100, 1000])
F = bs.Survival(30, 30)


class Capped(bs.Problem):
    """A user's own design, with a raw constraint."""

    method = "capped_in_groups"

    def design(self):
        return bs.Design(constraints={"cap": lambda m: m[bs.Survival(100, -inf)] <= 0.2})


@dataclass(frozen=True)
class Falling(bs.Constraint):
    def rows(self, grid):
        times = np.unique(grid.sample.left[0])[::3]
        return (bs.Survival(times, -inf) <= np.exp(-times / 150)).labelled(time=times)


ESTIMATORS = {
    "campbell": (bs.Campbell(KIDNEY), F),
    "intervals": (bs.Campbell(KIDNEY.coarsen(20)), F),
    "hutson": (bs.Hutson(KIDNEY, tail="open"), F),
    "turnbull": (bs.Hutson(KIDNEY.coarsen(20)), F),
    "repaired": (bs.Repaired(KIDNEY), F),
    "sieve": (bs.Sieve(KIDNEY, 4), F),
    "illness_death": (bs.IllnessDeath(TRIAL), bs.Survival(0.3, 1)),
    "ren": (bs.Ren(EXTENT), bs.Survival(1000, -inf)),
    "own": (Capped(KIDNEY), F),
}
IN_EACH = {
    "exchangeable": lambda p: p.subject_to(c=bs.Exchangeable()),
    "order": lambda p: p.subject_to(c=bs.StochasticOrder(1)),
    "soft": lambda p: p.subject_to(c=bs.KnownMargin(1, [30], [0.9]).soft(2)),
    "margins": lambda p: p.subject_to(c=bs.KaplanMeierMargins(1)),
    "own class": lambda p: p.subject_to(c=Falling()),
    "entropy": lambda p: p.penalized(bs.Entropy(0.7)),
    "roughness": lambda p: p.penalized(bs.Roughness(50)),
}
IDLE = F.within("A") + F.within("B") + F.within("C") <= 4  # joins the groups, and never binds


def surface(estimate):
    return estimate.survival(TIMES[:, None], TIMES)


def alone(problem):
    return {g: problem.with_sample(problem.sample.within(g)).solve() for g in problem.sample.groups}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_group_equals_its_separate_fit_whether_or_not_they_share_a_program(name):
    problem = ESTIMATORS[name][0]
    fit, joined, parts = problem.solve(), problem.subject_to(IDLE).solve(), alone(problem)
    assert fit.groups == ("A", "B", "C")
    for label, part in parts.items():
        pd.testing.assert_frame_equal(fit[label].mass, part.mass)
        assert fit[label].certificate == part.certificate
        assert_allclose(surface(joined[label]), surface(part), atol=1e-5)
        assert joined[label].log_likelihood == pytest.approx(part.log_likelihood, abs=1e-5)
    pooled = sum(surface(part) * part.sample.n / problem.sample.n for part in parts.values())
    assert_allclose(surface(fit), pooled, atol=1e-12)
    assert fit.log_likelihood == pytest.approx(sum(p.log_likelihood for p in parts.values()))
    assert fit.mass.groupby("group")["mass"].sum().tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("name", IN_EACH)
def test_a_family_or_a_penalty_holds_in_each_group(name):
    problem = IN_EACH[name](bs.Campbell(KIDNEY))
    parts = alone(problem)
    for fit in (problem.solve(), problem.subject_to(IDLE).solve()):
        assert fit.objective == pytest.approx(sum(p.objective for p in parts.values()), abs=1e-4)
        for label, part in parts.items():
            assert fit[label].log_likelihood == pytest.approx(part.log_likelihood, abs=1e-3)
            if name in ("soft", "exchangeable", "entropy"):
                level = part.duals["total_mass"]
                assert fit.duals["total_mass"][label] == pytest.approx(level, abs=1e-4)
            if name in ("soft", "exchangeable"):
                pd.testing.assert_series_equal(fit.duals["c"][label], part.duals["c"], atol=1e-4)


def test_equal_values_in_two_groups_match_the_profile_of_separate_fits():
    f, problem = bs.Survival(-inf, 48), bs.Campbell(ONSET)
    free = problem.solve()
    assert free.log_likelihood == pytest.approx(-590.928249, abs=1e-6)
    assert [free[g].value(f) for g in free.groups] == pytest.approx([0.409782, 0.534579], abs=1e-6)
    fit = problem.subject_to(same=f.within("adult") - f.within("juvenile") == 0).solve()
    assert fit.log_likelihood == pytest.approx(-591.556250, abs=1e-6)
    assert [fit[g].value(f) for g in fit.groups] == pytest.approx([0.457260] * 2, abs=1e-6)
    assert fit.duals["same"] == pytest.approx(-14.5351, abs=1e-4)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_joined_fit_costs_what_its_groups_values_cost_apart_and_its_dual_is_theirs(name):
    problem, f = ESTIMATORS[name]
    gap = f.within("A") - f.within("B")
    free = problem.solve()
    target = free.value(gap) + (-0.004 if name in ("hutson", "turnbull") else 0.01)
    fit = problem.subject_to(gap=gap == target).solve()
    assert fit.value(gap) == pytest.approx(target, abs=1e-8)
    assert fit["C"].certificate == free["C"].certificate
    for label in "AB":
        part = problem.within(label).subject_to(at=f == fit[label].value(f)).solve()
        assert fit[label].log_likelihood == pytest.approx(part.log_likelihood, abs=1e-5)
    if name in ("campbell", "illness_death", "ren"):
        assert fit.duals["gap"] == pytest.approx(-part.duals["at"], abs=1e-3)


GRID = np.r_[1:6, np.arange(1, 5) + 1e-9]  # a censored lifetime may end just after its censoring


def dense_optimum(sample, constraints):
    """The same program on the whole grid of 1 to 5, written out for CVXPY."""
    grid, mass, objective = GRID, {}, 0
    for label in sample.groups:
        rows, mass[label] = sample.within(label), cp.Variable((9, 9), nonneg=True)
        for left, exact in zip(rows.left.T, rows.exact.T, strict=True):
            s, t = (grid == at if e else grid > at for at, e in zip(left, exact, strict=True))
            objective += cp.log(1.0 * s @ mass[label] @ (1.0 * t))
    held = [*constraints(mass), *(cp.sum(each) == 1 for each in mass.values())]
    return cp.Problem(cp.Maximize(objective), held).solve("CLARABEL")


def beyond(mass, s, t):
    return 1.0 * (s < GRID) @ mass @ (1.0 * (t < GRID))


G = bs.Survival(2, 1)
MEAN = bs.RestrictedMean(5, axis=1)
TWINS = {
    "order": (
        bs.GroupOrder("A", "B", axis=2),
        lambda p: [beyond(p["A"], 0, t) <= beyond(p["B"], 0, t) for t in range(1, 5)],
    ),
    "both orders": (
        bs.GroupOrder("B", "A"),
        lambda p: [
            beyond(p["B"], *at) <= beyond(p["A"], *at)
            for t in range(1, 5)
            for at in ((0, t), (t, 0))
        ],
    ),
    "ratio": (
        G.within("A") / G.within("B") == 2,
        lambda p: [beyond(p["A"], 2, 1) == 2 * beyond(p["B"], 2, 1)],
    ),
    "conditional": (
        (G / bs.Survival(2, 0)).within("B") <= 0.3,
        lambda p: [beyond(p["B"], 2, 1) <= 0.3 * beyond(p["B"], 2, 0)],
    ),
    "pooled": (
        G == 0.2,
        lambda p: [(14 * beyond(p["A"], 2, 1) + 10 * beyond(p["B"], 2, 1)) / 24 == 0.2],
    ),
    "mean": (
        MEAN.within("A") >= MEAN + 0.5,
        lambda p: [cp.sum(GRID @ (p["A"] - p["B"])) * 10 / 24 >= 0.5],
    ),
    "quantile": (
        bs.Quantile(0.8, 1).within("A") <= 2,
        lambda p: [beyond(p["A"], 2, 0) <= 0.2],
    ),
    "raw": (
        lambda m: cp.square(m[G.within("A")]) + cp.square(m[G.within("B")]) <= 0.1,
        lambda p: [cp.square(beyond(p["A"], 2, 1)) + cp.square(beyond(p["B"], 2, 1)) <= 0.1],
    ),
    "cells": (
        lambda m: cp.sum(m.mass[np.flatnonzero(m.cells.eval("group == 'B' & right1 > 2"))]) == 0.3,
        lambda p: [beyond(p["B"], 2, 0) == 0.3],
    ),
}


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_constraint_between_groups_equals_its_dense_twin(name, seed):
    random = np.random.default_rng(seed)
    times, events = random.integers(1, 5, (2, 24)), random.random((2, 24)) < 0.7
    labels = random.permutation(np.repeat(["A", "B"], [14, 10]))
    sample = bs.Sample.right_censored(times[0], events[0], times[1], events[1], group=labels)
    ours, twin = TWINS[name]
    fit = bs.Campbell(sample).subject_to(ours).solve()
    assert fit.log_likelihood == pytest.approx(dense_optimum(sample, twin), abs=3e-4)


@pytest.mark.parametrize("solver", CONIC)
def test_every_solver_gives_the_same_joined_fit(solver):
    problem = bs.Campbell(KIDNEY).subject_to(gap=F.within("A") - F.within("C") == 0.3)
    ours, theirs = problem.solve(), problem.solve(solver)
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=4e-4)
    assert theirs.duals["gap"] == pytest.approx(ours.duals["gap"], rel=0.02)


def test_the_written_out_program_has_the_fits_objective():
    problem = bs.Campbell(KIDNEY).subject_to(F.within("A") == F.within("C"))
    for each in (problem, problem.penalized(bs.Entropy(0.5))):
        assert each.to_cvxpy().solve("CLARABEL") == pytest.approx(each.solve().objective, abs=1e-4)


@pytest.mark.parametrize(
    "problem",
    [
        bs.Campbell(KIDNEY),
        bs.Campbell(KIDNEY).subject_to(bs.Exchangeable()),
        bs.IllnessDeath(TRIAL),
    ],
)
def test_a_chain_of_orders_holds_at_every_time(problem):
    chain = problem.subject_to(bs.GroupOrder("B", "A", axis=2), bs.GroupOrder("A", "C", axis=2))
    fit = chain.solve()
    times = fit.distribution.cuts[1]
    b, a, c = (fit[label].survival(-inf, times) for label in "BAC")
    assert fit.log_likelihood < problem.solve().log_likelihood - 0.01
    assert (b <= a + 1e-8).all() and (a <= c + 1e-8).all()


def test_the_range_of_a_difference_adds_the_groups_ranges_until_a_constraint_narrows_it():
    f, problem = bs.Survival(149, 154), bs.Campbell(KIDNEY)
    fit, gap = problem.solve(), f.within("A") - f.within("B")
    (a_low, a_high), (b_low, b_high) = (fit[label].bounds(f) for label in "AB")
    low, high = a_low - b_high, a_high - b_low
    assert high - low > 0.01
    assert fit.bounds(gap) == pytest.approx((low, high), abs=1e-7)
    narrowed = problem.subject_to(gap <= (low + high) / 2).solve()
    assert narrowed.bounds(gap) == pytest.approx((low, (low + high) / 2), abs=1e-6)
    ratio = f.within("A") / (f.within("B") + 1)
    assert fit.bounds(ratio) == pytest.approx(
        (a_low / (b_high + 1), a_high / (b_low + 1)), abs=1e-6
    )
    median = bs.Quantile(0.5, 2)
    assert fit.bounds(median.within("B")) == fit["B"].bounds(median)


def test_a_sweep_gives_the_slope_in_a_difference_and_in_a_penalty():
    problem = bs.Campbell(KIDNEY).subject_to(gap=F.within("A") - F.within("B") == 0.3)
    for swept, name in ((problem, "gap"), (problem.penalized(e=bs.Entropy(1)), "e")):
        table = bs.sweep(swept, name, [0.299, 0.3, 0.301])
        slope = (table["objective"].iloc[2] - table["objective"].iloc[0]) / 0.002
        assert table["dual"].iloc[1] == pytest.approx(slope, rel=1e-3)


def test_a_rank_correlation_is_held_within_a_group_or_pooled():
    for rho in (bs.SpearmanRho().within("A"), bs.SpearmanRho()):
        fit = bs.Repaired(KIDNEY).subject_to(rho == 0.45).solve()
        assert bs.spearman_rho(fit["A"] if rho.group else fit) == pytest.approx(0.45, abs=1e-6)


def test_rows_keep_their_multipliers_and_cells_their_groups():
    fit, parts = bs.Campbell(KIDNEY).subject_to(IDLE).solve(), alone(bs.Campbell(KIDNEY))
    expected = pd.concat([part.duals["observations"] for part in parts.values()]).sort_index()
    pd.testing.assert_series_equal(fit.duals["observations"], expected, atol=1e-5)
    costs = fit.duals["reduced_cost"]["B"]
    pd.testing.assert_series_equal(costs, parts["B"].duals["reduced_cost"], atol=1e-5)


@pytest.mark.parametrize(
    "estimator", [bs.Campbell, bs.Hutson, bs.Repaired, bs.Sieve, bs.IllnessDeath]
)
def test_a_group_with_no_event_is_estimated_and_named(estimator):
    columns = [1, 2, 3, 4, 5], [1, 1, 0, 0, 0], [2, 4, 3, 4, 5], [1, 0, 0, 0, 0]
    problem = estimator(bs.Sample.right_censored(*columns, group=list("aaabb")))
    with pytest.warns(bs.BivsurvWarning, match="In group 'b': No event"):
        fit = problem.solve()
    joined = problem.subject_to(bs.GroupOrder("a", "b", axis=1)).solve()
    assert [each["b"].survival(3, 3) for each in (fit, joined)] == pytest.approx([1, 1])


def test_a_conflict_names_its_constraint_and_an_unknown_group_lists_the_known():
    order = bs.GroupOrder("juvenile", "adult", axis=2)
    for problem in (bs.Hutson(ONSET), bs.Sieve(ONSET, 3)):
        with pytest.raises(bs.InfeasibleError, match="'order'"):
            problem.subject_to(order=order).solve()
    with pytest.raises(bs.DataError, match=r"no group 'D'\. The groups are 'A', 'B', 'C'"):
        bs.Campbell(KIDNEY).subject_to(F.within("D") == 0.5).solve()
    for constraint in (F.within("A") == 0.5, order, lambda m: m[F.within("A")] <= 0.5):
        with pytest.raises(bs.DataError, match="have no groups"):
            bs.Campbell(named_sample("kidney")).subject_to(constraint).solve()
    with pytest.raises(bs.DataError, match="already"):
        F.within("A").within("B")


def test_an_unfinished_group_leaves_the_fit_uncertified():
    with pytest.raises(bs.ConvergenceError) as caught:
        bs.Repaired(ONSET).solve(time_limit=0)
    assert caught.value.best.status == "uncertified"


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_closed_form_is_that_of_each_group(name):
    sample = EXTENT if name.startswith("ren") else TRIAL if name == "aalen_johansen" else KIDNEY
    if name == "lin_ying":
        sample = with_groups(bs.datasets.load_diabetic(), "ABC")
    if name == "reduced_sample":
        sample = with_groups(named_sample("campbell_systems"), "ABC")
    estimate = CLOSED_FORMS[name](sample)
    for label in estimate.groups:
        part = CLOSED_FORMS[name](sample.within(label))
        assert_allclose(surface(estimate[label]), surface(part))
        assert estimate.value(F.within(label)) == pytest.approx(part.value(F))
    assert "Survival in C" in estimate.summary()


def test_the_nearest_distribution_and_the_states_are_those_of_each_group():
    proper = bs.nearest_distribution(bs.dabrowska(KIDNEY))
    assert_allclose(
        surface(proper["A"]), surface(bs.nearest_distribution(bs.dabrowska(KIDNEY.within("A"))))
    )
    fit = bs.IllnessDeath(TRIAL).solve()
    assert_allclose(fit.states([1, 2]), sum(fit[label].states([1, 2]) for label in "ABC") / 3)


def test_an_order_at_too_many_times_of_death_is_refused():
    trial = with_groups(bs.read(simulate_trial(60_000)), "AB")
    with pytest.raises(bs.LimitError, match="chosen times"):
        bs.IllnessDeath(trial).subject_to(bs.GroupOrder("A", "B", axis=2)).solve()
