"""Event flags. In each table only the second row's first time is censored."""

import pytest

import bivsurv_opt as bs
from tests.reading.examples import HEADER, assert_same, noted, read

EXPECTED = bs.Sample.right_censored([1, 2, 3], [1, 0, 1], [1, 1, 1], [1, 1, 1])


def table(event, censored, name="event"):
    rows = f"1,{event},1,{event}\n2,{censored},1,{event}\n3,{event},1,{event}\n"
    return f"time1,{name}1,time2,{name}2\n{rows}"


@pytest.mark.parametrize(
    "coding",
    ["1 0", "1.0 0.0", "2 1", "TRUE false", "T F", "Yes no", "Dead ALIVE", "event censored"],
)
def test_usual_codings_are_understood(coding):
    assert_same(read(table(*coding.split())), EXPECTED)


def test_words_may_differ_between_columns_and_in_case():
    assert_same(read(HEADER + "1,TRUE,1,yes\n2,FALSE,1,Yes\n3,True,1,YES\n"), EXPECTED)


def test_the_coding_of_r_is_noted_and_decided_for_both_columns_together():
    assert noted(read(table(2, 1)), "2 means an event and 1 means censored")
    assert read(HEADER + "1,2,1,1\n2,1,1,1\n").exact.tolist() == [[True, False], [False, False]]


def test_cnsr_is_one_when_censored():
    sample = read("USUBJID,AVAL1,CNSR1,AVAL2,CNSR2\nA,1,0,1,0\nB,2,1,1,0\nC,3,0,1,0\n")
    assert_same(sample, EXPECTED)
    assert noted(sample, "CNSR2, 0 means an event and 1 means censored")
    assert_same(read(table(0, 3, "CNSR")), EXPECTED)
    assert_same(read("t1,CNSR1,t2,event2\n1,0,1,1\n2,1,1,1\n3,0,1,1\n"), EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1,0,1,1\n2,1,1,1\n3,2,1,1\n",
        HEADER + "1,0,1,1\n2,1,1,2\n",
        HEADER + "1,yes,1,yes\n2,no,1,yse\n",
        table("relapse", "well"),
        table(1, -1),
        table(1, 0.5),
    ],
)
def test_an_unknown_coding_asks_for_the_event_value(text):
    with pytest.raises(bs.DataError, match=r"event_value=.*--event-value"):
        read(text)


@pytest.mark.parametrize("name", ["censored", "censor", "cens"])
@pytest.mark.parametrize("coding", ["1 0", "0 1", "yes no"])
def test_a_flag_called_censored_is_never_guessed(name, coding):
    event, censored = coding.split()
    with pytest.raises(bs.DataError, match="event_value"):
        read(table(event, censored, name))
    assert_same(read(table(event, censored, name), event_value=event), EXPECTED)


def test_choosing_a_column_called_censored_does_not_say_which_way_it_runs():
    with pytest.raises(bs.DataError, match="event_value"):
        read("time,os_cens,covariate\n1,1,5\n", columns={"event": "os_cens"})


def test_words_that_say_what_happened_need_no_option():
    assert_same(read(table("dead", "alive", "censored")), EXPECTED)


def test_a_flag_beside_the_event_is_not_a_censoring_time():
    text = "t1,d1,t2,d2,censor1,censor2\n1,1,1,1,0,0\n2,0,1,1,1,0\n3,1,1,1,0,0\n"
    assert_same(read(text), EXPECTED)


@pytest.mark.parametrize(
    ("coding", "value"), [("1 2", 1), ("1 2", "1"), ("1.0 2", "1"), ("Relapse well", "relapse")]
)
def test_the_event_value_matches_however_it_is_typed(coding, value):
    assert_same(read(table(*coding.split()), event_value=value), EXPECTED)


def test_several_values_may_be_events():
    assert_same(read(HEADER + "1,1,1,2\n2,0,1,1\n3,2,1,1\n", event_value=[1, 2]), EXPECTED)


def test_an_event_value_that_does_not_occur_is_reported():
    with pytest.raises(bs.DataError, match="No event flag is ded"):
        read(table("dead", "alive"), event_value="ded")
    with pytest.warns(bs.BivsurvWarning, match="event2 is never 2"):
        read(HEADER + "1,2,1,1\n2,1,1,0\n", event_value=2)
    assert not read(table(0, 0), event_value=1).exact.any()


def test_one_event_value_cannot_serve_opposite_columns():
    with pytest.raises(bs.DataError, match="opposite"):
        read("t1,censored1,t2,event2\n1,0,1,1\n", event_value=0)


def test_a_plus_after_a_time_means_censored():
    with pytest.warns(bs.BivsurvWarning, match="No time in t2 has a"):
        assert_same(read("t1,t2\n1,1\n2+,1\n3,1\n"), EXPECTED)
    assert read("t1;t2\n1,5 +;2\n3;4+\n").left.tolist() == [[1.5, 3], [2, 4]]


def test_a_plus_must_agree_with_the_flag():
    assert_same(read(table(1, 0).replace("\n2,", "\n2+,")), EXPECTED)
    with pytest.raises(bs.DataError, match=r"event1 contradicts.*row 2"):
        read(table(1, 1).replace("\n2,", "\n2+,"))
