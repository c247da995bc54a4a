"""A fit beside the closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.inference import cross_checks
from problems.accuracy_study import draw
from tests.closed_forms.pairs import quick, tied_samples
from tests.material import named_sample, pairs

KIDNEY = bs.datasets.load_kidney()


def test_the_rows_are_the_closed_forms_that_apply():
    for_pairs = [name for name in CLOSED_FORMS if not name.startswith(("ren", "aalen"))]
    assert list(bs.cross_check(bs.Campbell(draw("common", 30, 0)).solve()).index) == for_pairs
    rows = bs.cross_check(bs.Campbell(KIDNEY).solve()).index
    assert set(for_pairs) - set(rows) == {"lin_ying", "reduced_sample"}
    assert bs.cross_check(bs.Campbell(named_sample("interval 20")).solve()).empty


@pytest.mark.filterwarnings("error")
def test_three_pairs_by_hand():
    fit = bs.Campbell(pairs((1, 1, 2, 1), (2, 1, 1, 0), (3, 1, 3, 1))).solve()
    table = bs.cross_check(fit)
    assert table.loc["dabrowska", "negative_mass"] == pytest.approx(-1 / 6)
    assert table.loc["dabrowska", "margin_distance"] == pytest.approx(0)
    assert np.isnan(table.loc["dabrowska", "log_likelihood"])
    assert table.loc["kaplan_meier", "log_likelihood"] == pytest.approx(-np.log(6 * 3 * 6))


@pytest.mark.parametrize("method", ["dabrowska", "tsai_leurgans_crowley"])
def test_the_distance_is_the_largest_difference_within_the_follow_up(method):
    fit, form = bs.Hutson(KIDNEY).solve(), CLOSED_FORMS[method](KIDNEY)
    (x, y), times = KIDNEY.left, np.append(-np.inf, KIDNEY.left)
    followed = [(s, t) for s in times for t in times if ((x > s) & (y > t)).any()]
    apart = fit.survival(*np.transpose(followed)) - form.survival(*np.transpose(followed))
    assert bs.cross_check(fit).loc[method, "distance"] == pytest.approx(np.abs(apart).max())


@settings(quick, max_examples=25)
@given(tied_samples() | tied_samples(common=True) | tied_samples(censored=False))
def test_the_identities_hold_on_any_tied_sample(sample):
    for problem in (bs.Campbell, bs.Hutson, bs.Repaired):
        table = bs.cross_check(problem(sample).solve())
        assert table["holds"].all(), table.loc[~table["holds"], "identities"]


def test_without_censoring_the_estimators_are_checked_to_be_empirical():
    table = bs.cross_check(bs.Campbell(pairs((1, 1, 2, 1), (2, 1, 1, 1), (3, 1, 3, 1))).solve())
    assert "empirical; equals the fit" in table.loc["dabrowska", "identities"]
    assert table["holds"].all()


@pytest.mark.parametrize("adjustment", ["none", "naive", "neighborhood"])
def test_rens_program_equals_rens_formula(adjustment):
    table = bs.cross_check(bs.Ren(named_sample("lung_age"), adjustment).solve())
    (row,) = table[table["identities"].str.contains("equals the fit")].itertuples()
    assert row.distance < 1e-7 and table["holds"].all()


def test_a_constrained_fit_is_not_held_to_the_unconstrained_optimum():
    table = bs.cross_check(bs.Campbell(KIDNEY).subject_to(bs.Survival(30, 30) == 0.999).solve())
    assert table["holds"].all() and not table["identities"].str.contains("likelier").any()


def test_a_wrong_fit_is_caught():
    wrong = replace(bs.Campbell(KIDNEY).solve(), log_likelihood=-500.0)
    with pytest.warns(bs.BivsurvWarning, match="against kaplan_meier.*FAILED: no likelier"):
        assert not bs.cross_check(wrong).loc["kaplan_meier", "holds"]


def test_a_large_sample_says_what_was_not_computed(monkeypatch):
    monkeypatch.setattr(cross_checks, "MOST_POINTS", 100)
    monkeypatch.setattr(cross_checks, "MOST_CELLS", 100)
    row = bs.cross_check(bs.Campbell(KIDNEY).solve()).loc["dabrowska"]
    assert row["holds"] and row["distance"] > 0 and np.isnan(row["negative_mass"])
    assert "at 10 times" in row["note"] and "too many cells" in row["note"]
