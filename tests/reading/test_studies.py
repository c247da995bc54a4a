"""The study files beside the project, each with its right answer."""

import tracemalloc
from math import inf

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.choosing import choose_estimator
from tests.material import shared
from tests.reading.examples import assert_same, noted, quietly, refusal

DEATH_FIRST = {"time1": "time2", "event1": "event2", "time2": "time1", "event2": "event1"}
REGISTRY = {"time": "Survival months", "event": "Vital status recode", "covariate": "Sex"}
REDCAP = {
    "time1": "Months to relapse",
    "event1": "Relapsed?",
    "time2": "Months to death",
    "event2": "Died?",
}


def study(name):
    return shared(f"cases/studies/{name}")


def survival(sample, time, axis=0):
    return bs.kaplan_meier(sample.left[axis], sample.exact[axis]).survival(time)


def progression_free_at_300(sample):
    problem = choose_estimator(sample).problem
    assert problem.method == "illness_death"
    return problem.solve().survival(300, -inf)


@pytest.mark.parametrize("name", ["trial_clean.csv", "trial_censored_after_death.csv"])
def test_a_trial_gets_its_estimator(name):
    assert progression_free_at_300(quietly(study(name))) == approx(0.2545, abs=5e-5)


def test_death_as_the_first_lifetime_is_named_with_the_swap():
    sample = bs.read(study("trial_clean.csv"), columns=DEATH_FIRST)
    with pytest.raises(bs.DataError, match=r"Death seems to be the first.*--column time1=time1"):
        progression_free_at_300(sample)
    with pytest.warns(bs.BivsurvWarning, match="Death seems to be the first"):
        bs.dabrowska(sample)


def test_a_row_that_progresses_after_death_is_named_and_may_be_dropped():
    path = study("trial_one_late_row.csv")
    with pytest.raises(bs.DataError, match=r"row 25.*drop_after_death=True"):
        progression_free_at_300(bs.read(path))
    with pytest.warns(bs.BivsurvWarning, match=r"row 25.*drop_after_death=True"):
        bs.dabrowska(bs.read(path))
    with pytest.warns(bs.BivsurvWarning, match=r"1 of 55 .* row 25"):
        kept = bs.read(path, drop_after_death=True)
    assert_same(kept, bs.read(pd.read_csv(path).drop(index=24)))


def test_endpoints_in_months_and_days_are_put_in_days():
    options = {"pair": "USUBJID", "member": "PARAMCD", "first": "PFS", "second": "OS"}
    sample = quietly(study("adtte_mixed_units.csv"), **options)
    assert_same(sample, bs.read(pd.read_csv(study("trial_clean.csv")).head(12)))
    assert noted(sample, "days and months")


def test_blank_dates_are_censored_at_the_last_contact():
    dates = {"start": "rand_date", "end1": "prog_date", "end2": "death_date"}
    sample = quietly(study("event_dates.csv"), columns=dates | {"last_seen": "last_seen"})
    times, events = [[60, 121, 152, 397], [213, 121, 366, 397]], [[1, 0, 1, 0], [1, 1, 0, 0]]
    assert (sample.left.tolist(), sample.exact.tolist()) == (times, events)


def test_a_time_in_one_of_two_columns():
    path, others = study("death_or_follow_up.csv"), {"event": "vital_status", "covariate": "arm"}
    sample = quietly(path, columns={"time": ["days_to_death", "days_to_last_follow_up"], **others})
    assert survival(sample, 500) == approx(0.5)
    for name, kind in (("days_to_last_follow_up", "are events"), ("days_to_death", "[Cc]ensored")):
        assert "drop_missing" not in refusal(path, columns={"time": name, **others})
        with pytest.warns(bs.BivsurvWarning) as caught:
            bs.read(path, columns={"time": name, **others}, drop_missing=True)
        assert pd.Series([str(each.message) for each in caught]).str.contains(kind).any()


def test_repeated_cases_are_noticed_and_merged():
    columns = {"time": "days", "event": "vital_status", "covariate": "arm"}
    with pytest.warns(bs.BivsurvWarning, match=r'case_id c1 has several rows.*subject="case_id"'):
        bs.read(study("case_id_repeats.csv"), columns=columns)
    sample = quietly(study("case_id_repeats.csv"), columns=columns, subject="case_id")
    assert (sample.n, survival(sample, 500)) == (4, approx(0.5))


@pytest.mark.parametrize(
    "options",
    [
        {"subject": "Record ID"},
        {"where": {"Repeat Instrument": ""}},
        {"where": {"Repeat Instrument": None}},
    ],
)
def test_a_redcap_export_with_repeating_instruments(options):
    sample = quietly(study("redcap_labels_repeating.csv"), columns=REDCAP, **options)
    expected = [4, 7, 12, 6], [1, 0, 0, 1], [9, 7, 12, 15], [1, 1, 0, 0]
    assert_same(sample, bs.Sample.right_censored(*expected))


def test_an_episode_that_was_not_reached_is_censored():
    path, options = study("recurrences_long.csv"), {"pair": "id", "member": "episode"}
    assert survival(quietly(path, **options, successive=True), 90, axis=1) == approx(2 / 3)
    message = refusal(path, **options)
    assert "successive=True" in message and "keep_unpaired=True" in message
    with pytest.warns(bs.BivsurvWarning, match="successive=True"):
        bs.read(path, **options, keep_unpaired=True)


def test_equal_ends_with_the_flag_of_censoring_are_censored():
    fit = bs.Campbell(quietly(study("interval_with_flags.csv"))).solve()
    assert fit.survival(5.5, -inf) == approx(2 / 3)


def test_an_interval_beside_a_right_censored_time():
    first = [0, 6, 12, 6, 18], [6, 12, inf, inf, 24]
    second = [14, 30, 20, 9, 33], [14, inf, 20, 9, inf]
    expected = bs.Sample.interval_censored(*first, *second)
    assert_same(quietly(study("interval_and_exact.csv")), expected)


def test_twins_without_a_member_column_are_taken_in_row_order():
    sample = quietly(study("twins_no_member.csv"), pair="id")
    assert sample.left.tolist() == [[61, 55, 80, 66], [70, 58, 74, 69]]
    assert noted(sample, "arbitrary")


def test_a_vital_status_of_zero_and_one_must_be_explained():
    path = study("registry_zero_is_dead.csv")
    assert "event_value=0" in refusal(path, columns=REGISTRY)
    assert survival(quietly(path, columns=REGISTRY, event_value=0), 24) == approx(0.625)


def test_a_code_far_beyond_the_times_is_noticed():
    with pytest.warns(bs.BivsurvWarning, match=r"na_values=\[9999\]"):
        bs.read(study("registry_9999.csv"), columns=REGISTRY)
    with pytest.warns(bs.BivsurvWarning, match="2 of 8"):
        kept = bs.read(
            study("registry_9999.csv"), columns=REGISTRY, na_values=[9999], drop_missing=True
        )
    assert survival(kept, 24) == approx(0.5)


def test_a_third_status_may_be_a_competing_risk():
    message = refusal(study("competing_causes.csv"))
    assert "competing risks" in message and "event_value=1 " not in message


def test_missing_r_dates_are_read_whatever_lies_in_memory():
    pytest.importorskip("rdata")
    for _ in range(10):
        freed = [np.full(40, 1e300) for _ in range(50)]
        del freed
        assert quietly(study("r_missing_dates.rds")).n == 40


def test_a_descending_sequence_is_whole():
    pytest.importorskip("rdata")
    assert quietly(study("descending_sequence.rds")).right[0].tolist() == [8, 7, 6, 5, 4, 3, 2, 1]


def test_formulas_that_were_never_calculated_are_refused():
    pytest.importorskip("openpyxl")
    message = refusal(study("uncomputed_formulas.xlsx"))
    assert "Open the workbook" in message and "save it" in message


@pytest.mark.parametrize(
    ("name", "library"),
    [("workspace_with_model.rda", "rdata"), ("unused_bad_date.xpt", "pyreadstat")],
)
def test_content_that_is_not_used_does_not_matter(name, library):
    pytest.importorskip(library)
    assert quietly(study(name)).left[1].tolist() == [3, 6, 7, 2]


def test_a_huge_sequence_that_is_not_used_is_never_made():
    pytest.importorskip("rdata")
    tracemalloc.start()
    try:
        assert quietly(study("huge_sequence.rda")).n == 4
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
