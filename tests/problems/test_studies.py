"""The accuracy and coverage studies, at sizes that only show that they work."""

import numpy as np
import pytest

import bivsurv_opt as bs
from problems import (
    accuracy_study,
    coverage_study,
    dependence_coverage,
    dependence_truth,
    group_coverage,
    illness_study,
    sieve_study,
)


@pytest.mark.parametrize("kind", accuracy_study.KINDS)
def test_every_estimator_is_near_the_truth(kind):
    table = accuracy_study.study(kind, 100, 3)
    assert ("lin_ying" in table.index) == (kind == "common")
    assert table["rmse"].between(0.01, 0.15).all()
    assert table.loc["dabrowska", ["ratio", "ratio_se"]].tolist() == [1, 0]


def test_repaired_stays_near_dabrowska_on_continuous_data():
    table = accuracy_study.study("continuous", 400, 12, ["repaired"])
    assert table.loc["repaired", "apart"] < 0.015


def test_the_widths_are_compared(capsys):
    accuracy_study.main(["--tune", "--kinds", "continuous", "--sizes", "30", "--samples", "2"])
    assert capsys.readouterr().out.count("repaired, ") == len(accuracy_study.WIDTH_FACTORS)


def test_the_grouped_pairs_have_the_stated_truth():
    fit = bs.Campbell(coverage_study.grouped(200_000, 0, means=(1, 4))).solve()
    assert fit.value(coverage_study.AT_MEDIANS) == pytest.approx(1 / np.sqrt(7), abs=0.004)


def test_every_setting_of_the_coverage_study_runs(capsys):
    coverage_study.main(["--samples", "1", "--size", "25"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == len(coverage_study.SETTINGS)
    assert all(line.endswith("% in 1 samples") for line in lines)


def test_the_illness_study_compares_with_the_closed_form_when_scans_end_early(capsys):
    illness_study.main(["--sizes", "60", "--samples", "2", "--early", "0.5"])
    assert "aalen_johansen" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "row"), [([], "mean"), (["--rate"], "scaled"), (["--bias"], "shock")]
)
def test_each_study_of_the_sieve_runs(flags, row, capsys):
    sieve_study.main([*flags, "--sizes", "20", "--samples", "2"])
    printed = capsys.readouterr().out
    assert row in printed
    assert "NaN" not in printed


@pytest.mark.parametrize("setting", group_coverage.SETTINGS)
def test_the_arms_of_the_group_study_differ_as_stated(setting):
    table = group_coverage.study(setting, 1000, 1, 39)
    assert (table["coverage"] == 1).all() and table["width"].between(0.03, 0.12).all()


def test_the_truth_of_the_dependence_study_is_claytons():
    tau, _, casewise, _, *ratios = dependence_truth.truth("clayton", 20.0)
    assert (tau, casewise) == pytest.approx((0.5, 2 / np.sqrt(7)), abs=1e-3)
    assert ratios == pytest.approx([3, 3], abs=0.01)


def test_the_dependence_study_goes_on_where_it_stopped(tmp_path):
    file = tmp_path / "results.jsonl"
    setting = [str(file), "--sizes", "50", "--families", "early", "--censoring", "light"]
    dependence_coverage.main([*setting, "--samples", "2"])
    before = file.read_text().splitlines()
    dependence_coverage.main([*setting, "--samples", "3"])
    assert file.read_text().splitlines()[:-1] == before
