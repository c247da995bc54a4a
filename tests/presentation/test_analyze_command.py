"""bivsurv analyze."""

import re
from pathlib import Path

import pandas as pd
import pytest

import bivsurv_opt as bs

QUICK = "--resamples 40"


def test_json_has_the_tables_of_the_python_call(record):
    found = record("analyze skin_grafts --at 20 --at 30,40 --horizon 50")
    result = bs.analyze(bs.datasets.load_skin_grafts(), [20, 30, 40], 50)
    table, expected = pd.DataFrame(found["table"]), result.table.replace(float("inf"), None)
    assert found["method"] == result.fit.method and list(table) == list(expected)
    for name in ("time", "estimate", "lower", "upper"):
        pd.testing.assert_series_equal(table[name], expected[name].astype(float))
    assert [row["p_value"] for row in found["tests"]] == result.tests["p_value"].tolist()
    assert found["table"][0]["lifetime"] is found["table"][0]["time"] is None


def test_one_run_prints_the_answers_and_writes_the_page(bivsurv, visit, cut_off):
    result = bivsurv(f"analyze colon_arms {QUICK} --reference Lev --unit days -o out/trial.html")
    assert "2152 (1540, none)" in result.stdout and "Obs - Lev" in result.stdout
    assert result.output.count("Chose illness_death") == 1 and "in days" in result.stdout
    page = visit("out/trial.html")
    assert page.inner_text("h1") == "Colon arms" and "2152" in page.inner_text("#survival")
    assert "11.68, 2 df" in page.inner_text("#tests") and not cut_off(page)
    assert bs.__version__ in page.inner_text("#methods")
    assert not page.locator("#certificate").is_visible()


def test_constraints_have_their_duals_in_the_text_and_the_json(bivsurv, record):
    line = f"analyze kidney --method campbell {QUICK} --subject-to", "held: Survival(30, 30) == 0.6"
    assert "held binds (dual -18.467)" in bivsurv(*line).stdout
    assert record(*line)["duals"] == {"held": pytest.approx(-18.4666, abs=1e-3)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--at soon", "--at 12"),
        ("--title Eyes", "applies only to -o"),
        ("--reference A", "group"),
        ("--horizon nan", "horizon"),
        ("-o taken.html", "--force"),
    ],
)
def test_a_bad_option_names_its_cure(bivsurv, options, words):
    Path("taken.html").touch()
    assert words in bivsurv(f"analyze diabetic {options}", status=2).stderr


def test_fit_names_an_estimators_own_constraints_and_gives_their_duals_on_request(bivsurv):
    line = "fit kidney --method hutson"
    brief, full = bivsurv(line).stdout, bivsurv(f"{line} --duals").stdout
    assert "margin1, margin2" in brief and "binds" not in brief and "margin1 binds" in full


def test_fit_does_not_call_a_death_a_recurrence(bivsurv):
    text = bivsurv("fit colon_arms --method auto").stdout
    assert "events of recurrence" not in text and "progression or death" in text


def test_the_readme_shows_what_the_command_prints(bivsurv):
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    texts = readme.split("```text\n")[1].split("```")[0], bivsurv("analyze diabetic").stdout
    shown, printed = (re.findall(r"\d+\.\d+", text.split("(gap")[0]) for text in texts)
    assert [*map(float, shown)] == pytest.approx([*map(float, printed)], rel=0.01, abs=0.002)
