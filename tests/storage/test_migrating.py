"""Files of format 1 whose proofs are on other cells than a solve would choose today."""

from pathlib import Path

import pytest

import bivsurv_opt as bs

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
