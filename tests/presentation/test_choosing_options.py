"""--method auto, sieve and illness-death, and their options."""

from dataclasses import fields, make_dataclass
from pathlib import Path

import pandas as pd
import pytest

import bivsurv_opt as bs
from bivsurv_opt.analysis.names import method_name
from bivsurv_opt.presentation.command.methods import METHODS, with_flags


@pytest.mark.parametrize(
    ("data", "method"),
    [
        ("diabetic", "sieve"),
        ("colon", "illness_death"),
        ("colon_extent", "ren"),
        ("diabetic --coarsen 4", "campbell"),
    ],
)
def test_auto_chooses_from_the_data_and_says_why_once(bivsurv, record, data, method):
    found, text = record(f"fit {data} --method auto"), bivsurv(f"fit {data} --method auto")
    assert found["method"] == method and found["reason"].startswith(f"Chose {method}: ")
    assert text.output.count(found["reason"]) == 1 and "Warning" not in text.output


@pytest.mark.parametrize("constraint", ["Exchangeable()", "Survival(30, -inf) == 0.5"])
def test_auto_passes_over_a_sieve_that_cannot_take_the_constraint(record, constraint):
    found = record("fit kidney --method auto --subject-to", constraint)
    assert found["method"] == "campbell" and "cannot take" in found["reason"]
    plain = record("fit kidney --subject-to", constraint)
    assert found["log_likelihood"] == pytest.approx(plain["log_likelihood"])


def test_a_sieve_reports_its_size_and_what_is_certified(bivsurv, record):
    fit = bs.Sieve(bs.datasets.load_diabetic(), size=5).solve()
    found = record("fit diabetic --method sieve --size 5 --save sieve.fit")
    assert found["size"] == 5 and "this K" in found["optimal_for"]
    assert found["log_likelihood"] == pytest.approx(fit.log_likelihood)
    verified = bivsurv("verify sieve.fit").stdout
    assert "K = 5" in verified and "margins fixed" in verified
    assert record("fit diabetic --method sieve")["size"] == bs.Sieve(fit.sample).size


@pytest.mark.parametrize("method", ["illness-death", "aalen-johansen"])
def test_states_are_printed_recorded_and_written(bivsurv, record, method):
    fit = bs.IllnessDeath(bs.datasets.load_colon(), strata=3).solve()
    line = f"fit colon --method {method} --strata 3 --at 1095,365 --at 365,-inf"
    found, expected = record(f"{line} --out out"), fit.states([365, 1095]).reset_index()
    assert found["strata"] == 3
    for table in (pd.DataFrame(found["states"]), pd.read_csv("out/states.csv")):
        pd.testing.assert_frame_equal(table, expected, atol=1e-6)
    result = bivsurv(line)
    assert f"1095  {expected['well'][1]:.4f}  {expected['ill'][1]:.4f}" in result.stdout
    assert "whichever came first" in result.stderr
    bivsurv("fit kidney --out out --force")
    assert not Path("out/states.csv").exists()


def test_the_intervals_of_states_are_the_bootstraps(record):
    found = record("fit colon --method illness-death --ci --resamples 40")["states"]
    assert [row["time"] for row in found] == [500, 1000, 1500, 2000, 2500]
    draws = bs.bootstrap(bs.IllnessDeath(bs.datasets.load_colon()), None, 40, random_state=0)
    ends = draws.interval(bs.Survival(1000, 1000))
    assert (found[1]["well_lower"], found[1]["well_upper"]) == pytest.approx(ends)


@pytest.mark.parametrize("data", ["diabetic --method sieve", "colon --method illness-death"])
def test_masses_past_the_limit_are_left_out_and_the_rest_is_written(bivsurv, monkeypatch, data):
    bivsurv(f"fit {data} --out out")
    rows = len(pd.read_csv("out/mass.csv"))
    monkeypatch.setattr("bivsurv_opt.presentation.command.outputs.MOST_MASSES", rows - 1)
    warning = bivsurv(f"fit {data} --out out --force").stderr
    assert "mass.csv was not written" in warning and f"{rows:,} rows" in warning
    assert not Path("out/mass.csv").exists() and Path("out/margins.csv").exists()
    bivsurv("verify out/estimate.fit")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("kidney --size 4", "--size is for --method sieve"),
        ("absent.csv --method auto --strata 4", "illness_death or aalen_johansen, not auto"),
        ("kidney --method sieve --size 0", "from 1 to 48"),
        ("colon --method aalen-johansen --strata 0", "1 or more"),
        ("kidney --method atuo", "Try auto"),
    ],
)
def test_a_bad_option_names_its_cure(bivsurv, options, words):
    assert words in bivsurv(f"fit {options}", status=2).stderr


def test_compare_refuses_a_grid_that_it_could_not_finish(bivsurv, monkeypatch):
    monkeypatch.setattr("bivsurv_opt.presentation.command.app.MAX_GRID", 100)
    assert "pairs of times" in bivsurv("compare kidney --method auto", status=2).stderr


def test_every_method_has_a_name_of_its_own_in_words():
    names = {method_name(method) for method in METHODS}
    assert len(names) == len(METHODS) and all("_" not in n and n[0].isupper() for n in names)


def test_an_estimators_arguments_become_flags_with_no_list_to_keep():
    class Banded:
        """An estimator that the command has never heard of.

        Parameters
        ----------
        half_width : float, default 0.01
            How far a margin may move. More words.
        """

        def __init__(self, sample, half_width=0.01): ...

    bundle = with_flags(make_dataclass("Shared", [], frozen=True), {"banded": Banded}, "Panel")
    (flag,) = fields(bundle)
    assert flag.name == "half_width"
    assert flag.type.__metadata__[0].help == "For banded. How far a margin may move."


def test_free_margins_let_a_constraint_move_a_sieve(record):
    line = "fit kidney --method sieve --margins free --at 30,-inf --subject-to"
    assert record(line, "Survival(30, -inf) == 0.5")["at"][0]["survival"] == pytest.approx(0.5)
