"""Saved files of every format, some with proofs on other cells than a solve would choose today."""

from math import log
from pathlib import Path

import pytest

import bivsurv_opt as bs
from bivsurv_opt.errors import BivsurvWarning

FILES = Path(__file__).parent / "format1"
OBJECTIVES = {
    "mean": -26.411076,
    "entropy": -24.831916,
    "entropy_sym": -30.910425,
    "roughness": -35.154489,
    "roughness_ecos": -34.655151,
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_it_opens_and_verifies_and_does_again_once_saved_anew(name, tmp_path):
    fit = bs.load(FILES / f"{name}.fit")
    fit.save(tmp_path / "again.fit")
    for path in (FILES / f"{name}.fit", tmp_path / "again.fit"):
        certificate = bs.verify(path)
        assert certificate.holds
        assert certificate.objective == pytest.approx(OBJECTIVES[name], abs=1e-6)
    lowest, highest = fit.bounds(bs.Survival(30, 20))
    assert lowest <= fit.survival(30, 20) <= highest
    assert fit.problem.solve().status == "optimal"


def test_a_fit_that_broke_its_finely_scaled_constraint_opens_but_is_not_verified():
    assert bs.load(FILES / "tiny.fit").log_likelihood == pytest.approx(-120.028734)
    with pytest.raises(bs.DataError, match="its masses break 'c'"):
        bs.verify(FILES / "tiny.fit")


SECOND = FILES.with_name("format2")


@pytest.mark.parametrize(
    ("name", "optimum"), [("order_and_mean", -36.725290), ("met_unasked", -26.376848)]
)
def test_a_proof_of_format_2_holds_on_the_finer_cells_of_today(name, optimum, tmp_path):
    bs.load(SECOND / f"{name}.fit").save(tmp_path / "again.fit")
    for path in (SECOND / f"{name}.fit", tmp_path / "again.fit"):
        assert bs.load(path).log_likelihood == pytest.approx(optimum, abs=1e-6)
        assert bs.verify(path).holds


def test_a_fit_that_had_too_few_cells_opens_whole_and_is_no_longer_called_proved():
    fit = bs.load(SECOND / "too_few_cells.fit")
    assert fit.log_likelihood == pytest.approx(-2.197225, abs=1e-6)
    with pytest.warns(BivsurvWarning, match="too few cells"):
        assert not bs.verify(SECOND / "too_few_cells.fit").holds
    assert fit.problem.solve().log_likelihood > fit.log_likelihood + 0.1


def test_a_fit_whose_duals_of_symmetry_left_out_its_penalty_still_verifies():
    assert bs.verify(SECOND / "mirrored_entropy.fit").holds


THIRD = FILES.with_name("format3")


def test_format_3_keeps_entry_times():
    """Pairs end together at 1, 3, 4 and 5, and the last two enter at 2: risk sets of 2, 3, 2, 1."""
    fit = bs.load(THIRD / "late_entry.fit")
    assert fit.sample.entry[0].tolist() == [0, 0, 2, 2]
    assert fit.survival([1, 3, 4], [1, 3, 4]) == pytest.approx([1 / 2, 1 / 3, 1 / 6], abs=1e-6)
    assert fit.log_likelihood == pytest.approx(-log(108), abs=1e-6)


def test_format_3_keeps_a_smooth_constraint_and_its_dual():
    fit = bs.load(THIRD / "odds_ratio.fit")
    assert fit.log_likelihood == pytest.approx(-120.788431, abs=1e-5)
    assert fit.duals["odds"] == pytest.approx(-0.2118, abs=1e-4)


@pytest.mark.parametrize("name", ["late_entry", "late_sieve", "odds_ratio"])
def test_a_stationary_point_of_format_3_verifies_and_is_found_again(name):
    fit = bs.load(THIRD / f"{name}.fit")
    assert fit.status == "stationary"
    assert bs.verify(THIRD / f"{name}.fit").holds
    assert fit.problem.solve().log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-4)
