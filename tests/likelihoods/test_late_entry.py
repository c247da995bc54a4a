"""Estimators of a sample in which a row is seen only if it outlasts its entry times."""

import runpy
import warnings
from dataclasses import replace

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.errors import BivsurvWarning
from problems.simulation import simulate, true_survival
from tests.material import SOLVERS, shared, with_groups

INF = np.inf


def late(kind, n, seed=0, family="clayton"):
    return bs.read(simulate(kind, n, seed, family), late_entry=True)


def entering(*rows):
    """From rows (time1, event1, time2, event2, entry1, entry2)."""
    *columns, entry1, entry2 = zip(*rows, strict=True)
    return bs.Sample.right_censored(*columns, entry1=entry1, entry2=entry2)


def by_hand(time, event, entry, at):
    """Kaplan–Meier with delayed entry, from its definition."""
    steps = np.unique(time[event == 1])
    hazard = [((time == t) & (event == 1)).sum() / ((entry < t) & (time >= t)).sum() for t in steps]
    return np.array([np.prod(1 - np.array(hazard)[steps <= t]) for t in at])


def dense_optimum(sample, points):
    """The likelihood that the multiplicative iteration reaches on every pair of these times."""
    grid = np.reshape(np.meshgrid(points, points), (2, 1, -1))
    left, right = sample.left[..., None], sample.right[..., None]
    is_closed = (left == right) | (sample.closed == "both")
    boxes = (((grid > left) | (is_closed & (grid == left))) & (grid <= right)).all(axis=0) * 1.0
    sets = (grid > sample.entry[..., None]).all(axis=0) * 1.0
    boxes, sets, w = boxes[:, sets.any(axis=0)], sets[:, sets.any(axis=0)], sample.weights
    mass = np.ones(boxes.shape[1])
    for _ in range(4000):
        mass *= (w / (boxes @ mass)) @ boxes / ((w / (sets @ mass)) @ sets)
    return w @ np.log((boxes @ mass) / (sets @ mass))


@pytest.mark.parametrize("solver", [*SOLVERS, "em"])
@pytest.mark.parametrize(
    ("n", "optimum", "joint", "first"),
    [(500, -1434.73860, 0.33535, 0.43697), (5000, -14530.02359, 0.27192, 0.36712)],
)
def test_campbell_matches_the_reference(n, optimum, joint, first, solver):
    table = runpy.run_path(str(shared("tools/simulate.py")))["simulate"]("late_grid", n)
    fit = bs.Campbell(bs.read(table, late_entry=True)).solve(solver)
    assert (fit.status, fit.solver) == ("stationary", solver)
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-5 + n * fit.certificate.tol)
    assert fit.survival(1, [1, -INF]) == pytest.approx([joint, first], abs=2e-5)


def test_the_hand_derived_case():
    """One of two at risk dies at 2. Of the three then at risk, one dies at 4 and one at 5."""
    sample = entering(
        (2, 1, 9, 1, 0, 0), (4, 1, 9, 1, 0, 0), (5, 1, 9, 1, 3, 3), (6, 0, 9, 1, 3, 3)
    )
    fit = bs.Campbell(sample).solve()
    assert fit.survival([2, 4, 5], 0) == pytest.approx([1 / 2, 1 / 3, 1 / 6], abs=1e-7)
    assert fit.log_likelihood == pytest.approx(np.log(1 / 2 * 1 / 6 * 1 / 3 * 1 / 3))
    assert "time1 > 0 and time2 > 0" in fit.summary()


@pytest.mark.parametrize("seed", range(6))
def test_campbell_agrees_with_a_dense_iteration_on_intervals_and_unequal_entries(seed):
    random = np.random.default_rng(seed)
    entry = random.choice([0, 0, 0, 0.5, 1, 2], (2, 150))
    left = np.ceil(entry) + random.integers(0, 3, (2, 150)) + seed % 2
    right = left + random.choice([1, 1, 2, INF], (2, 150))
    closed = "both" if seed % 2 else "right"
    sample = bs.Sample.interval_censored(
        left[0], right[0], left[1], right[1], closed, entry1=entry[0], entry2=entry[1]
    )
    fit, dense = bs.Campbell(sample).solve(), dense_optimum(sample, np.arange(0.5, 9, 0.5))
    assert dense - 1e-6 <= fit.log_likelihood <= dense + 2e-3


@pytest.mark.parametrize("method", [bs.Campbell, lambda s: bs.Sieve(s, 5, "free"), bs.IllnessDeath])
def test_entry_at_the_start_gives_the_ordinary_fit(method):
    sample = bs.datasets.load_colon().reweighted(np.arange(929) < 120)
    ordinary = method(sample).solve()
    for start in (-INF, -1.0):
        fit = method(replace(sample, entry=np.full((2, 120), start))).solve()
        assert fit.log_likelihood == pytest.approx(ordinary.log_likelihood, abs=1e-6)
        assert fit.survival([300, 900], 1000) == pytest.approx(
            ordinary.survival([300, 900], 1000), abs=1e-5
        )


def test_sieve_finds_the_truth_where_each_members_own_curve_is_biased():
    sample, times = late("late", 20_000), np.array([0.25, 0.5, 1, 1.5])
    fit = bs.Sieve(sample).solve()
    assert fit.survival(times, times) == pytest.approx(true_survival(times, times), abs=0.012)
    assert fit.survival(times, -INF) == pytest.approx(np.exp(-times), abs=0.012)
    with pytest.warns(BivsurvWarning, match="own curve is biased"):
        fixed = bs.Sieve(sample, size=6, margins="fixed").solve()
    assert fixed.survival(1, -INF) > np.exp(-1) + 0.03


def test_sieve_takes_intervals_with_entry_times():
    sample = late("late", 3000)
    sample = sample.coarsen(0.1)
    assert bs.Sieve(sample).solve().survival(1, 1) == pytest.approx(true_survival(1, 1), abs=0.04)


def cohort(n=600, seed=0):
    random = np.random.default_rng(seed)
    value = random.integers(0, 3, 8 * n)
    life, entry = random.exponential(1 / (1 + value)), random.uniform(-0.3, 1, 8 * n).clip(0)
    end = entry + random.exponential(2, 8 * n)
    seen = np.flatnonzero(life > entry)[:n]
    return np.minimum(life, end)[seen], (life <= end)[seen], value[seen], entry[seen]


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_ren_is_kaplan_meier_with_delayed_entry_at_each_value(solver):
    time, event, value, entry = cohort(200)
    fit = bs.Ren(bs.Sample.with_covariate(time, event, value, entry=entry)).solve(solver)
    times = np.array([-1, 0.1, 0.4, 0.8, 1.5])
    for z in range(3):
        joint, own = fit.survival(times, z - 1) - fit.survival(times, z), value == z
        wanted = by_hand(time[own], event[own], entry[own], times)
        assert joint / joint[0] == pytest.approx(wanted, abs=1e-6 + 10 * fit.certificate.tol)


def test_ren_gives_the_covariate_its_margin_in_the_population_and_not_among_entrants():
    time, event, value, entry = cohort(4000)
    fit = bs.Ren(bs.Sample.with_covariate(time, event, value, entry=entry)).solve()
    assert np.mean(value == 0) > 0.39
    assert fit.cdf(INF, [0, 1]) == pytest.approx([1 / 3, 2 / 3], abs=0.025)


def trial_with_entry(seed=0):
    colon = bs.datasets.load_colon()
    entry = np.random.default_rng(seed).uniform(-300, 600, len(colon)).clip(0)
    kept = np.flatnonzero(colon.left.min(axis=0) > entry)
    return replace(colon, entry=np.array([entry, entry])).taken(kept, np.ones(len(kept)))


def test_illness_death_is_aalen_johansen_with_delayed_entry():
    problem = bs.IllnessDeath(trial_with_entry())
    fit, sample, times = problem.solve(), problem.sample, np.array([100, 365, 1000, 2000])
    time, event, entry = sample.left[0], sample.exact[0], sample.entry[0]
    assert fit.survival(times, -INF) == pytest.approx(by_hand(time, event, entry, times), abs=1e-6)
    progressed = event & ~(sample.exact[1] & (sample.left[1] == time))
    steps = time[progressed]
    at_risk = ((entry[:, None] < steps) & (time[:, None] >= steps)).sum(axis=0)
    jumps = by_hand(time, event, entry, steps - 0.5) / at_risk
    wanted = [jumps[steps <= t].sum() for t in times]
    assert fit.states(times)["progressed"].tolist() == pytest.approx(wanted, abs=1e-6)


def test_illness_death_refuses_patients_who_may_be_ill_at_entry():
    with pytest.raises(bs.DataError, match=r"well at entry.* row 2"):
        bs.IllnessDeath(entering((5, 1, 9, 1, 0, 0), (2, 1, 9, 0, 1, 3)))


@pytest.mark.parametrize(
    "method",
    [bs.Hutson, bs.Repaired, bs.dabrowska, bs.prentice_cai, bs.lin_ying, bs.aalen_johansen],
)
def test_other_estimators_refuse_entry_times_and_name_one_that_takes_them(method):
    with pytest.raises(bs.DataError, match=r"cannot take entry times.*Sieve"):
        method(late("late", 30))


PROBLEMS = {
    "campbell": lambda: bs.Campbell(late("late_grid", 300)),
    "sieve": lambda: bs.Sieve(late("late", 300), size=4),
    "illness": lambda: bs.IllnessDeath(trial_with_entry(), strata=2),
    "ren": lambda: bs.Ren(bs.Sample.with_covariate(*cohort(150)[:3], entry=cohort(150)[3])),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_dual_is_the_slope_of_the_likelihood_and_the_fit_is_saved_and_verified(name, tmp_path):
    problem = PROBLEMS[name]()
    f = bs.Survival(*((365, 700) if name == "illness" else (0.5, 0.5)))
    level = problem.solve().value(f) + 0.05
    low, fit, high = (problem.subject_to(c=f >= level + d).solve() for d in (-1e-3, 0, 1e-3))
    assert fit.value(f) == pytest.approx(level, abs=1e-7)
    slope = (high.log_likelihood - low.log_likelihood) / 2e-3
    assert fit.duals["c"] == pytest.approx(slope, rel=2e-3)
    fit.save(tmp_path / "late.fit")
    again = bs.load(tmp_path / "late.fit")
    assert (again.status, again.log_likelihood) == ("stationary", fit.log_likelihood)
    assert np.array_equal(again.sample.entry, problem.sample.entry)
    assert bs.verify(tmp_path / "late.fit").holds
    assert fit.bounds(f) == pytest.approx((level, level), abs=1e-5)


def test_a_constraint_is_not_met_with_mass_that_nobody_could_have_been_seen_in():
    problem = bs.Campbell(late("late_grid", 300))
    fit = problem.subject_to(bs.Survival(0.5, 0.5) == 0.2).solve()
    assert fit.survival(0, 0) == pytest.approx(1)
    assert fit.log_likelihood < problem.solve().log_likelihood - 5


def test_exchangeable_is_the_fit_of_the_sample_with_its_mirror_image():
    sample = late("late_grid", 200)
    sample = replace(sample, entry=sample.entry * [[1], [0.5]])
    fit = bs.Campbell(sample).subject_to(bs.Exchangeable()).solve()
    columns = {
        n: np.hstack([at := getattr(sample, n), at[::-1]]) for n in ("left", "right", "entry")
    }
    both = replace(sample, **columns, weights=np.full(400, 0.5), rows=np.arange(400))
    assert fit.log_likelihood == pytest.approx(bs.Campbell(both).solve().log_likelihood, abs=1e-5)


@pytest.mark.parametrize("name", ["campbell", "sieve"])
def test_groups_are_fitted_apart_or_joined_by_a_constraint(name, tmp_path):
    problem = PROBLEMS[name]()
    problem = problem.with_sample(with_groups(problem.sample, "AB"))
    f, free = bs.Survival(0.5, 0.5), problem.solve()
    parts = [problem.within(label) for label in "AB"]
    assert free.log_likelihood == pytest.approx(sum(p.solve().log_likelihood for p in parts))
    fit = problem.subject_to(gap=f.within("A") - f.within("B") == 0.2).solve()
    pinned = [p.subject_to(f == fit[g].value(f)).solve() for g, p in zip("AB", parts, strict=True)]
    assert [fit[g].log_likelihood for g in "AB"] == pytest.approx(
        [each.log_likelihood for each in pinned], abs=1e-5
    )
    fit.save(tmp_path / "late.fit")
    assert bs.verify(tmp_path / "late.fit").holds


def test_weights_are_copies_and_row_order_does_not_matter():
    sample = late("late", 200)
    order = np.random.default_rng(0).permutation(400) % 200
    first, second = (
        bs.Sieve(each).solve()
        for each in (sample.reweighted(np.full(200, 2)), sample.taken(order, np.ones(400)))
    )
    assert first.survival(1, [0.5, 1]) == pytest.approx(second.survival(1, [0.5, 1]), abs=1e-7)


def test_resamples_keep_rows_apart_that_differ_only_in_entry():
    sample = late("late_grid", 400)
    draws = bs.bootstrap(bs.Campbell, sample, n_resamples=30, random_state=0)
    lower, upper = draws.interval(bs.Survival(1, 1))
    assert lower < bs.Campbell(sample).solve().survival(1, 1) < upper < 0.4


def test_several_starts_agree():
    with warnings.catch_warnings():
        warnings.simplefilter("error", BivsurvWarning)
        fit = PROBLEMS["sieve"]().solve(starts=3, random_state=0)
    assert fit.log_likelihood == pytest.approx(PROBLEMS["sieve"]().solve().log_likelihood, abs=1e-6)


LATER = [(70 + k, k % 2, 71 + k, 1, 65, 65) for k in range(30)]


@pytest.mark.parametrize("method", [bs.Campbell, bs.Sieve])
def test_a_risk_set_that_an_event_empties_is_refused_and_given_cures_it(method):
    sample = entering((62.5, 1, 80, 0, 60, 60), *LATER)
    with pytest.raises(bs.DataError, match=r"time1 at 62\.5 .*no maximum.*given\(65, 65\)"):
        method(sample).solve()
    assert method(sample.given(65, 65)).solve().survival(69, 69) == pytest.approx(1)


@pytest.mark.parametrize("method", [bs.Campbell, bs.Sieve])
def test_an_event_among_few_at_risk_is_warned_of(method):
    sample = entering((62.5, 1, 80, 0, 60, 60), (90, 1, 90, 1, 60, 60), *LATER)
    with pytest.warns(BivsurvWarning, match=r"Only 2 are at risk for time1 at 62\.5.*50%.*given"):
        method(sample).solve()


def test_a_span_with_nobody_at_risk_is_warned_of():
    with pytest.warns(BivsurvWarning, match="Nobody is at risk for time1 between 62 and 65"):
        bs.Sieve(entering((62, 0, 62, 0, 60, 60), *LATER)).solve()


def test_it_is_refused_when_each_member_survives_but_no_early_pair_does():
    early = [(62, 1, 80, 1, 60, 60), (80, 1, 62, 1, 60, 60)] * 20
    with pytest.raises(bs.DataError, match=r"no maximum. Some enter at 65 and 65.*given\(65, 65\)"):
        bs.Campbell(entering(*early, *LATER)).solve()


def test_ren_names_the_value_whose_risk_set_empties_before_most_have_entered():
    sample = bs.Sample.with_covariate([2, 5, 4], [1, 1, 0], ["a", "a", "a"], entry=[0, 3, 3])
    with pytest.raises(bs.DataError, match="where covariate is a at 2 "):
        bs.Ren(sample).solve()


@pytest.mark.parametrize("groups", [None, "AB"])
@pytest.mark.parametrize("method", [bs.Campbell, bs.IllnessDeath])
def test_a_straggler_after_the_curve_has_reached_zero_is_left_out_and_named(method, groups):
    rows = [(k, 1, k, 1, 0, 0) for k in (1, 2, 3, 4)] + [(9, 0, 9, 0, 6, 6)]
    sample = entering(*rows * (2 if groups else 1))
    if groups:
        sample = replace(sample, groups=tuple(groups), group=np.repeat([0, 1], 5))
    with pytest.warns(BivsurvWarning, match=r"time1 at 4 .*falls to 0.*given.*Left out.*rows? 5"):
        fit = method(sample).solve()
    assert fit.survival([1, 3, 4], 0) == pytest.approx([0.75, 0.25, 0], abs=1e-7)
    assert "Left out" in fit.summary()
