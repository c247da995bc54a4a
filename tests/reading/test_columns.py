"""The roles of columns, and the values in them."""

import warnings
from math import inf

import pytest

import bivsurv_opt as bs
from tests.reading.examples import CLEAN, HEADER, assert_same, noted, read

BODY = CLEAN.removeprefix(HEADER)
DATES = "start,end1,event1,end2,event2\n"


@pytest.mark.parametrize(
    "header", ["t1,d1,t2,d2", "time_1,status_1,time_2,status_2", "Time.1,delta1,Time.2,delta2"]
)
def test_usual_names_are_recognised_and_name_the_axes(header):
    sample = read(f"{header}\n{BODY}")
    assert_same(sample)
    assert sample.names == tuple(header.split(",")[::2])


def test_unknown_names_are_listed_with_the_option_to_type():
    with pytest.raises(bs.DataError, match=r"a, b, c and x.*columns=.*--column time1=NAME"):
        read("a,b,c,x\n" + BODY)
    columns = {"time1": "A", "event1": "b", "time2": "c", "event2": "x"}
    assert_same(read("Title\na,b,c,x\n" + BODY, columns=columns))


def test_a_choice_overrides_the_usual_names():
    swapped = {"time1": "time2", "event1": "event2", "time2": "time1", "event2": "event1"}
    assert read(CLEAN, columns=swapped).left[0].tolist() == [1200, 4, 2.25]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("t1,time1,d1,t2,d2\n1,2,1,3,1", None, "t1 and time1 could be time1"),
        ("t1,d1,t2,d2,L1,R1,L2,R2\n1,1,1,1,1,1,1,1", None, "more than one layout"),
        ("t1,t2,x\n1,2,1", None, "--column event1=NAME"),
        ("time,status,age\n1,1,50", None, "--column covariate=NAME.*--pair"),
        (CLEAN, {"time1": "futime"}, "no column 'futime'"),
        (CLEAN, {"tiem1": "time1"}, "no role 'tiem1'"),
        (CLEAN, {"covariate": "time2"}, "columns found"),
        (CLEAN, {"time1": "time2", "time2": "time2"}, "time2 has two roles"),
        ("L1,R1,L2,R2\n0,1,0,1\n5,3,0,2", None, "L1 is above R1 in row 2"),
        ("L1,R1,L2,R2\n0,1,,", None, "L2 in row 1"),
        ("t1,d1,t2,d2,weight\n1,1,2,1,-1", None, "negative in row 1"),
        ("t1,d1,t2,d2\n2020-01-01,1,2020-02-01,1", None, "holds dates.*end1=t1"),
    ],
)
def test_an_unclear_or_faulty_table_is_refused(text, columns, message):
    with pytest.raises(bs.DataError, match=message):
        read(text, columns=columns)


@pytest.mark.parametrize("end", ["", "NA", "Inf", ".", " inf ", "n/a", "∞"])
def test_an_interval_may_be_left_open_in_many_ways(end):
    sample = read(f"left1,right1,left2,right2\n1,{end},,2\n1,2,-Inf,3\n", closed="both")
    assert sample.left.tolist() == [[1, 1], [-inf, -inf]]
    assert sample.right.tolist() == [[inf, 2], [2, 3]]
    assert sample.closed == "both"


MISSING_TIME = HEADER + "1,1,1,1\nNA,1,2,1\n3,1,3,1\n"


def test_a_missing_value_is_an_error_that_names_row_column_and_option():
    with pytest.raises(bs.DataError, match=r"time1 in row 2.*drop_missing=True \(--drop-missing"):
        read(MISSING_TIME)


def test_dropped_rows_are_reported_and_the_rest_keep_their_positions():
    with pytest.warns(bs.BivsurvWarning, match="2 of 5 observations"):
        sample = read(MISSING_TIME + ",,,\n4,,4,1\n5,1,5,1\n", drop_missing=True)
    assert sample.rows.tolist() == [0, 2, 5]
    assert noted(sample, "time1 in row 2; event1 in row 5")


def test_an_error_after_dropping_names_the_row_of_the_input():
    with pytest.raises(bs.DataError, match="time2 is infinite in row 4"):
        read(MISSING_TIME + "4,1,Inf,1\n", drop_missing=True)


def test_dropping_every_row_is_an_error():
    with pytest.raises(bs.DataError, match="none is left"):
        read(HEADER + "NA,1,2,1\n", drop_missing=True)


def test_late_entry_gets_a_warning():
    text = "entry1,time1,event1,time2,event2\n0,2,1,2,1\n3,4,1,4,1\n"
    with pytest.warns(bs.BivsurvWarning, match="entry1 looks like left truncation"):
        assert read(text).left[0].tolist() == [2, 4]


@pytest.mark.parametrize("entry", ["0", "2020-01-31"])
def test_entry_at_zero_or_on_a_date_is_not_late(entry):
    with warnings.catch_warnings(action="error"):
        assert len(read(f"entry,t1,d1,t2,d2\n{entry},2,1,2,1\n")) == 1


def test_weights_are_read_noted_and_can_be_declined():
    text = "t1,d1,t2,d2,Weight\n1,1,2,1,0\n3,1,4,1,70\n"
    assert (read(text).n, read(text).rows.tolist()) == (70, [1])
    assert noted(read(text), "Weight")
    assert read(text, columns={"weight": None}).n == read(text, columns={"weight": ""}).n == 2
    with pytest.warns(bs.BivsurvWarning, match="--column weight=count"):
        assert read(text.replace("Weight", "count")).n == 2


def test_labels_and_vectors_are_covariates():
    text = "time,status,arm,age\n1,1, b ,60\n2,0,None,50\n3,1,b,60\n"
    arms = read(text, columns={"covariate": "arm"})
    assert (arms.levels.tolist(), arms.left[1].tolist()) == (["None", "b"], [1, 0, 1])
    assert arms.names == ("time", "arm")
    vector = read(text.replace("arm,age", "covariate1,covariate2"))
    assert vector.levels.tolist() == [["None", "50.0"], ["b", "60.0"]]
    for choice in (["arm", "age"], "arm,age"):
        assert_same(read(text, columns={"covariate": choice}), vector)


@pytest.mark.parametrize(
    ("labels", "message"),
    [("1 2 3x", "'3x' in row 3"), ("64 65 65+", "65\\+"), ("a b A", "letter case")],
)
def test_a_covariate_that_looks_mistyped_gets_a_warning(labels, message):
    with pytest.warns(bs.BivsurvWarning, match=message):
        sample = read("t,d,covariate\n" + "".join(f"1,1,{each}\n" for each in labels.split()))
    assert len(sample.levels) == 3


@pytest.mark.parametrize(
    "dates",
    [
        "2020-01-31,2020-02-02,2020-03-01",
        "2020/1/31,2020/2/2,2020/3/1",
        "20200131,20200202,20200301",
        "31/01/2020,02/02/2020,01/03/2020",
        "31.1.2020,2.2.2020,1.3.2020",
        "1/31/2020,2/2/2020,3/1/2020",
        "31JAN2020,02FEB2020,01MAR2020",
        "31-Jan-20,2-Feb-20,1-Mar-20",
        '"January 31, 2020","February 2, 2020","March 1, 2020"',
        "2020-01-31T12:00:00Z,2020-02-02 13:00+01:00,1 Mar 2020 12:00 PM",
    ],
)
def test_durations_are_taken_from_dates(dates):
    sample = read(f"start,end1,end2,event1,event2\n{dates},1,0\n")
    assert sample.left.tolist() == [[2], [30]]
    assert noted(sample, "in days")


@pytest.mark.parametrize("year", ["2020", "20"])
def test_dates_that_could_be_swapped_need_dayfirst(year):
    text = DATES + f"01/01/{year},01/02/{year},1,02/01/{year},1\n"
    with pytest.raises(bs.DataError, match=r"dayfirst=True \(--dayfirst\)"):
        read(text)
    assert read(text, dayfirst=True).left.tolist() == [[31], [1]]
    assert read(text, dayfirst="false").left.tolist() == [[1], [31]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("13/01/2020,01/14/2020,1,01/15/2020,1", "order of day and month"),
        ("2020-01-01,2020-02-30,1,2020-03-01,1", "end1 is not a date.*row 1"),
        ("2020-01-01,2020-02,1,2020-03-01,1", "end1 is not a date"),
        ("2020-01-05,2020-01-01,1,2020-03-01,1", "end1 is before start in row 1"),
        ("2020-01-01,,1,2020-03-01,1", "missing: end1 in row 1"),
        ("50,60,1,70,1", "left truncation"),
    ],
)
def test_faulty_dates_are_refused(row, message):
    with pytest.raises(bs.DataError, match=message):
        read(DATES + row)


def test_numeric_ends_are_subtracted_on_request():
    assert read(DATES + "50,60,1,70,1", columns={"end1": "end1"}).left.tolist() == [[10], [20]]
