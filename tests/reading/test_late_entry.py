"""Entry times, in each of the ways that files give them."""

from math import inf

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.material import shared
from tests.reading.examples import FILES, assert_same, noted, quietly, read, refusal

PAIRS = {"time1": [70, 81, 66], "event1": [1, 0, 1], "time2": [75, 78, 69], "event2": [0, 1, 1]}
FIRST, SECOND = [60, 72, 61], [58, 70, 64]
BOTH = PAIRS | {"entry1": FIRST, "entry2": SECOND}


def late(source, **options):
    return quietly(source, late_entry=True, **options)


def test_each_lifetime_has_its_own_entry_and_the_frame_of_a_sample_is_read_back():
    sample = late(BOTH)
    assert_same(sample, bs.Sample.right_censored(**BOTH))
    assert sample.entry.tolist() == [FIRST, SECOND]
    assert_same(late(sample.to_frame()), sample)


@pytest.mark.parametrize("name", ["entry", "Age at entry", "tstart", "start", "left_trunc"])
def test_one_column_serves_both_lifetimes(name):
    assert late(PAIRS | {name: FIRST}).entry.tolist() == [FIRST, FIRST]


def test_a_lifetime_without_a_column_is_watched_throughout():
    sample = late(PAIRS | {"entry1": FIRST})
    assert sample.entry.tolist() == [FIRST, [-inf] * 3]
    assert noted(sample, "time2 has no entry times")


@pytest.mark.parametrize("options", [{}, {"late_entry": True}])
def test_any_column_may_be_named_and_overrules_the_usual_ones(options):
    sample = quietly(BOTH | {"joined": SECOND}, columns={"entry": "joined"}, **options)
    assert sample.entry.tolist() == [SECOND, SECOND]


def test_without_the_option_the_warning_names_it_and_can_be_declined():
    with pytest.warns(bs.BivsurvWarning, match=r"entry1 .*late_entry=True \(--late-entry\)"):
        assert bs.read(PAIRS | {"entry1": FIRST}).entry is None
    assert quietly(BOTH, columns={"entry": None}).entry is None


def test_the_shared_case_warns_and_is_then_read():
    with pytest.warns(bs.BivsurvWarning, match=r"entry1.*late_entry=True"):
        bs.read(shared("cases/late_entry.csv"))
    assert late(shared("cases/late_entry.csv")).entry[0].tolist() == [0, 3]


def test_the_option_needs_a_column_and_at_most_two_lifetimes():
    assert '"entry1": "NAME"' in refusal(PAIRS, late_entry=True)
    third = BOTH | {"time3": [90] * 3, "event3": [1] * 3}
    assert "not for 3" in refusal(third, late_entry=True, lifetimes=3)
    assert "late_entry=True" in refusal(PAIRS, drop_before_entry=True)


def test_statas_own_entry_goes_with_its_own_time(tmp_path):
    rows = {"_t0": [0, 6], "_t": [2, 7], "_d": [1, 0], "arm": [1, 2], "entry": [1990, 1996]}
    pd.DataFrame(rows).to_stata(tmp_path / "set.dta", write_index=False)
    sample = late(tmp_path / "set.dta", columns={"covariate": "arm"})
    assert_same(sample, bs.Sample.with_covariate([2, 7], [1, 0], [1, 2], entry=[0, 6]))


def test_a_counting_surv_gives_its_start():
    pytest.importorskip("rdata")
    columns = {"time1": "right", "time2": "late"}
    sample = late(FILES / "classes.rda", table="surv_kinds", columns=columns)
    assert sample.entry.tolist() == [[-inf] * 3, [0, 1, 0]]


@pytest.mark.parametrize("names", ["entry,exit", "start,stop", "tstart,tstop", "entry,time"])
def test_in_long_form_each_member_has_its_entry(names):
    text = f"id,twin,{names},status\n1,2,58,75,0\n1,1,60,70,1\n2,1,72,81,0\n2,2,70,78,1\n"
    sample = late(text + "3,1,61,66,1\n3,2,64,69,1\n", pair="id", member="twin")
    assert_same(sample, bs.Sample.right_censored(**BOTH))
    lone = late(text + "3,1,61,66,1\n", pair="id", member="twin", keep_unpaired=True)
    assert lone.entry[:, 2].tolist() == [61, -inf]


def test_numbers_for_entry_and_exit_are_not_subtracted_unasked():
    text = "entry,exit,status,covariate\n60,70,1,1\n"
    assert "late_entry=True" in refusal(text)
    assert late(text).left[0].tolist() == [70]


def test_successive_episodes_enter_with_the_first():
    text = "id,enum,start,stop,event\n1,1,2,5,1\n1,2,5,9,1\n2,1,3,8,0\n"
    options = {"pair": "id", "member": "enum", "successive": True}
    assert "late_entry=True" in refusal(text, **options)
    sample = late(text, **options)
    assert (sample.entry.tolist(), sample.left.tolist()) == ([[2, 3], [2, 3]], [[5, 8], [9, 8]])


DATED = pd.DataFrame(
    {
        "dob1": ["1920-01-01", "1924-01-01"],
        "dob2": ["1928-01-01", "1920-01-01"],
        "entry_date": ["1988-01-01", "1992-01-01"],
        "end1": ["1996-01-01", None],
        "end2": [None, "2000-01-01"],
        "last_seen": ["2004-01-01", "2004-01-01"],
    }
)


def test_dates_of_birth_and_entry_give_ages_in_years():
    sample = late(DATED)
    assert_allclose(sample.entry, [[68, 68], [60, 72]])
    assert_allclose(sample.left, [[76, 80], [76, 80]])
    assert sample.exact.tolist() == [[True, False], [False, True]]


def test_dates_from_a_start_stay_in_days():
    sample = late(DATED, columns={"start1": "dob1", "start2": "dob2"})
    assert_allclose(sample.entry / 365.25, [[68, 68], [60, 72]])


def test_dates_of_entry_need_a_birth_that_comes_before_them():
    assert '"birth": "NAME"' in refusal(DATED.drop(columns=["dob1", "dob2"]), late_entry=True)
    unborn = DATED.assign(entry_date=["1988-01-01", "1922-01-01"])
    assert "entry_date is before dob1 in row 2" in refusal(unborn, late_entry=True)


def test_a_time_at_or_before_its_entry_is_named_and_may_be_dropped():
    rows = BOTH | {"entry2": [58, 78, 64]}
    message = refusal(rows, late_entry=True)
    assert "time2 is at or before entry2 in row 2" in message
    assert "drop_before_entry=True (--drop-before-entry)" in message
    with pytest.warns(bs.BivsurvWarning, match="1 of 3 observations were dropped"):
        sample = bs.read(rows, late_entry=True, drop_before_entry=True)
    assert (sample.rows.tolist(), sample.entry.tolist()) == ([0, 2], [[60, 61], [58, 64]])


def test_lengths_of_follow_up_beside_ages_are_not_offered_the_drop():
    message = refusal(BOTH | {"time1": [10, 9, 5]}, late_entry=True)
    assert "add the entry" in message and "drop_before_entry" not in message


def test_a_missing_entry_is_a_missing_value():
    assert "entry1 in row 2" in refusal(BOTH | {"entry1": [60, None, 61]}, late_entry=True)


def test_an_interval_must_reach_past_its_entry():
    text = "entry,left1,right1,left2,right2\n2,1,3,2,\n"
    assert late(text).left.tolist() == [[2], [2]]
    assert "row 2" in refusal(text + "3,1,3,4,5\n", late_entry=True)
    with pytest.warns(bs.BivsurvWarning, match="1 of 2"):
        read(text + "3,1,3,4,5\n", late_entry=True, drop_before_entry=True)


def test_an_age_beside_a_length_of_follow_up_gets_a_warning():
    rows = {"age": [60, 70], "futime": [400, 90], "status": [1, 0], "covariate": [1, 2]}
    with pytest.warns(bs.BivsurvWarning, match="age is an age and futime a length of follow-up"):
        bs.read(rows, columns={"entry": "age"})


def test_the_starts_of_episodes_are_not_taken_for_entries():
    text = "id,enum,start,stop,event\n1,1,0,5,1\n1,2,5,9,1\n2,1,0,3,1\n2,2,3,8,0\n"
    assert "successive=True" in refusal(text, pair="id", member="enum", late_entry=True)


def test_births_as_numbers_keep_their_unit_with_a_warning_unless_they_are_years():
    text = "dob,entry,exit,status,covariate\n{},{},{},1,1\n"
    assert late(text.format(1930.5, 1990, 2000)).left[0].tolist() == [69.5]
    with pytest.warns(bs.BivsurvWarning, match="dob holds numbers, not dates"):
        read(text.format(11430, 32893, 36283), late_entry=True)


def test_a_date_of_entry_that_is_not_read_gets_the_warning_only_on_the_scale_of_age():
    with pytest.warns(bs.BivsurvWarning, match="entry_date looks like left truncation"):
        bs.read(DATED, columns={"start1": "dob1", "start2": "dob2"})
    assert quietly(DATED).left[0].tolist() == [2922, 4383]
