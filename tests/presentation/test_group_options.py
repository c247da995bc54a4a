"""Groups in the command: its text, JSON, files, constraints and report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import bivsurv_opt as bs

ARMS = bs.datasets.load_colon_arms()
ODD = ["=1+1", "007", "<b>$x$", "a − b"]


def rows_of(labels, size=12):
    """A file of pairs, some censored, in these groups."""
    generator, count = np.random.default_rng(0), size * len(labels)
    table = pd.DataFrame({"arm": np.repeat(labels, size)})
    for axis in "12":
        table[f"time{axis}"] = generator.integers(1, 6, count)
        table[f"event{axis}"] = (generator.random(count) < 0.8).astype(int)
    return table.to_csv(index=False)


def adtte(path):
    """Two arms of the colon trial as CDISC has it, with a third parameter to be passed over."""
    rows = ARMS.to_frame().query("group != 'Lev'")
    free = rows["event1"] | (rows["event2"] & (rows["time1"] == rows["time2"]))
    subjects = {"USUBJID": [f"01-{k:04}" for k in rows.index], "TRTP": rows["group"].astype(str)}
    kinds = [
        ("PFS", "time1", free),
        ("OS", "time2", rows["event2"]),
        ("TTR", "time1", rows["event1"]),
    ]
    tables = [
        pd.DataFrame(subjects | {"PARAMCD": code, "AVAL": rows[time], "CNSR": 1 - event})
        for code, time, event in kinds
    ]
    pyreadstat.write_xport(pd.concat(tables), str(path), table_name="ADTTE", file_format_version=5)


def test_a_trial_is_reported_from_an_adtte_file(bivsurv, visit, cut_off, tmp_path):
    adtte(tmp_path / "adtte.xpt")
    bivsurv(
        "report adtte.xpt --pair USUBJID --member PARAMCD --first PFS --second OS --group TRTP "
        "--method auto --resamples 40"
    )
    page = visit("report.html")
    assert "619 right-censored pairs in 2" in page.inner_text(".lead")
    free = page.locator(".measure", has_text="Progression-free survival").first
    assert free.locator("th").all_inner_texts() == ["", "Lev+5FU", "Obs", "Lev+5FU - Obs"]
    row = free.locator("tr", has_text="Survival at 1000")
    cells = [text.split() for text in row.locator("td").all_inner_texts()]
    recoded = [bs.IllnessDeath(ARMS.within(arm)).sample for arm in ("Lev+5FU", "Obs")]
    treated, control = (bs.kaplan_meier(s.left[0], s.exact[0]).survival(1000) for s in recoded)
    shown = [float(cell[0]) for cell in cells[1:]]
    assert shown == pytest.approx([treated, control, treated - control], abs=5e-4)
    assert 0 < float(cells[3][1]) < treated - control < float(cells[3][3]) < 0.3
    assert "not reached" in free.locator("tr", has_text="Median").inner_text()
    assert not page.locator("#warnings").count() and not cut_off(page)


def test_json_has_each_groups_own_fit_and_their_differences(record):
    found = record("fit colon_arms --group arm --method illness-death --at 365,1095")
    fits = {arm: bs.IllnessDeath(ARMS.within(arm)).solve() for arm in ARMS.groups}
    assert list(found["groups"]) == list(fits)
    values = {arm: fit.survival(365, 1095) for arm, fit in fits.items()}
    for arm, own in found["groups"].items():
        assert own["n"] == fits[arm].sample.n
        assert own["log_likelihood"] == pytest.approx(fits[arm].log_likelihood)
        assert own["at"][0]["survival"] == pytest.approx(values[arm])
        assert own["states"][1]["ill"] == pytest.approx(fits[arm].states(1095)["ill"].item())
    pooled = sum(values[arm] * fit.sample.n for arm, fit in fits.items()) / 929
    assert found["at"][0]["survival"] == pytest.approx(pooled)
    assert len(found["differences"]) == 3
    for each in found["differences"]:
        difference = values[each["group"]] - values[each["reference"]]
        assert each["at"][0]["survival"] == pytest.approx(difference, abs=1e-7)


@pytest.mark.parametrize("method", ["sieve", "dabrowska"])
def test_a_differences_interval_is_the_bootstraps(record, method):
    line = (
        f"fit diabetic_onset --method {method} --at 36,36 --ci --resamples 40 --reference juvenile"
    )
    estimator, f = bs.Sieve if method == "sieve" else bs.dabrowska, bs.Survival(36, 36)
    draws = bs.bootstrap(estimator, bs.datasets.load_diabetic_onset(), 40, random_state=0)
    (found,) = record(line)["differences"][0]["at"]
    ends = draws.interval(f.within("adult") - f.within("juvenile"))
    assert (found["lower"], found["upper"]) == pytest.approx(ends, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "constraint"),
    [
        (
            "Survival(2, 2).within('007') - Survival(2, 2).within(\"a − b\") == −0.3",
            bs.Survival(2, 2).within("007") - bs.Survival(2, 2).within("a − b") == -0.3,
        ),
        ("GroupOrder('007', later='=1+1', axis=2)", bs.GroupOrder("007", "=1+1", axis=2)),
        ("Quantile(0.5, axis=1).within('007') >= 5", bs.Quantile(0.5, axis=1).within("007") >= 5),
    ],
    ids=["difference", "order", "median"],
)
def test_constraints_join_groups_as_they_do_in_python(bivsurv, record, text, constraint):
    found = record("fit data.csv --group arm --out out --subject-to", text, data=rows_of(ODD))
    fit = bs.Campbell(bs.read("data.csv", group="arm")).subject_to(constraint).solve()
    assert found["log_likelihood"] == pytest.approx(fit.log_likelihood) and found["cost"] > 1e-3
    assert "certificate holds" in bivsurv("verify out/estimate.fit").stdout


def test_labels_stay_text_in_the_terminal_the_files_and_the_page(bivsurv, visit, cut_off):
    labels = sorted([*ODD, "../up", "W" * 70, "\x1b[2J", "</td><script>"])
    text = bivsurv("fit data.csv --group arm --at 2,2 --out out", data=rows_of(labels)).stdout
    assert "\x1b" not in text and "007" in text
    assert {path.name for path in Path().iterdir()} == {"data.csv", "out"}
    inert = [label.replace("=", "'=") for label in labels]
    for name in ("survival", "mass", "margins", "multipliers"):
        assert pd.read_csv(f"out/{name}.csv", dtype=str)["group"].unique().tolist() == inert
    assert len(pd.read_csv("out/survival_differences.csv")) == len(labels) - 1
    bivsurv("report data.csv --group arm --no-ci")
    page = visit("report.html")
    headings = page.locator(".measure", has_text="Median").locator("th").all_inner_texts()
    assert set(headings) >= {*ODD, "</td><script>"} and not page.locator("b, script").count()
    assert not cut_off(page)


def test_a_group_with_no_event_is_reported_for_what_it_is(bivsurv, visit):
    data = rows_of(["A", "B"]) + "C,1,0,1,0\nC,2,0,2,0\n"
    result = bivsurv("report data.csv --group arm --resamples 40", data=data)
    text = visit("report.html").inner_text("body")
    assert "Tau is undefined in 'C'" in text and "Follow-up in 'C' ends before" in text
    assert "nan" not in text.split() and "NaN" not in result.stderr


def test_compare_checks_each_group(record):
    rows = pd.DataFrame(record("compare diabetic_onset")["closed_forms"])
    adult = bs.Campbell(bs.datasets.load_diabetic_onset().within("adult")).solve()
    found = rows[rows["group"] == "adult"].set_index("method")["distance"]
    assert dict(found) == pytest.approx(dict(bs.cross_check(adult)["distance"]), abs=1e-6)


def test_a_warning_about_a_group_is_on_standard_error_alone(bivsurv):
    result = bivsurv("fit diabetic_onset")
    lines = result.stderr.splitlines()
    assert lines and len(set(lines)) == len(lines) and "singly censored" not in result.stdout


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["--group", "arms"], "arm"),
        (["--reference", "A"], "--group"),
        (["--group", "arm", "--reference", "a"], "The groups are 'A', 'B'"),
        (["--group", "arm", "--subject-to", "Cdf(1, 1).within(A) == 0"], "quotation marks"),
        (["--group", "arm", "--subject-to", "Cdf(1, 1).within() == 0"], "label of one group"),
        (["--group", "arm", "--subject-to", "GroupOrder('A', 'C')"], "no group 'C'"),
        (["--subject-to", "GroupOrder('A', 'B')"], "--group"),
        (["--group", "arm", "--subject-to", "Cdf('1', 1) == 0"], "not allowed here"),
    ],
)
def test_a_slip_with_groups_names_its_cure(bivsurv, words, cure):
    assert cure in bivsurv("fit data.csv", *words, data=rows_of(["A", "B"]), status=2).stderr
