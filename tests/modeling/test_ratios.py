import numpy as np
import pytest
from numpy import inf
from scipy.optimize import brentq
from scipy.special import xlogy
from scipy.stats import chi2

import bivsurv_opt as bs
from tests.material import SOLVERS, intervals, pairs

KIDNEY = bs.Campbell(bs.datasets.load_kidney())
BOTH, EARLY = bs.Probability((-inf, 30), (30, inf)), bs.Probability((-inf, 30))
LATER = BOTH / EARLY
# Of the ten pairs with an early first time, three have a late second one.
TABLE = bs.Campbell(pairs(*[(1, 1, 50, 1)] * 3, *[(1, 1, 2, 1)] * 7, *[(50, 1, 50, 1)] * 5))


def binomial(r):
    return xlogy(3, r) + xlogy(7, 1 - r)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_conditional_probability_costs_what_a_binomial_does(solver):
    fit = TABLE.subject_to(risk=LATER == 0.5).solve(solver)
    cost = fit.log_likelihood - TABLE.solve().log_likelihood
    assert cost == pytest.approx(binomial(0.5) - binomial(0.3), abs=1e-3)
    assert fit.duals["risk"] == pytest.approx(3 / 0.5 - 7 / 0.5, abs=0.05)
    assert fit.activity().loc[0, ["value", "rhs"]].tolist() == pytest.approx([0.5, 0.5], abs=1e-4)


def test_a_sweep_moves_the_stated_number_and_its_dual_is_the_slope():
    table = bs.sweep(KIDNEY.subject_to(risk=LATER <= 0.9), "risk", [0.199, 0.2, 0.201, 0.95])
    assert table.objective[0.2] == pytest.approx(KIDNEY.subject_to(LATER <= 0.2).solve().objective)
    slope = (table.objective[0.201] - table.objective[0.199]) / 0.002
    assert table.dual.tolist()[1::2] == pytest.approx([slope, 0], rel=1e-3)


def test_an_array_of_hazards_has_a_slope_for_each():
    alive = bs.Survival([0, 30, 120, 200], -inf)
    hazard, caps = -np.diff(alive) / alive[:-1], np.array([0.2, 0.9, 0.3])
    fit = KIDNEY.subject_to(cap=hazard <= caps).solve()
    assert fit.duals["cap"].index.tolist() == [30, 120, 200]
    assert fit.value(hazard)[::2] == pytest.approx(caps[::2])
    for k, step in enumerate(1e-4 * np.eye(3)):
        up, down = (KIDNEY.subject_to(hazard <= caps + s).solve().objective for s in (step, -step))
        assert fit.duals["cap"].iloc[k] == pytest.approx((up - down) / 2e-4, abs=0.01)


def test_a_soft_ratio_is_priced_as_it_is_multiplied_out():
    problem = KIDNEY.subject_to(risk=(LATER == 0.1).soft(10))
    fit, twin = problem.solve(), KIDNEY.subject_to((BOTH - 0.1 * EARLY == 0).soft(10)).solve()
    assert fit.objective == pytest.approx(twin.objective)
    objective = bs.sweep(problem, "risk", [0.099, 0.101]).objective
    assert fit.duals["risk"] == pytest.approx(objective.diff().iloc[1] / 0.002, rel=1e-3)


def test_arithmetic_on_ratios_is_that_of_their_values():
    fit, r = TABLE.solve(), 0.3
    for ratio, value in [
        (1 - LATER, 1 - r),
        (np.array([1, 2]) * LATER / 4 - 1, [r / 4 - 1, r / 2 - 1]),
        (LATER / (1 - LATER), r / (1 - r)),
        (2 / LATER, 2 / r),
        (1 / EARLY, 1.5),
        (LATER + LATER, 2 * r),
    ]:
        assert fit.value(ratio) == pytest.approx(value)


def test_the_interval_and_standard_error_are_the_binomials():
    fit = TABLE.solve()

    def excess(r):
        return 2 * (binomial(0.3) - binomial(r)) - chi2.ppf(0.95, 1)

    ends = np.array([brentq(excess, 1e-6, 0.3), brentq(excess, 0.3, 1 - 1e-6)])
    assert bs.likelihood_ratio_interval(fit, LATER) == pytest.approx(ends, abs=1e-5)
    assert bs.likelihood_ratio_interval(fit, -BOTH / -EARLY) == pytest.approx(ends, abs=1e-5)
    odds = bs.likelihood_ratio_interval(fit, LATER / (1 - LATER))
    assert odds == pytest.approx(ends / (1 - ends), rel=1e-4)
    assert bs.standard_error(fit, LATER) == pytest.approx(np.sqrt(0.3 * 0.7 / 10))


def test_an_interval_ends_where_another_constraint_ends_the_range():
    fit = TABLE.subject_to(LATER <= 0.4).solve()
    assert bs.likelihood_ratio_interval(fit, LATER)[1] == pytest.approx(0.4, abs=1e-6)


def test_an_interval_is_endless_where_the_denominator_can_vanish():
    fit = bs.Campbell(intervals(*[(0, 1, 0, 1)] * 4, (0, 1, 1, 2), (0, 2, 1, 2))).solve()
    rare = bs.Survival(1, -inf)
    assert bs.likelihood_ratio_interval(fit, bs.Cdf(1, 1) / rare)[1] == inf
    assert bs.likelihood_ratio_interval(fit, bs.Survival(1, 1.5) / rare) == (0, 1)
    difference = bs.Cdf(1, 1) - bs.Survival(-inf, 1)
    assert bs.likelihood_ratio_interval(fit, 1 / difference) == (-inf, inf)


# A quarter each: (1, 1), (1, 5), anywhere in (1, 3] × (0, 6] and anywhere in (3, 5] × (0, 6].
LOOSE = bs.Campbell(intervals((1, 1, 1, 1), (1, 1, 5, 5), (1, 3, 0, 6), (3, 5, 0, 6))).solve()


@pytest.mark.parametrize(
    ("ratio", "ends"),
    [
        (bs.Cdf(2, 2) / bs.Cdf(2, inf), (1 / 3, 2 / 3)),
        (bs.Cdf(inf, 2) / bs.Survival(-inf, 2), (1 / 3, 3)),
        (bs.Cdf(inf, 2) / -bs.Survival(-inf, 2), (-3, -1 / 3)),
        (bs.Cdf(1, 1) / bs.Cdf(2, inf), (1 / 3, 1 / 2)),
        (bs.Survival(4, 3) / bs.Survival(4, -inf), (0, 1)),
        (bs.Probability((1, 2), (0, 3)) / bs.Probability((1, 2)), (0, 1)),
        (bs.Cdf(1, 1) / bs.Survival(4, -inf), (1, inf)),
        (bs.Cdf(1, 1) / (bs.Cdf(inf, 2) - 0.4), (-inf, inf)),
        (bs.Survival(9, 9) / bs.Survival(9, 0), (np.nan, np.nan)),
    ],
    ids=str,
)
def test_bounds_cover_every_maximiser_that_has_a_ratio(ratio, ends):
    assert LOOSE.bounds(ratio) == pytest.approx(ends, abs=1e-6, nan_ok=True)


def test_a_constraint_on_an_empty_condition_warns():
    never = bs.Probability((-9, -1), (0, 5)) / bs.Probability((-9, -1))
    with pytest.warns(bs.BivsurvWarning, match="holds only as 0 = 0"):
        fit = KIDNEY.subject_to(void=never >= 0.5).solve()
    assert np.isnan(fit.value(never))
    assert fit.duals["void"] == 0
    assert not KIDNEY.subject_to(LATER == 0.4).solve(warm_start=fit).warnings


def test_an_inequality_refuses_a_negative_denominator_and_an_equality_takes_it():
    with pytest.raises(bs.DataError, match="needs a positive denominator"):
        TABLE.subject_to(-BOTH / -EARLY >= 0.5).solve()
    assert TABLE.subject_to(r=-BOTH / -EARLY == 0.5).solve().duals["r"] == pytest.approx(-8)


def test_the_bootstrap_takes_a_ratio():
    draws = bs.bootstrap(bs.dabrowska, KIDNEY.sample, 20, random_state=0)
    assert draws.values(LATER) == pytest.approx(draws.values(BOTH) / draws.values(EARLY))


def test_a_saved_list_of_ratios_quantiles_and_functionals_verifies_and_sweeps(tmp_path):
    means = bs.RestrictedMean(100, 1) / bs.RestrictedMean(100, 2)
    stated = [LATER == 0.3, means >= 1.2, bs.Quantile(0.5, 2) >= 90, EARLY <= 0.9]
    fit = KIDNEY.subject_to(all=stated, one=(LATER >= 0.35).soft(3)).solve()
    fit.save(tmp_path / "a.fit")
    loaded = bs.load(tmp_path / "a.fit")
    assert bs.verify(tmp_path / "a.fit").holds
    assert loaded.problem.solve().duals["all"].tolist() == pytest.approx(fit.duals["all"].tolist())
    assert bs.sweep(loaded.problem, "one", [0.3]).objective[0.3] == pytest.approx(
        KIDNEY.subject_to(stated).solve().objective
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LATER > 0, "strict"),
        (lambda: KIDNEY.subject_to(lambda m: m[LATER] <= 1).solve(), "linear functional is needed"),
    ],
)
def test_misuse_is_explained(make, cause):
    with pytest.raises(bs.DataError, match=cause):
        make()
