"""Times that lie in several columns or several rows."""

import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bivsurv_opt as bs
from tests.material import pairs
from tests.reading.examples import assert_same, noted, quietly, read, refusal

DATES = {"start": "rand", "end1": "prog", "end2": "death", "last_seen": "seen"}
HEAD = "rand,prog,death,seen\n"
GDC = (
    "case_id\tvital_status\tdays_to_death\tdays_to_last_follow_up\tarm\n"
    "a\tDead\t100\t'--\tx\na\tDead\t'--\t80\tx\n"
    "b\tAlive\t'--\t300\ty\nb\tNot Reported\t--\t300\t--\n"
)
OTHERS = {"event": "vital_status", "covariate": "arm"}
EITHER = {"time": ["days_to_death", "days_to_last_follow_up"], **OTHERS}
EPISODES = {"pair": "id", "member": "k", "successive": True}
RECURRENCES = "id,k,time,event\n2,1,9,0\n1,2,5,1\n1,1,2,1\n1,3,8,0\n3,1,4,1\n3,2,6,0\n"


def test_a_blank_end_is_censored_at_the_last_contact():
    text = HEAD + "2020-01-01,2020-01-03,,2020-01-09\n2020-01-01,--,2020-01-05,2020-01-04\n"
    assert_same(quietly(text, columns=DATES), pairs((2, 1, 8, 0), (3, 0, 4, 1)))


def test_the_last_contact_is_needed_only_beside_a_blank_end_and_may_be_the_death():
    text = HEAD + "2020-01-01,2020-01-03,2020-01-04,\n2020-01-01,,2020-01-05,\n"
    message = refusal(text, columns=DATES)
    assert "seen in row 2. Censored rows need" in message and "drop_missing" not in message
    latest = DATES | {"last_seen": ["seen", "death"]}
    assert_same(quietly(text, columns=latest), pairs((2, 1, 3, 1), (4, 0, 4, 1)))


def test_an_unknown_date_and_an_event_without_a_date_are_not_censored():
    text = HEAD + "2020-01-01,Unknown,,2020-01-09\n"
    assert "prog in row 1" in refusal(text, columns=DATES)
    flagged = "rand,prog,death,seen,dead\n2020-01-01,,,2020-01-09,1\n"
    assert "death in row 1" in refusal(flagged, columns=DATES | {"event2": "dead"})


def test_a_last_contact_before_the_start_is_refused():
    text = HEAD + "2020-01-05,,,2020-01-01\n"
    assert "seen is before rand in row 1" in refusal(text, columns=DATES)


@pytest.mark.parametrize("role", ["last_seen", "last_seen1"])
def test_one_lifetime_may_be_the_follow_up_of_the_other(role):
    columns = {"time1": "relapse", "time2": "futime", "event2": "death", role: "futime"}
    sample = quietly("relapse,futime,death\n3,9,0\nNA,5,1\n", columns=columns)
    assert_same(sample, pairs((3, 1, 9, 0), (5, 0, 5, 1)))


def test_a_portals_rows_and_columns_make_one_time_for_each_case():
    sample = quietly(GDC, columns=EITHER, subject="case_id")
    assert_same(sample, bs.Sample.with_covariate([100, 300], [1, 0], ["x", "y"]))
    assert sample.rows.tolist() == [0, 2]


def test_two_values_for_a_subject_are_refused_but_the_last_contact_takes_the_latest():
    text = GDC + "b\tAlive\t--\t450\ty\nb\tAlive\t--\t20\ty\n"
    message = refusal(text, columns=EITHER, subject="case_id")
    assert "case_id b has different values of days_to_last_follow_up" in message
    columns = {"time": "days_to_death", "last_seen": "days_to_last_follow_up", **OTHERS}
    assert quietly(text, columns=columns, subject="case_id").left[0].tolist() == [100, 450]


def test_a_condition_on_one_of_a_subjects_rows_holds_for_all_of_them():
    text = (
        "id,site,arm,time1,event1,time2,event2\n1,A,x,,,,\n1,,,2,1,3,0\n2,B,y,,,,\n2,,,4,1,5,1\n"
        "3,,,6,0,6,1\n3,A,y,,,,\n"
    )
    sample = quietly(text, subject="id", where={"site": "A"}, group="arm")
    assert_same(sample, pairs((2, 1, 3, 0), (6, 0, 6, 1)))
    assert sample.groups == ("x", "y")


@pytest.mark.parametrize(
    "name",
    ["case_id", "record_id", "PTNUM", "bcr_patient_barcode", "cases.submitter_id", "Patient ID"],
)
def test_a_repeat_is_noticed_under_any_usual_name_at_the_end_of_a_long_table(name):
    rows = pd.DataFrame({name: [*range(30_000), 7], "t1": 1, "d1": 1, "t2": 2, "d2": 0})
    with pytest.warns(bs.BivsurvWarning, match=r"7 has several rows \(rows 8, 30,?001\)"):
        bs.read(rows)
    assert quietly(rows, subject=name).n == 30_000


def test_episodes_that_were_not_reached_are_censored_at_the_last_row():
    assert_same(quietly(RECURRENCES, **EPISODES), pairs((2, 1, 5, 1), (9, 0, 9, 0), (4, 1, 6, 0)))
    later = quietly(RECURRENCES, **EPISODES, first=2, second=3)
    assert_same(later, pairs((5, 1, 8, 0), (9, 0, 9, 0), (6, 0, 6, 0)))
    three = quietly(RECURRENCES, **EPISODES, lifetimes=3)
    assert three.left.T.tolist() == [[2, 5, 8], [9, 9, 9], [4, 6, 6]]
    assert three.exact.sum(axis=0).tolist() == [2, 0, 1]


def test_an_episode_after_a_last_event_is_censored_at_the_last_contact_if_there_is_one():
    text = "id,k,time,event,end_of_study\n1,1,2,1,9\n1,2,5,1,9\n2,1,4,1,7\n"
    assert quietly(text, **EPISODES).left[1].tolist() == [5, 4]
    followed = quietly(text, **EPISODES, columns={"last_seen": "end_of_study"})
    assert_same(followed, pairs((2, 1, 5, 1), (4, 1, 7, 0)))


def test_gap_times_and_skipped_episodes_are_refused():
    assert "add them up" in refusal(RECURRENCES + "4,1,7,1\n4,2,1,1\n", **EPISODES)
    assert "no row of k=2 for id 4" in refusal(RECURRENCES + "4,1,1,1\n4,3,2,1\n", **EPISODES)


def test_a_counting_process_gives_times_since_the_start():
    text = "id,k,tstart,tstop,status\n1,1,0,2,1\n1,2,2,5,1\n2,1,0,9,0\n"
    assert_same(quietly(text, **EPISODES), pairs((2, 1, 5, 1), (9, 0, 9, 0)))


ADTTE = "USUBJID,PARAMCD,PARAM,AVAL,CNSR\n1,OS,Overall survival (days),90,0\n1,PFS,PFS ({}),{},0\n"
ENDPOINTS = {"pair": "USUBJID", "member": "PARAMCD", "first": "PFS", "second": "OS"}


@pytest.mark.parametrize(("unit", "value"), [("weeks", 6), ("Months", 1.379877)])
def test_units_in_the_name_of_an_endpoint_are_converted_to_days(unit, value):
    sample = quietly(ADTTE.format(unit, value), **ENDPOINTS)
    assert sample.left.ravel().tolist() == [42, 90]
    assert noted(sample, "converted to days")


def test_months_that_are_no_whole_days_are_refused_with_both_units():
    assert "days and months" in refusal(ADTTE.format("months", 1.4), **ENDPOINTS)
    assert "and none in row 3" in refusal(ADTTE.format("weeks", 6) + "2,OS,OS,9,0\n", **ENDPOINTS)


def test_the_advice_on_endpoints_puts_death_second():
    message = refusal(ADTTE.format("days", 9), columns={"covariate": "USUBJID"})
    assert 'first="PFS", second="OS"' in message


@pytest.mark.parametrize(("code", "is_far"), [(9999, True), (999, True), (-99, True), (99, False)])
def test_a_code_is_noticed_only_far_from_the_other_times(code, is_far):
    text = f"time,event,covariate\n3,1,1\n85,0,2\n{code},1,1\n"
    if not is_far:
        assert quietly(text).n == 3
        return
    with pytest.warns(bs.BivsurvWarning, match=rf"na_values=\[{code}\]"):
        read(text)


@pytest.mark.parametrize(("flag", "words"), [(1, "are events"), (0, "are censored")])
def test_dropping_rows_that_are_nearly_all_of_one_kind_says_so(flag, words):
    rows = pd.DataFrame({"time": range(1, 101), "event": [flag, 1 - flag] * 50, "covariate": 1.0})
    rows.loc[[*range(0, 38, 2), 1], "covariate"] = None
    assert "drop_missing" not in refusal(rows)
    with pytest.warns(bs.BivsurvWarning) as caught:
        bs.read(rows, drop_missing=True)
    assert f"19 of the 20 observations that lack a value {words}" in str(caught[-1].message)


IDENTIFIERS = ["x", "éx", "01234567", "a01234567", "b01234567", "a" + "z" * 16, "b" + "z" * 16]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(IDENTIFIERS), min_size=2, max_size=6))
def test_text_identifiers_of_any_length_get_the_warning_just_when_they_repeat(names):
    rows = pd.DataFrame({"USUBJID": names, "t1": 1, "d1": 1, "t2": 2, "d2": 0}).iloc[1:]
    with warnings.catch_warnings(record=True, action="always") as caught:
        bs.read(rows)
    assert bool(caught) == (len({*names[1:]}) < len(rows))


@pytest.mark.parametrize(
    ("column", "days", "months"), [("AVALU", "d", "mo"), ("PARAM", "Days to death", "PFS Months")]
)
def test_a_unit_needs_no_brackets_and_may_be_a_letter(column, days, months):
    text = f"USUBJID,PARAMCD,{column},AVAL,CNSR\n1,OS,{days},90,0\n1,PFS,{months},1.38,0\n"
    assert quietly(text, **ENDPOINTS).left.ravel().tolist() == [42, 90]


def test_units_that_differ_are_refused_though_they_are_not_understood():
    text = "USUBJID,PARAMCD,AVALU,AVAL,CNSR\n1,OS,Tage,90,0\n1,PFS,{},2,0\n"
    assert "monate and tage" in refusal(text.format("Monate"), **ENDPOINTS)
    assert quietly(text.format("TAGE"), **ENDPOINTS).left.ravel().tolist() == [2, 90]


def test_the_advice_on_a_status_of_nine_neither_counts_it_nor_empties_times_of_nine():
    text = "time,status,covariate\n9,1,1\n2,9,1\n3,0,1\n"
    message = refusal(text)
    assert 'where={"status": [0, 1]} (--where status=0 --where status=1)' in message
    assert "na_values" not in message and "--event-value 9" not in message
    assert quietly(text, where={"status": [0, 1]}).left[0].tolist() == [9, 3]
