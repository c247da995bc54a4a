"""Noticing data on progression and death."""

import warnings

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.samples.illness_signs import death_lifetime, is_illness_death
from problems.simulation import FAMILIES, KINDS, simulate
from problems.trial_simulation import simulate_trial
from tests.material import named_sample

OTHER_PAIRS = ["bmt", "annuities", "annuities_ages", "loss_alae", "menarche_twins", "danish_twins"]


def rounded(rows, step):
    times = ["time1", "time2"]
    return rows.assign(**np.ceil(rows[times] / step)) if step else rows


@pytest.mark.parametrize("step", [0, 0.05, 0.25])
@pytest.mark.parametrize("early", [0, 0.5])
def test_a_trial_is_noticed_in_either_coding(step, early):
    rows = rounded(simulate_trial(150, early=early), step)
    free = rows.assign(event1=rows.event1 | (rows.event2 & (rows.time1 == rows.time2)))
    assert is_illness_death(bs.read(rows)) and is_illness_death(bs.read(free))


def test_a_small_trial_is_noticed_by_deaths_that_censor():
    assert is_illness_death(bs.read(simulate_trial(25)))


@pytest.mark.parametrize("name", [*bs.datasets.NAMES, *OTHER_PAIRS])
def test_of_the_real_data_only_the_colon_trial_is_noticed(name):
    assert death_lifetime(named_sample(name)) == (2 if name in ("colon", "colon_arms") else None)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_small_or_tied_samples_of_ordinary_pairs_are_not(kind):
    generator = np.random.default_rng(0)
    for step in (0, 0.5, 2):
        population = bs.read(rounded(simulate(kind, 300), step))
        for n in np.repeat([2, 5, 10, 20, 50, 100], 30):
            counts = generator.multinomial(n, np.full(300, 1 / 300))
            assert death_lifetime(population.reweighted(counts)) is None


def test_successive_events_that_rounding_ties_are_not():
    times = np.random.default_rng(0).exponential(size=(2, 500)).cumsum(axis=0)
    first, second = np.ceil(4 * times)
    assert not is_illness_death(bs.Sample.right_censored(first, [1] * 500, second, [1] * 500))


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, bs.Repaired, bs.dabrowska])
def test_other_estimators_name_illness_death_and_not_repaired(estimator):
    with pytest.warns(bs.BivsurvWarning, match=r"first margin is wrong.*bs\.IllnessDeath"):
        made = estimator(bs.read(simulate_trial(100)))
        estimate = made.solve() if isinstance(made, bs.Problem) else made
    assert "bs.Repaired" not in estimate.summary()


def test_the_estimators_for_such_data_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = bs.IllnessDeath(named_sample("colon")).solve()
        bs.aalen_johansen(fit.sample)
    assert "Warning" not in fit.summary()


@pytest.mark.parametrize("family", FAMILIES)
def test_no_simulated_family_is_taken_for_a_trial(family):
    for kind in (*KINDS[:3], "late", "late_grid"):
        for n in (40, 200, 5000):
            sample = bs.read(simulate(kind, n, family=family), late_entry="late" in kind)
            assert death_lifetime(sample) is None


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("death", [1, 2])
def test_rows_that_progress_after_death_do_not_hide_a_trial(count, death):
    rows = simulate_trial(1000)
    late = rows.index[(rows.event1 == 1) & (rows.event2 == 1)][:count]
    rows.loc[late, "time1"] = rows.time2[late] + 0.01
    order = (1, 2) if death == 2 else (2, 1)
    untidy = bs.read(rows).pair(*order)
    assert death_lifetime(untidy) == death
    with pytest.warns(bs.BivsurvWarning, match=f"{count} of 1,000"):
        kept = bs.read(untidy.to_frame(), drop_after_death=True)
    assert sorted({*rows.index} - {*kept.rows}) == late.tolist()


@pytest.mark.parametrize("delay", [0.003, 2])
def test_a_first_time_that_is_censored_after_death_counts_as_ending_there(delay):
    rows = simulate_trial(100)
    direct = (rows.event1 == 0) & (rows.event2 == 1)
    untidy = bs.read(rows.assign(time1=rows.time1 + delay * direct))
    assert is_illness_death(untidy)
    fits = [bs.IllnessDeath(each).solve() for each in (untidy, bs.read(rows))]
    assert fits[0].survival(1, 2) == pytest.approx(fits[1].survival(1, 2))


def test_twins_cannot_be_thinned_by_the_option_for_trials():
    with pytest.raises(bs.DataError, match="too often"):
        bs.read(simulate("continuous", 300), drop_after_death=True)
