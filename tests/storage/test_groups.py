"""Saving, opening and verifying grouped fits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs
from bivsurv_opt.solvers import solving
from bivsurv_opt.storage.archive import read_archive, write_archive
from tests.likelihoods.test_groups import KIDNEY, TRIAL, F, Falling, surface
from tests.storage.test_storage import assert_same

VERSION_2 = Path(__file__).with_name("version2.fit")
GAP = F.within("A") - F.within("C")
MEAN, ALIVE = bs.RestrictedMean(100, 1), bs.Survival(-np.inf, 1)
PROBLEMS = {
    "apart": bs.Hutson(KIDNEY),
    "turnbull": bs.Hutson(KIDNEY.coarsen(50)).subject_to(GAP <= 1),
    "joined": bs.Campbell(KIDNEY).subject_to(
        bs.Exchangeable(),
        GAP == 0.3,
        MEAN.within("A") <= MEAN.within("C"),
        bs.Quantile(0.5, 1).within("A") >= 20,
    ),
    "order": bs.Campbell(KIDNEY).subject_to(bs.GroupOrder("B", "A", 2).soft(5), Falling().soft(9)),
    "ratio": bs.Campbell(KIDNEY).subject_to(F.within("A") / F == 1.2).penalized(bs.Entropy(0.3)),
    "sieve": bs.Sieve(KIDNEY).subject_to(bs.SpearmanRho().within("B") == 0.1),
    "illness_death": bs.IllnessDeath(TRIAL).subject_to(ALIVE.within("A") == ALIVE.within("B")),
    "early deaths": bs.IllnessDeath(TRIAL).subject_to(bs.GroupOrder("A", "C", 2)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_grouped_fit_comes_back_whole_and_verifies_with_no_solver(name, tmp_path, monkeypatch):
    fit = PROBLEMS[name].solve()
    fit.save(tmp_path / "a.fit")
    bs.load(tmp_path / "a.fit").save(tmp_path / "b.fit")
    loaded = bs.load(tmp_path / "b.fit")
    assert_same(loaded, fit)
    assert loaded.bounds(GAP) == pytest.approx(fit.bounds(GAP), abs=1e-7)
    assert loaded.problem.solve().objective == pytest.approx(fit.objective, abs=1e-6)
    assert [loaded[g].log_likelihood for g in "ABC"] == [fit[g].log_likelihood for g in "ABC"]
    monkeypatch.delattr(solving, "method_named")
    assert bs.verify(tmp_path / "b.fit").holds


@pytest.mark.parametrize(
    "code", [lambda m: m[GAP] == 0.3, bs.Expectation(np.less).within("B") == 0.2]
)
def test_code_between_groups_keeps_its_results_only(code, tmp_path):
    fit = bs.Campbell(KIDNEY).subject_to(mine=code).solve()
    fit.save(tmp_path / "a.fit")
    assert_same(bs.load(tmp_path / "a.fit"), fit)
    with pytest.raises(bs.DataError, match="'mine' was written as code"):
        bs.verify(tmp_path / "a.fit")


def test_a_group_that_was_solved_alone_is_saved_as_an_ordinary_fit(tmp_path):
    bs.load(VERSION_2)["Lev"].save(tmp_path / "a.fit")
    assert bs.load(tmp_path / "a.fit").groups == () and bs.verify(tmp_path / "a.fit").holds


def test_the_version_2_file_opens_whole():
    fit = bs.load(VERSION_2)
    again = fit.problem.solve()
    assert (fit.groups, read_archive(VERSION_2)["version"]) == (("Lev", "Lev+5FU", "Obs"), 2)
    assert fit["Obs"].survival(-np.inf, 1825) == pytest.approx(
        fit["Lev+5FU"].survival(-np.inf, 1825)
    )
    np.testing.assert_allclose(surface(fit), surface(again), atol=1e-6)
    pd.testing.assert_frame_equal(fit.activity(), again.activity(), atol=1e-4)
    assert bs.verify(VERSION_2).holds


@pytest.mark.parametrize(
    "alter",
    [
        lambda r: r["sample"]["group"].__setitem__(0, 7),
        lambda r: r["sample"]["groups"].reverse(),
        lambda r: r["blocks"].pop(0),
        lambda r: r["blocks"][1]["figures"]["log_likelihood"].__setitem__(0, -1),
        lambda r: r["blocks"][1]["activity"]["same"]["dual"].__setitem__(0, -1),
    ],
)
def test_verify_fails_on_altered_groups_even_with_a_fresh_checksum(alter, tmp_path):
    record = read_archive(VERSION_2)
    alter(record)
    write_archive(record, tmp_path / "a.fit")
    with pytest.raises(bs.DataError, match=r"altered|incomplete"):
        bs.verify(tmp_path / "a.fit")
