import inspect
from dataclasses import fields
from pathlib import Path

import pytest

import bivsurv_opt as bs
from bivsurv_opt.presentation.command.reading import Reading
from tests.reading.examples import FILES

HEADER = "time1,event1,time2,event2\n"
LONG = "--pair id --member eye --first left"


def test_every_option_of_read_is_an_option_of_the_command():
    options = {field.name for field in fields(Reading)} - {"given", "coarsen", "column", "na_value"}
    options |= {"columns", "na_values"}
    assert options == set(inspect.signature(bs.read).parameters)


@pytest.mark.parametrize(
    ("data", "options", "note"),
    [
        (HEADER + "1,2,1,2\n2,1,1,2\n3,2,1,2\n", "", "2 means an event"),
        (HEADER + "1,TRUE,1,yes\n2,FALSE,1,Yes\n3,True,1,YES\n", "", ""),
        ("USUBJID,AVAL1,CNSR1,AVAL2,CNSR2\nA,1,0,1,0\nB,2,1,1,0\nC,3,0,1,0\n", "", "CNSR"),
        ("left1,right1,left2,right2\n0,2,1,1\n2,3,1,1\n2,3,1,1\n", "--closed right", ""),
        (
            "x:d1:t2:d2\n1,5:1:1:1\n2:0:1:1\n3:1:1:1\n",
            "--sep : --decimal , --column time1=x --encoding cp1250",
            "",
        ),
    ],
)
def test_a_file_is_read_as_it_was_meant_and_a_note_says_how(bivsurv, data, options, note):
    result = bivsurv(f"fit data.csv --at 2,0 {options}", data=data)
    assert result.stdout.split()[-2] == "0.6667" and note in result.stderr


@pytest.mark.parametrize(
    ("data", "options", "fault", "cure", "n"),
    [
        (HEADER + "1,1,1,1\nNA,1,2,1\n3,1,3,1\n", "", "row 2", "--drop-missing", 2),
        (HEADER + "1,0,1,1\n2,1,1,1\n3,2,1,1\n", "", "event1", "--event-value 2", 3),
        (
            "id,eye,time,event\n1,left,1,1\n1,right,3,1\n2,left,2,1\n",
            LONG,
            "2",
            "--keep-unpaired",
            2,
        ),
        ("start,end,event,covariate\n01/02/2020,03/04/2020,1,a\n", "", "01/02", "--no-dayfirst", 1),
    ],
)
def test_a_refusal_names_an_option_that_cures_it(bivsurv, record, data, options, fault, cure, n):
    refusal = bivsurv(f"fit data.csv {options}", data=data, status=2).stderr
    assert fault in refusal and cure.split()[0] in refusal
    assert record(f"fit data.csv {options} {cure}")["n"] == n


def test_several_flags_may_be_events(record):
    data = HEADER + "1,0,1,1\n2,1,1,1\n3,2,1,1\n"
    found = record("fit data.csv --event-value 1 --event-value 2 --at 3,3", data=data)
    assert found["at"][0]["cdf"] == pytest.approx(1)


def test_a_reversed_interval_is_refused_by_its_row(bivsurv):
    data = "left1,right1,left2,right2\n0,1,0,1\n5,3,0,2\n"
    refusal = bivsurv("fit data.csv", data=data, status=2).stderr
    assert "row 2" in refusal and "left1 is above right1" in refusal


def test_members_are_paired_in_any_row_order(record):
    data = "id,eye,time,event\n2,right,4,1\n1,left,1,1\n2,left,2,1\n1,right,3,1\n"
    found = record(f"fit data.csv {LONG} --at 1,3 --at 2,4", data=data)
    assert [point["cdf"] for point in found["at"]] == pytest.approx([0.5, 1])


def test_late_entry_gets_a_warning(bivsurv):
    warning = bivsurv("fit data.csv", data=f"entry1,{HEADER}0,2,1,2,1\n3,4,1,4,1\n").stderr
    assert "entry1" in warning and "truncation" in warning


def test_a_file_comes_before_a_data_set_of_its_name_but_a_folder_does_not(record):
    Path("kidney").write_text(HEADER + "1,1,1,1\n")
    Path("diabetic").mkdir()
    assert (record("fit kidney")["n"], record("fit diabetic")["n"]) == (1, 197)


ADTTE = "USUBJID,PARAMCD,AVAL,CNSR,ARM\nA,PFS,2,0,1\nA,OS,5,0,1\nA,TTR,1,0,1\nB,OS,nd,0,2\n"


def test_endpoints_are_chosen_and_words_declared_missing(bivsurv, record):
    by_arm = "fit data.csv --column covariate=ARM"
    assert "--where PARAMCD=" in bivsurv(by_arm, data=ADTTE, status=2).stderr
    assert "COLUMN=VALUE" in bivsurv(f"{by_arm} --where PARAMCD!=OS", status=2).stderr
    assert record(f"{by_arm} --where PARAMCD=OS --na-value nd --drop-missing")["n"] == 1
    assert record(f"{by_arm} --where PARAMCD=PFS --where PARAMCD=TTR")["n"] == 2
    paired = "--pair USUBJID --member PARAMCD --first PFS --second OS --where ARM=1"
    found = record(f"fit data.csv {paired} --at 1.5,4.5 --at 2,5")
    assert [point["survival"] for point in found["at"]] == pytest.approx([1, 0])


def test_a_covariate_is_asked_by_its_label_or_its_code(record):
    pytest.importorskip("rdata")
    options = "--table staged --column covariate=stage --at 0,Mild --at 0,1 --at 0,Grave"
    found = record(f"fit {options}", str(FILES / "classes.rda"))
    assert [point["survival"] for point in found["at"]] == pytest.approx([2 / 3, 2 / 3, 0])


@pytest.mark.parametrize("subcommand", ["fit", "compare", "report", "verify"])
def test_a_missing_argument_is_bad_input(bivsurv, subcommand):
    assert "Missing argument" in bivsurv(subcommand, status=2).stderr


def test_study_files_are_read_by_their_options(record):
    visits = "id,died,seen,arm\n1,5,,a\n1,,2,\n2,,4,a\n2,,9,\n"
    roles = "--column time=died --column last_seen=seen --column covariate=arm"
    found = record(f"fit data.csv {roles} --subject id --at 6,a", data=visits)
    assert (found["n"], found["at"][0]["cdf"]) == (2, pytest.approx(0.5))
    episodes = "id,k,time,event\n1,1,2,1\n1,2,5,1\n2,1,9,0\n"
    found = record("fit data.csv --pair id --member k --successive --at 0,6", data=episodes)
    assert found["at"][0]["survival"] == pytest.approx(0.5)


def test_given_ages_leave_out_those_who_do_not_reach_them(bivsurv, tmp_path):
    rows = "entry,time1,event1,time2,event2\n50,58,1,70,0\n55,71,1,75,1\n66,80,0,66,1\n"
    assert "--drop-before-entry" in bivsurv("fit data.csv --late-entry", data=rows, status=2).stderr
    options = {"late_entry": True, "drop_before_entry": True}
    with pytest.warns(bs.BivsurvWarning, match="1 of 3"):
        sample = Reading(str(tmp_path / "data.csv"), given="60,62", **options).sample()
    assert sample.entry.tolist() == [[60], [62]]
    assert "60,60" in bivsurv("fit kidney --given sixty", status=2).stderr
