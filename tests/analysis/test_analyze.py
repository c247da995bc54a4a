"""What `analyze` gives, in Python and from the command."""

from dataclasses import replace

import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import pairs

EYES = bs.datasets.load_diabetic()


@pytest.fixture(scope="module")
def eyes():
    return bs.analyze(EYES, at=[24, 48], horizon=60)


def test_every_estimate_has_an_interval_and_a_method(eyes):
    table = eyes.table
    assert set(table["quantity"]) == {
        *("n", "events", "at_risk", "median", "survival", "restricted_mean"),
        *("survival_difference", "restricted_mean_difference"),
        *("joint_survival", "casewise_concordance", "cross_ratio", "kendall_tau"),
    }
    assert (table["lower"] <= table["estimate"]).all() and (
        table["estimate"] <= table["upper"]
    ).all()
    assert table["method"].str.len().all() and table["group"].isna().all()
    assert list(eyes.tests) == ["hypothesis", "lifetime", "statistic", "df", "p_value", "method"]


def test_joint_quantities_are_the_fits(eyes):
    rows, fit = eyes.table.set_index("quantity"), eyes.fit
    assert fit.method == "sieve" and rows.loc["joint_survival", "lifetime"].isna().all()
    both = fit.survival([24, 48], [24, 48])
    assert rows.loc["joint_survival", "estimate"].tolist() == pytest.approx(both)
    tau = rows.loc["kendall_tau"]
    assert tau["estimate"] == pytest.approx(bs.kendall_tau(fit)) and 0 < tau["lower"] < 0.2
    first, second = fit.survival(48, -np.inf), fit.survival(-np.inf, 48)
    concordance = 2 * (1 - first - second + both[1]) / (2 - first - second)
    assert rows.loc["casewise_concordance", "estimate"].iloc[1] == pytest.approx(concordance)


def test_the_text_fits_a_screen_and_has_no_duals_or_cells(eyes):
    text = eyes.summary()
    assert len(text.splitlines()) <= 32 and max(map(len, text.splitlines())) <= 100
    assert text.count("certified") == 1 and "Chose sieve" in text and "outlast" in text
    assert not any(word in text.lower() for word in ("dual", "cell", "binds"))
    assert bs.__version__ in eyes.methods and "Kaplan–Meier" in eyes.methods


def test_a_constrained_estimate_stands_beside_the_standard_one():
    grafts = replace(bs.datasets.load_skin_grafts(), names=("<b>", "poor"))
    result = bs.analyze(bs.Campbell(grafts).subject_to(held=bs.Survival(30, -np.inf) == 0.8), [30])
    rows = result.table.query("quantity == 'survival' and lifetime == 1")
    assert rows["estimate"].tolist() == pytest.approx([5 / 11, 0.8])
    assert rows["method"].str.startswith("constrained").tolist() == [False, True]
    assert f"dual {result.fit.duals['held']:+.5g}" in result.summary()
    assert "<b>:" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": [1, np.nan]}, "at"),
        ({"at": []}, "finite times"),
        ({"horizon": [1, 2]}, "one time"),
        ({"horizon": -1}, "after the start"),
        ({"reference": "A"}, "group"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_a_bad_argument_names_its_cure(options, words):
    with pytest.raises(bs.DataError, match=words):
        bs.analyze(EYES, **options)


def test_survival_after_progression_counts_only_those_who_progress():
    # Two progress, and live 1 and 4 more. One dies without progression, and one stays well.
    sample = pairs((1, 1, 2, 1), (2, 1, 6, 1), (3, 0, 3, 1), (9, 0, 9, 0))
    after = bs.SurvivalAfterProgression([0, 1, 3.9, 4])
    fit = bs.IllnessDeath(sample, strata=2).solve()
    assert fit.value(after) == pytest.approx([1, 0.5, 0.5, 0], abs=1e-6)
    assert fit.value(bs.SurvivalAfterProgression(2, by=1)) == pytest.approx(0, abs=1e-6)
    assert fit.value(bs.SurvivalAfterProgression(2, by=5)) == pytest.approx(0.5, abs=1e-6)
    with pytest.raises(bs.DataError, match="0 or more"):
        bs.SurvivalAfterProgression(-1)


def test_survival_after_progression_can_be_constrained_and_saved(tmp_path):
    problem, after = bs.IllnessDeath(bs.datasets.load_colon()), bs.SurvivalAfterProgression(365)
    fit, nearby = (problem.subject_to(held=after == level).solve() for level in (0.6, 0.6001))
    assert fit.value(after) == pytest.approx(0.6)
    slope = (nearby.log_likelihood - fit.log_likelihood) / 1e-4
    assert fit.duals["held"] == pytest.approx(slope, rel=5e-3)
    fit.save(tmp_path / "held.fit")
    again = bs.load(tmp_path / "held.fit").problem.solve()
    assert again.log_likelihood == pytest.approx(fit.log_likelihood)
