"""Statuses in words and labels. In each table only the second row's first time is censored."""

import json
import re

import pytest

import bivsurv_opt as bs
from tests.reading.examples import HEADER, assert_same, quietly, read, refusal, saved

EXPECTED = bs.Sample.right_censored([1, 2, 3], [1, 0, 1], [1, 1, 1], [1, 1, 1])


def frame(event, censored):
    flags = {"event1": [event, censored, event], "event2": [event] * 3}
    return {"time1": [1, 2, 3], "time2": [1, 1, 1]} | flags


def labelled(folder, event, censored, labels, writer="write_dta"):
    both = {"event1": labels, "event2": labels}
    return saved(writer, frame(event, censored), folder, variable_value_labels=both)


def suggestions(message):
    found = re.findall(r"event_value=(.*?) \(--", message)
    return [json.loads(each) for each in found if "VALUE" not in each]


@pytest.mark.parametrize(
    ("event", "censored"),
    [
        ("1:DECEASED", "0:LIVING"),
        ("1:Recurred/Progressed", "0:DiseaseFree"),
        ("1:PROGRESSION", "0:CENSORED"),
        ("1:Recurred", "0:Not Recurred"),
        ("1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        ("0 = Dead", "1 = Alive"),
        ("2 - Amputated", "1 - Censored"),
        ("Dead (attributable to this cancer dx)", "Alive or dead of other cause"),
        ("Died of disease", "Lost to follow-up"),
        ("Relapse or death", "Event-free"),
    ],
)
def test_the_statuses_of_portals_and_registries_are_understood(event, censored):
    assert_same(quietly(frame(event, censored)), EXPECTED)


@pytest.mark.parametrize("writer", ["write_dta", "write_sav"])
@pytest.mark.parametrize(
    ("event", "censored", "labels"),
    [
        (0, 1, {0: "Relapse", 1: "Censored"}),
        (0, 1, {0: "Yes", 1: "No", 9: "Moved house"}),
        (1, 2, {1: "Died of disease", 2: "Alive"}),
        (1, 0, {1: "Graft loss", 0: "Censored"}),
        (2, 1, {2: "Graft loss", 1: "Censored"}),
        (1, 0, {1: "Dead"}),
    ],
)
def test_every_known_label_is_used(tmp_path, writer, event, censored, labels):
    assert_same(quietly(labelled(tmp_path, event, censored, labels, writer)), EXPECTED)


@pytest.mark.parametrize(
    ("event", "censored", "labels"),
    [
        (0, 1, {0: "Graft loss", 1: "Censored"}),
        (0, 1, {0: "Death from melanoma", 1: "In follow-up"}),
        (0, 1, {0: "Amputation", 1: "No amputation"}),
        (0, 1, {1: "Alive"}),
        (0, 1, {0: "Dead"}),
        (1, 2, {1: "Relapse", 2: "Well"}),
    ],
)
def test_a_code_is_never_followed_against_a_label(tmp_path, event, censored, labels):
    path = labelled(tmp_path, event, censored, labels)
    [choice] = suggestions(refusal(path))
    assert_same(bs.read(path, event_value=choice), EXPECTED)


def test_bare_codes_are_not_trusted_beside_labels_that_run_the_other_way(tmp_path):
    labels = {"event1": {0: "Dead", 1: "Alive"}}
    path = saved("write_dta", frame(0, 1), tmp_path, variable_value_labels=labels)
    assert "not the usual coding" in refusal(path)


def test_labels_that_are_not_understood_get_a_warning(tmp_path):
    with pytest.warns(bs.BivsurvWarning, match=r"1 \(rezidiv\) means an event.*--event-value"):
        assert_same(bs.read(labelled(tmp_path, 1, 0, {1: "Rezidiv", 0: "Zensiert"})), EXPECTED)


@pytest.mark.parametrize("second", ["Relapse", "Transplant"])
def test_competing_events_are_not_merged_unasked(second):
    columns = frame("0:Censored", f"1:{second}") | {"event2": ["2:Death", "0:Censored", "2:Death"]}
    columns["event1"][2] = "2:Death"
    assert "event_value" in refusal(columns)
    assert bs.read(columns, event_value=2).exact[0].tolist() == [False, False, True]


@pytest.mark.parametrize("options", [{}, {"event_value": "dead"}])
@pytest.mark.parametrize(
    "unknown",
    ["[Not Available]", "[Discrepancy]", "Unknown", "not reported", "9:Unknown", "Blank(s)", "'--"],
)
def test_an_unknown_status_is_missing_and_not_censored(unknown, options):
    text = HEADER + f"1,dead,1,dead\n2,alive,1,dead\n3,dead,1,dead\n4,{unknown},1,dead\n"
    assert "missing: event1 in row 4" in refusal(text, **options)
    assert_same(read(text, drop_missing=True, **options), EXPECTED)


def test_a_code_that_is_labelled_unknown_is_missing(tmp_path):
    columns = {"time": [1, 2, 999, 4], "event": [1, 0, 1, 9], "covariate": [1] * 4}
    labels = {"event": {0: "Alive", 1: "Dead", 9: "Unknown"}, "time": {999: "Not recorded"}}
    path = saved("write_dta", columns, tmp_path, variable_value_labels=labels)
    assert "time in row 3; event in row 4" in refusal(path, event_value=1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("relapse", "well"), ("dead", "alive")),
        (("amputated", "censored"), ("dead", "alive")),
        (("1", "0"), ("2", "0")),
    ],
)
def test_one_event_value_is_not_suggested_where_two_are_needed(first, second):
    text = HEADER + f"1,{first[0]},1,{second[1]}\n2,{first[1]},1,{second[0]}\n"
    for options in ({}, {"event_value": "ded"}):
        [choice] = suggestions(refusal(text, **options))
        assert read(text, event_value=choice).exact.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("rows", ["1,A,1,dead\n2,B,1,alive\n", "1,0,1,1\n2,1,1,2\n"])
def test_no_event_value_is_suggested_where_none_is_known_to_suit_both_columns(rows):
    assert suggestions(refusal(HEADER + rows)) == []
