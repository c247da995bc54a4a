from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import bivsurv_opt as bs

LABELS = "time,event,covariate\n1,1,=1+1\n2,1,b\n"


def written(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_the_folder_holds_tidy_tables_and_a_fit_that_verifies(bivsurv):
    bivsurv("fit kidney --method hutson --at 30,30 --out results/kidney")
    fit = bs.load("results/kidney/estimate.fit")
    tables = {path.stem: pd.read_csv(path) for path in Path("results/kidney").glob("*.csv")}
    pd.testing.assert_frame_equal(tables["mass"], fit.mass)
    assert tables["survival"]["survival"].item() == pytest.approx(fit.survival(30, 30))
    assert tables["margins"].groupby("name")["mass"].sum().tolist() == pytest.approx([1, 1])
    assert set(tables["activity"]["constraint"]) == {"margin1", "margin2"}
    assert tables["multipliers"]["row"].tolist() == list(range(1, 39))
    assert "certificate holds" in bivsurv("verify results/kidney/estimate.fit").stdout


def test_nothing_is_replaced_without_force_and_the_refusal_comes_before_reading(bivsurv):
    Path("out").mkdir()
    Path("out/mass.csv").write_text("mine")
    assert "--force" in bivsurv("fit absent.csv --out out", status=2).stderr
    assert "--force" in bivsurv("fit absent.csv --save out/mass.csv", status=2).stderr
    assert "--force" in bivsurv("report absent.csv -o out/mass.csv", status=2).stderr
    assert Path("out/mass.csv").read_text() == "mine"


def test_a_closed_form_leaves_nothing_of_the_fit_that_it_replaces(bivsurv):
    bivsurv("fit kidney --out out")
    Path("out/notes.txt").touch()
    bivsurv("fit kidney --method dabrowska --out out --force")
    assert written("out") == {"survival.csv", "mass.csv", "margins.csv", "notes.txt"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--save data.csv --force", "is the input"),
        ("--out data.csv", "is a file"),
        ("--save . --force", "not an ordinary file"),
    ],
)
def test_an_unusable_path_is_refused(bivsurv, options, words):
    assert words in bivsurv(f"fit data.csv {options}", data=LABELS, status=2).stderr
    assert Path("data.csv").read_text() == LABELS


def test_a_label_stays_text_in_a_spreadsheet(bivsurv):
    bivsurv("fit data.csv --out out --at 1,=1+1", data=LABELS)
    assert pd.read_csv("out/mass.csv")["right2"].tolist() == ["'=1+1", "b"]
    assert pd.read_csv("out/survival.csv")["t"].tolist() == ["'=1+1"]


def test_a_damaged_or_absent_fit_is_bad_input(bivsurv):
    bivsurv("fit kidney --save kidney.fit")
    saved = Path("kidney.fit")
    saved.write_bytes(saved.read_bytes()[:200])
    assert "kidney.fit" in bivsurv("verify kidney.fit", status=2).stderr
    assert "absent.fit" in bivsurv("verify absent.fit", status=2).stderr


def test_a_certificate_that_does_not_hold_fails(bivsurv, monkeypatch):
    certificate = bs.Campbell(bs.datasets.load_kidney()).solve().certificate
    loose = replace(certificate, bound=certificate.bound + 1)
    monkeypatch.setattr("bivsurv_opt.storage.verify", lambda path: loose)
    assert "does not hold" in bivsurv("verify kidney.fit", status=1).stderr
