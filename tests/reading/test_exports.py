"""The tables of trials, portals and registries."""

from math import inf

import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.reading.examples import CLEAN, HEADER, assert_same, noted, quietly, read, refusal, saved

ADTTE = """USUBJID,PARAMCD,AVAL,CNSR,TRTPN
B,OS,9,1,2
A,PFS,2,0,1
A,TTR,n.d.,7,1
A,OS,5,0,1
B,PFS,4,0,2
C,TTR,1,0,1
"""
PAIRED = {"pair": "USUBJID", "member": "PARAMCD"}
BY_ARM = {"columns": {"covariate": "TRTPN"}}


def test_endpoints_are_not_pooled():
    assert 'where={"PARAMCD": "OS"} (--where PARAMCD=OS)' in refusal(ADTTE, **BY_ARM)
    sample = quietly(ADTTE, **BY_ARM, where={"paramcd": "os"})
    assert_same(sample, bs.Sample.with_covariate([9, 5], [0, 1], [2, 1]))
    assert sample.rows.tolist() == [0, 3] and noted(sample, "Of 6 rows, the 2")


def test_two_endpoints_are_chosen_from_three(tmp_path):
    expected = bs.Sample.right_censored([2, 4], [1, 1], [5, 9], [1, 0])
    text = ADTTE.replace("n.d.", "1")
    assert "--second" in refusal(text, **PAIRED, first="PFS")
    assert_same(quietly(ADTTE, **PAIRED, first="PFS", second="OS"), expected)
    assert_same(quietly(ADTTE, **PAIRED, second="OS", where={"PARAMCD": ["OS", "PFS"]}), expected)
    frame = pd.DataFrame([line.split(",") for line in text.split()[1:]])
    path = saved("write_xport", frame.set_axis(text.split()[0].split(","), axis=1), tmp_path)
    assert_same(bs.read(path, **PAIRED, first="PFS", second="OS"), expected)


def test_every_condition_holds_and_may_name_a_label(tmp_path):
    columns = {"time": [1, 2, 3], "event": [1] * 3, "covariate": [5, 5, 6], "sex": [1, 2, 2]}
    path = saved("write_dta", columns, tmp_path, variable_value_labels={"sex": {2: "Female"}})
    for sex in ("female", 2, "2"):
        assert bs.read(path, where={"sex": sex, "covariate": 5}).left[0].tolist() == [2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"PARAMCD": "EFS"}}, "never EFS: it holds OS, PFS and TTR"),
        ({"where": {"PARAMCD": ["OS", "PSF"]}}, "never PSF"),
        ({"where": {"PARAM": "OS"}}, "no column 'PARAM'"),
        ({"where": {"PARAMCD": None}}, "no value"),
        ({"where": "PARAMCD=OS"}, "must map"),
        ({"second": "OS"}, "--pair"),
        (PAIRED | {"first": "OS", "second": "os"}, "both OS"),
        (PAIRED | {"first": "OS", "second": "EFS"}, "never EFS"),
    ],
)
def test_a_faulty_choice_of_rows_is_refused(options, message):
    assert message in refusal(ADTTE, **options)


def test_a_subject_with_several_rows_is_noticed():
    text = "Patient ID,time,event,covariate\n7,1,1,5\n8,2,1,5\n{},3,0,6\n"
    with pytest.warns(bs.BivsurvWarning, match=r"ID 7 has several rows \(rows 1, 3\).*--where"):
        assert read(text.format(7)).n == 3
    assert quietly(text.format(9)).n == quietly(text.format("").replace("8,", ",")).n == 3


@pytest.mark.parametrize("ids", [("01", "1"), ("1.1", "1.10"), ("0" * 20 + "7", "7")])
@pytest.mark.parametrize("sep", [",", "\t"])
def test_identifiers_that_are_equal_only_as_numbers_differ(ids, sep):
    text = "id,eye,time,event\n{0},1,1,1\n{1},2,4,1\n{1},1,2,1\n{0},2,3,1\n".format(*ids)
    text, options = text.replace(",", sep), {"pair": "id", "member": "eye"}
    assert read(text, **options).left.tolist() == [[1, 2], [3, 4]]
    assert read(text, **options, where={"id": ids[1]}).left.tolist() == [[2], [4]]
    assert "only one row" in refusal("\n".join(text.split("\n")[:3]), **options)


@pytest.mark.parametrize(
    "comments",
    [
        "#Time 1,Event 1,Time 2,Event 2\n#NUMBER,STRING,NUMBER,STRING\n#1,1,1,1\n",
        "#time1,event1,time2,event2,status,weight\n",
        '# Exported as,"cases\n\n# by a portal\n',
        "# a remark, and another\n" * 2500,
    ],
    ids=len,
)
def test_comments_above_the_header_are_skipped(comments):
    assert_same(quietly(comments + CLEAN))


def test_a_header_and_identifiers_may_begin_with_a_hash():
    header, *rows = CLEAN.splitlines()
    assert_same(read("\n".join([f"#,{header}", *(f"#{k},{row}" for k, row in enumerate(rows))])))
    assert_same(read("# a remark\n#" + CLEAN))


@pytest.mark.parametrize("word", ["[Not Available]", "[Not Applicable]", "Unknown", "UNK"])
def test_words_for_an_unknown_number_or_date_are_missing(word):
    assert_same(read(CLEAN + f"{word},1,2,1\n", drop_missing=True))
    assert "missing: covariate in row 2" in refusal(f"t,d,covariate\n1,1,50\n2,1,{word}\n")
    dates = f"start,end,d,covariate\n2020-01-01,2020-01-03,1,5\n2020-01-01,{word},1,5\n"
    assert "missing: end in row 2" in refusal(dates)
    opened = read(f"L1,R1,L2,R2\n1,{word},1,2\n")
    assert opened.right[0, 0] == inf and noted(opened, "open end")


def test_among_labels_unknown_stays_a_label_and_a_portals_mark_does_not():
    text = "t,d,covariate\n1,1,White\n2,1,Unknown\n"
    with pytest.warns(bs.BivsurvWarning, match="--na-value Unknown"):
        assert read(text).levels.tolist() == ["Unknown", "White"]
    assert "covariate in row 2" in refusal(text, na_values="unknown")
    assert "covariate in row 2" in refusal(text.replace("Unknown", "[Not Available]"))


def test_other_words_and_numbers_may_be_declared_missing():
    text = CLEAN + "Not done,1,2,1\n1,1,-99.0,1\n1,9,1,1\n"
    assert "--na-value 'Not done'" in refusal(text)
    for number in (-99, "-99"):
        assert_same(read(text, na_values=["not done", number, 9], drop_missing=True))


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1,1,2,1\n,0,3,1\n4,0,5,0\n",
        HEADER + "1,1,2,1\n,0,3,1\n,1,5,0\n",
        HEADER + "1,1,2,1\n,0,3,1\n,0,3,1\n,1,5,0\n4,0,5,0\n",
        "start,end,status,covariate\n2020-01-01,2020-01-05,dead,1\n2020-01-01,,alive,1\n",
    ],
)
def test_dropping_is_not_advised_for_censored_rows_without_a_time(text):
    message = refusal(text)
    assert "follow-up time" in message and "drop" not in message
    with pytest.warns(bs.BivsurvWarning, match="follow-up time"):
        read(text, drop_missing=True)


def test_dropping_is_not_advised_where_a_blank_flag_may_mean_censored():
    message = refusal(HEADER + "1,1,2,1\n2,,3,1\n4,,5,0\n")
    assert "nothing but events" in message and "drop" not in message


def weighed(name, *weights):
    return f"t,d,covariate,{name}\n" + "".join(f"1,1,1,{each}\n" for each in weights)


@pytest.mark.parametrize("name", ["Weight (kg)", "weight [lbs]", "WEIGHT (in grams)", "wt (kg)"])
def test_a_name_with_a_unit_of_mass_is_no_frequency_unless_chosen(name):
    assert quietly(weighed(name, 70, 80)).n == 2
    assert quietly(weighed(name, 70, 80), columns={"weight": name}).n == 150


def test_a_variable_label_with_a_unit_of_mass_is_no_frequency(tmp_path):
    columns = {"time": [1], "event": [1], "covariate": [1], "weight": [70]}
    sample = quietly(saved("write_sav", columns, tmp_path, column_labels={"weight": "Weight, kg"}))
    assert sample.n == 1 and noted(sample, "is a mass")


@pytest.mark.parametrize("cell", ["", "NA", "[Not Available]"])
def test_an_empty_weight_is_ignored_with_a_note(cell):
    sample = quietly(weighed("WEIGHT", cell, cell))
    assert sample.n == 2 and noted(sample, "WEIGHT is empty")


@pytest.mark.parametrize(
    "text",
    [
        weighed("weight", 61.5, 88, 104),
        weighed("weight", 130, 185, 240),
        weighed("weight", 2.9, 3.4, 4.1),
        weighed("height,weight", "50,3", "51,4"),
    ],
)
def test_a_plain_weight_that_looks_like_a_bodys_keeps_its_meaning_with_a_warning(text):
    with pytest.warns(bs.BivsurvWarning, match=r"body weight.*--column weight=\)"):
        assert read(text).n == quietly(text, columns={"weight": "weight"}).n > 6


@pytest.mark.parametrize("weights", [(1, 2, 7), (3, 40, 400), (0.8, 1.1, 1.3), (50, 50)])
def test_counts_and_sampling_weights_get_no_warning(weights):
    assert quietly(weighed("weight", *weights)).n == pytest.approx(sum(weights))


def test_a_gap_in_the_weights_names_the_way_out():
    assert "--column weight=)" in refusal(weighed("weight", 70, ""))


def test_the_entry_times_of_stata_get_the_truncation_warning():
    text = "_st,_d,_t,_t0,covariate\n1,1,5,0,1\n1,0,6,{},1\n"
    with pytest.warns(bs.BivsurvWarning, match="_t0 looks like left truncation"):
        assert read(text.format(2)).left[0].tolist() == quietly(text.format(0)).left[0].tolist()


def test_a_comment_is_not_listed_as_the_header_of_unknown_names():
    assert "found are a, b, c and x" in refusal("#p,q,v,s\na,b,c,x\n1,1,1,1\n")
